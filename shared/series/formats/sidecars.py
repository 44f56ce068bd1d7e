"""The outlier flags and confounds that lie beside a series."""

import os
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from shared.errors import InputError, listing
from shared.series.filenames import stem_of
from shared.series.formats.cells import read_grids
from shared.series.formats.header import split_header
from shared.series.formats.numerals import decimal_mark, parse_column
from shared.series.formats.recording import Recording, matches
from shared.series.raw import kept_scans

_SIDECAR = re.compile(
    r"(.+?)_(?:desc-(confounds)_(?:timeseries|regressors)|(confounds|outliers))"
    r"\.(?:tsv|csv|txt|1d)(?:\.gz)?",
    re.IGNORECASE,
)
_FMRIPREP_DEFAULT = (
    *("trans_?", "rot_?", "csf", "white_matter"),
    *("cosine*", "non_steady_state_outlier*"),
)
_CENSORING_COLUMNS = ("motion_outlier*", "non_steady_state_outlier*")


class Sidecars:
    """Finds side files, listing each folder once."""

    def __init__(self) -> None:
        self.used: set[Path] = set()
        self._folders: dict[Path, dict[tuple[str, str], list[tuple[set[str], Path]]]] = {}

    def find(self, series: Path, kind: str) -> Path | None:
        """The file of this kind ("outliers" or "confounds") whose name the series' name extends."""
        parts = stem_of(series).casefold().split("_")
        runs = {part for part in parts if re.match(r"(run|ses|dir|acq|task)-?\w", part)}
        fitting = [
            (len(own), path)
            for own, path in self._listing(series.parent)[kind, parts[0]]
            if {part for part in own if not part.startswith("desc-")} <= set(parts) and runs <= own
        ]
        closest = sorted(path for size, path in fitting if size == max(fitting)[0])
        if len(closest) > 1:
            names = listing(path.name for path in closest)
            raise InputError(f"{series} has several files of {kind} beside it: {names}. Keep one.")
        self.used.update(closest)
        return closest[0] if closest else None

    def _listing(self, folder: Path) -> dict[tuple[str, str], list[tuple[set[str], Path]]]:
        if folder not in self._folders:
            index = self._folders[folder] = defaultdict(list)
            for name in os.listdir(folder) if os.access(folder, os.R_OK) else ():
                likely = "outliers" in name.lower() or "confounds" in name.lower()
                if match := likely and _SIDECAR.fullmatch(name):
                    path = folder / name
                    parts = match[1].casefold().split("_")
                    index[(match[2] or match[3]).casefold(), parts[0]].append((set(parts), path))
        return self._folders[folder]


def apply_outliers(recording: Recording, path: Path) -> Recording:
    """Leave out the flagged scans; if their rows were already deleted, mark the gaps."""
    columns = _read_columns(path)
    flags = columns.get("framewise_displacement", next(iter(columns.values())))
    unclear = len(columns) > 1 and "framewise_displacement" not in columns
    if unclear or not np.isin(flags, (0, 1)).all():
        raise InputError(f"{path} must hold one column of flags: 1 for an outlier, else 0.")
    censored = flags.astype(bool)
    times = kept_scans(len(recording.values), censored, f"{recording.source} (with {path.name})")
    if len(recording.values) == len(censored):
        return recording.without_scans(censored).noting(f"censored by {path.name}")
    recording = replace(recording, times=times, n_censored=int(censored.sum()))
    return recording.noting(f"rows flagged in {path.name} were already deleted")


def remove_confounds(recording: Recording, path: Path, patterns: tuple[str, ...]) -> Recording:
    """Regress out the columns that match; fMRIPrep's outlier columns censor scans instead."""
    from nilearn.signal import clean

    columns = _read_columns(path)
    unknown = [text for text in patterns if not any(matches(name, [text]) for name in columns)]
    unknown = [text for text in unknown if not matches(text, [*_CENSORING_COLUMNS, "cosine*"])]
    if unknown:
        raise InputError(f"{path} has no column {listing(unknown)}. It has: {listing(columns)}.")
    wanted = patterns or (_FMRIPREP_DEFAULT if "trans_x" in columns else ("*",))
    chosen = {name: values for name, values in columns.items() if matches(name, wanted)}
    n_rows = len(next(iter(columns.values())))
    n_scans = len(recording.values) + recording.n_censored
    if n_rows != n_scans or recording.scan_numbers().max(initial=0) >= n_rows:
        raise InputError(f"{recording.source} has {n_scans} scans, but {path} has {n_rows} rows.")
    flags = [chosen.pop(name) == 1 for name in list(chosen) if matches(name, _CENSORING_COLUMNS)]
    if flags:
        recording = recording.without_scans(np.any(flags, axis=0)[recording.scan_numbers()])
    if not chosen:
        return recording
    confounds = np.column_stack(list(chosen.values()))
    confounds[0] = np.where(np.isnan(confounds[0]), confounds[1], confounds[0])  # differences
    confounds = confounds[recording.scan_numbers()]
    if not np.isfinite(confounds).all():
        name = list(chosen)[np.isfinite(confounds).all(axis=0).argmin()]
        raise InputError(f"Column {name} of {path} has missing values.")
    if len(chosen) + 2 >= len(confounds):
        raise InputError(
            f"{recording.source} has {len(confounds)} scans, too few to remove {len(chosen)} "
            "confounds. Choose fewer with --confounds."
        )
    values = recording.values.copy()
    usable = np.isfinite(values).all(axis=0) & (np.ptp(values, axis=0) > 0)
    if usable.any():
        centred = values[:, usable] - values[:, usable].mean(axis=0)
        values[:, usable] = clean(centred, confounds=confounds, detrend=False, standardize=None)
    recording = replace(recording, values=values).noting(f"regressed out: {listing(chosen, 12)}")
    if patterns:
        return recording
    return recording.warning(
        f"Confounds were regressed out ({', '.join(wanted)}); choose others, or none, with "
        "--confounds"
    )


def _read_columns(path: Path) -> dict[str, np.ndarray]:
    grid = read_grids(path)[""]
    flags = {"true": "1", "false": "0"}
    grid.rows = [[flags.get(cell.strip().lower(), cell) for cell in row] for row in grid.rows]
    table = split_header(grid)
    point = decimal_mark(table.columns, table.source, table.delimiter)
    names = table.names or [f"column_{number + 1}" for number in range(len(table.columns))]
    columns = {}
    for name, cells in zip(names, table.columns, strict=True):
        values, text_rows = parse_column(cells, point)
        if text_rows:
            row = text_rows[0]
            raise InputError(f"{path} has {cells[row]!r} in line {table.lines[row]}: not a number.")
        if name or len(names) == 1:  # a nameless column is an index
            columns[name] = values
    return columns

"""The files that lie beside a series: outlier flags, confounds, motion and JSON metadata."""

import json
import os
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from shared.checks import is_number
from shared.errors import InputError, listing
from shared.series.formats.cells import read_grids
from shared.series.formats.decoding import read_text
from shared.series.formats.header import split_header
from shared.series.formats.kinds import stem_of
from shared.series.formats.numerals import decimal_mark, parse_column
from shared.series.formats.plain import numeric_table
from shared.series.formats.recording import Recording
from shared.series.raw import kept_scans

RUN_ENTITIES = ("sub", "ses", "task", "acq", "ce", "rec", "dir", "run", "echo")

_ENTITY = re.compile(r"(?:^|_)([a-z]+)-([^_]+)")
_SIDECAR = re.compile(
    r"(.+?)_(?:desc-(confounds)_(?:timeseries|regressors)|(confounds|outliers|motion))"
    r"\.(?:tsv|csv|txt|1d)(?:\.gz)?",
    re.IGNORECASE,
)
# XCP-D censors by the filtered displacement where it has one.
_DISPLACEMENT = (
    "framewise_displacement_filtered",
    "framewise_displacement",
    "FramewiseDisplacement",
)
_LEVELS_ABOVE = 3  # func, ses-* and sub-* lie below the top of a BIDS data set


def entities_of(path: Path) -> dict[str, str]:
    """The key-value parts of a BIDS name, such as {"sub": "01", "task": "rest"}."""
    return dict(_ENTITY.findall(stem_of(path)))


class Sidecars:
    """Finds side files, listing each folder once."""

    def __init__(self) -> None:
        self.used: set[Path] = set()
        self._tables: dict[Path, dict[tuple[str, str], list[tuple[set[str], Path]]]] = {}
        self._json: dict[Path, dict[str | None, list[tuple[dict[str, str], Path]]]] = {}

    def find(self, series: Path, kind: str) -> Path | None:
        """The file of "outliers", "confounds" or "motion" whose name the series' name extends."""
        self._list(series.parent)
        parts = stem_of(series).casefold().split("_")
        runs = {part for part in parts if re.match(r"(run|ses|dir|acq|task)-?\w", part)}
        fitting = [
            (len(own), path)
            for own, path in self._tables[series.parent][kind, parts[0]]
            if {part for part in own if not part.startswith("desc-")} <= set(parts) and runs <= own
        ]
        closest = sorted(path for size, path in fitting if size == max(fitting)[0])
        if len(closest) > 1 and kind != "motion":
            names = listing(path.name for path in closest)
            raise InputError(f"{series} has several files of {kind} beside it: {names}. Keep one.")
        self.used.update(closest if kind != "motion" else ())
        return closest[0] if closest else None

    def motion(self, series: Path) -> float | None:
        """The mean framewise displacement in the motion file beside a series, if there is one."""
        if (path := self.find(series, "motion")) is None:
            return None
        try:
            motion = mean_displacement(read_columns(path))
        except InputError:  # it may be any table with that word in its name
            return None
        if motion is not None:
            self.used.add(path)
        return motion

    def metadata(self, series: Path) -> dict[str, Any]:
        """What JSON files say about a run. As in BIDS, the nearer file outranks the farther."""
        entities, files = entities_of(series), []
        above = series.absolute().parents[1 : 1 + _LEVELS_ABOVE] if "sub" in entities else ()
        for folder in (*reversed(above), series.parent) if "sub" in entities else ():
            self._list(folder)
            near = [*self._json[folder][None], *self._json[folder][entities["sub"]]]
            for suffix in ("bold", "timeseries"):
                fitting = [
                    (len(own.items() & entities.items()), -len(path.name), path)
                    for own, path in near
                    if path.stem.rpartition("_")[2] == suffix and _applies(own, entities, suffix)
                ]
                files += [max(fitting)[2]] if fitting else []
        files += filter(Path.is_file, [series.with_name(f"{stem_of(series)}.json")])
        self.used.update(files)
        return {key: value for path in files for key, value in _read_json(path).items()}

    def _list(self, folder: Path) -> None:
        if folder in self._tables:
            return
        tables = self._tables[folder] = defaultdict(list)
        described = self._json[folder] = defaultdict(list)
        for name in os.listdir(folder) if os.access(folder, os.R_OK) else ():
            if name.endswith(("bold.json", "timeseries.json")):
                entities = entities_of(folder / name)
                described[entities.get("sub")].append((entities, folder / name))
            elif match := _SIDECAR.fullmatch(name):
                parts = match[1].casefold().split("_")
                kind = (match[2] or match[3]).casefold()
                tables[kind, parts[0]].append((set(parts), folder / name))


def _applies(own: Mapping[str, str], series: Mapping[str, str], suffix: str) -> bool:
    """Whether a JSON file is about this series, or about the image that it was taken from."""
    if suffix == "timeseries":
        return own.items() <= series.items()
    run = {key: value for key, value in own.items() if key in RUN_ENTITIES}
    return "stat" not in own and run.items() <= series.items()


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path), parse_int=float)
    except (ValueError, RecursionError):  # metadata are optional, and the series is still sound
        return {"unreadable": path.name}
    return content if isinstance(content, dict) else {}


def stated_number(metadata: Mapping[str, Any], key: str) -> float | None:
    """The value under this key, if it is one finite number that is not negative."""
    value = metadata.get(key)
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return float(value) if value is not None and is_number(value) and value >= 0 else None


def setting_text(value: Any) -> str:
    """A JSON value as text that is the same for equal values."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:.3g}"
    return value if isinstance(value, str) else json.dumps(value, sort_keys=True)


def apply_outliers(recording: Recording, path: Path) -> Recording:
    """Leave out the flagged scans; if their rows were already deleted, mark the gaps."""
    columns = read_columns(path)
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


def mean_displacement(columns: Mapping[str, np.ndarray]) -> float | None:
    """The mean framewise displacement in a table of motion or confounds, if it has any."""
    found = (columns[name] for name in _DISPLACEMENT if name in columns)
    return next((float(np.nanmean(x)) for x in found if np.isfinite(x).any()), None)


def read_columns(path: Path) -> dict[str, np.ndarray]:
    """A side file's columns of numbers, by name."""
    if plain := numeric_table(read_text(path).replace("n/a", "nan")):
        return dict(zip(plain[0], plain[1].T, strict=True))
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

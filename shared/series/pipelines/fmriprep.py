"""fMRIPrep's images, and its confounds file, which may also lie beside a table of series."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from shared.errors import InputError, listing
from shared.series.formats.recording import Recording, matches
from shared.series.formats.sidecars import entities_of, mean_displacement, read_columns
from shared.series.pipelines.bids import SUBJECT, Bids

if TYPE_CHECKING:
    from shared.series.filenames import SeriesFile

# Each is followed by its spelling before release 1.2.
_DEFAULT = ("trans_?", "rot_?", "csf", "white_matter", "cosine*")
_OLD_DEFAULT = ("X", "Y", "Z", "Rot?", "CSF", "WhiteMatter", "Cosine*")
_NOT_STEADY = ("non_steady_state_outlier*", "NonSteadyStateOutlier*")
_CENSORING = ("motion_outlier*", *_NOT_STEADY)


class FmriPrep(Bids):
    name = "fMRIPrep"
    pattern = rf"{SUBJECT}desc-preproc_bold"

    def repeats(self, file: "SeriesFile", others: Sequence["SeriesFile"]) -> str | None:
        native = entities_of(file.path).get("space") == "T1w"
        elsewhere = self.alike(file, others, "space", "res")
        if native and any("space" in entities_of(other.path) for other in elsewhere):
            return 'also there in a standard space; --select "*space-T1w*" takes this one'
        return super().repeats(file, others)


def apply_confounds(
    recording: Recording, path: Path, patterns: tuple[str, ...] | None
) -> Recording:
    """Take a run's motion, censor its unsteady first scans, and regress out confounds.

    `patterns` choose the columns: () is the default set, and None is no regression. Chosen outlier
    columns censor their scans.
    """
    columns = read_columns(path)
    n_rows = len(next(iter(columns.values())))
    n_scans = len(recording.values) + recording.n_censored
    recording = recording.stating(motion=mean_displacement(columns))
    if n_rows != n_scans or recording.scan_numbers().max(initial=0) >= n_rows:
        if patterns is None:  # the series was trimmed after fMRIPrep
            return recording
        raise InputError(f"{recording.source} has {n_scans} scans, but {path} has {n_rows} rows.")
    wanted = () if patterns is None else _wanted(columns, patterns, path)
    chosen = {name: x for name, x in columns.items() if matches(name, [*wanted, *_NOT_STEADY])}
    flags = [chosen.pop(name) == 1 for name in list(chosen) if matches(name, _CENSORING)]
    if flags:
        recording = recording.without_scans(np.any(flags, axis=0)[recording.scan_numbers()])
        recording = recording.noting(f"censored by {path.name}")
    if not chosen:
        return recording
    recording = _regress(recording, chosen, path)
    recording = recording.stating(settings={"confounds regressed out": ", ".join(wanted)})
    if patterns:
        return recording
    return recording.warning(
        f"Confounds were regressed out ({', '.join(wanted)}); choose others, or none, with "
        "--confounds"
    )


def _wanted(columns: dict[str, np.ndarray], patterns: Sequence[str], path: Path) -> Sequence[str]:
    unknown = [text for text in patterns if not any(matches(name, [text]) for name in columns)]
    unknown = [text for text in unknown if not matches(text, [*_CENSORING, "cosine*"])]
    if unknown:
        raise InputError(f"{path} has no column {listing(unknown)}. It has: {listing(columns)}.")
    if patterns:
        return patterns
    if "trans_x" in columns:
        return _DEFAULT
    return _OLD_DEFAULT if {"RotX", "FramewiseDisplacement"} <= set(columns) else ("*",)


def _regress(recording: Recording, chosen: dict[str, np.ndarray], path: Path) -> Recording:
    from nilearn.signal import clean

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
    return replace(recording, values=values).noting(f"regressed out: {listing(chosen, 12)}")

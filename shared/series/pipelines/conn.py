"""The CONN toolbox: parallel cells of series and names, with tissue signals and covariates."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from shared.errors import InputError, listing
from shared.series.formats.header import count_mismatch
from shared.series.formats.recording import ReadOptions, Recording
from shared.series.naming import refuse_mixed_atlases
from shared.series.pipelines.base import Pipeline

if TYPE_CHECKING:
    from shared.series.filenames import SeriesFile

_NOT_REGIONS = re.compile(
    r"Gr[ae]y Matter|White Matter|CSF|Effect of .*|realignment|scrubbing|QC_.*", re.IGNORECASE
)


class Conn(Pipeline):
    name = "CONN"
    pattern = r"(?P<version>d?ROI)_(?P<subject>Subject\d+)(_Session\d+|_(?P<atlas>Condition\d+))?"
    other_files = r"resultsroi_|cov_subject|cond_subject|data_subject"
    positional = True
    meanings: ClassVar = {"Condition000": "denoised, all scans"}

    def describe(self, file: "SeriesFile") -> "SeriesFile":
        """What CONN calls a session is a run."""
        number = re.search(r"_Session0*(\d+)", file.path.name)
        if number is None:
            return file
        pattern = re.sub(r"(?<=_Subject)\d+|(?<=_Session)\d+", "*", file.path.name)
        return replace(file, session=file.folder_session, run=number[1], pattern=pattern)

    def from_objects(
        self, objects: Mapping[str, Any], path: Path, options: ReadOptions
    ) -> list[Recording] | None:
        data, names = objects.get("data"), objects.get("names")
        if not isinstance(names, list):
            return None
        marked = "xyz" in objects or any(_NOT_REGIONS.fullmatch(str(name)) for name in names)
        matrix = isinstance(data, np.ndarray) and data.shape[1:] == (len(names),)
        if marked and (isinstance(data, list) or (matrix and "sampledata" in objects)):
            return _recordings(objects, path, options)
        return None

    def name_columns(self, recording: Recording, path: Path, options: ReadOptions) -> Recording:
        """The columns of an exported dROI table are `<name>_<component>`."""
        names = recording.names or ()
        kept = [
            index
            for index, name in enumerate(names)
            if name.endswith("_1") and not _NOT_REGIONS.fullmatch(name[:-2].replace("_", " "))
        ]
        if not kept or not path.name.startswith("dROI"):
            return recording
        recording = recording.with_columns(kept, [names[index][:-2] for index in kept])
        _refuse_mixed(recording, options)
        return recording


def _recordings(variables: Mapping[str, Any], path: Path, options: ReadOptions) -> list[Recording]:
    """The runs of an ROI file, without its tissue signals and covariates."""
    data, names = variables["data"], [str(name) for name in variables["names"]]
    if isinstance(data, np.ndarray):  # saved again as one matrix
        data = np.hsplit(data, len(names))
    if len(data) != len(names):
        raise count_mismatch(str(path), len(data), names, "its `names`")
    places = variables.get("xyz")
    places = places if isinstance(places, list) else []
    placed = [isinstance(xyz, np.ndarray) and np.isfinite(xyz).any() for xyz in places]
    # Covariates come last and have no place. An empty ROI has none either, but is all zeros.
    last = max((index for index, known in enumerate(placed) if known), default=len(names))
    kept = [
        index
        for index, name in enumerate(names)
        if not _NOT_REGIONS.fullmatch(name) and (index <= last or not np.any(data[index]))
    ]
    shapes = {np.shape(data[index])[:1] for index in kept if np.size(data[index])}
    if len(shapes) != 1 or any(np.ndim(data[index]) != 2 for index in kept):
        raise InputError(f"{path} has no regional series of one common length in `data`.")
    blank = np.zeros(shapes.pop())
    values = np.column_stack([data[i][:, 0] if data[i].size else blank for i in kept])
    recording = Recording(str(path), values.astype(np.float64), tuple(names[i] for i in kept))
    others = [name for index, name in enumerate(names) if index not in set(kept)]
    if others:
        recording = recording.noting(f"not regions: {listing(others)}")
    if any(data[index].shape[1] > 1 for index in kept):
        recording = recording.noting("first component of each region")
    if "_Session" in path.name:
        recording = recording.warning(
            "CONN writes its Session files before denoising; the denoised series are the "
            "Condition000 files in results/preprocessing"
        )
    _refuse_mixed(recording, options)
    return _runs(recording, variables)


def _refuse_mixed(recording: Recording, options: ReadOptions) -> None:
    atlases = [name.partition(".")[0] for name in recording.names or () if "." in name]
    refuse_mixed_atlases(atlases, recording.source, options)


def _scrubbed(variables: Mapping[str, Any], n_scans: int) -> np.ndarray:
    """The outlier scans, of which each has a column of 0 and 1 in the covariate `scrubbing`."""
    for name, flags in zip(variables["names"], variables["data"], strict=False):
        fits = name == "scrubbing" and np.ndim(flags) == 2 and len(flags) == n_scans
        if fits and np.isin(flags, (0, 1)).all():
            return np.any(flags, axis=1)
    return np.zeros(n_scans, dtype=bool)


def _runs(recording: Recording, variables: Mapping[str, Any]) -> list[Recording]:
    n_scans = len(recording.values)
    weights = variables.get("conditionweights")
    weights = [np.ravel(cell) for cell in weights] if isinstance(weights, list) else []
    outside = weights[0] <= 0 if weights else np.zeros(n_scans, dtype=bool)
    outside = outside | _scrubbed(variables, len(outside))
    # The fourth cell numbers the scans of each session, so it starts again where two meet.
    numbered = len(weights) > 3 and len(weights[3]) == n_scans
    scans = weights[3].astype(np.int64) if numbered else np.arange(n_scans)
    sessions = variables.get("data_sessions")
    if sessions is None:
        sessions = np.cumsum(np.diff(scans, prepend=scans[:1]) <= 0)
        if "_Condition" in recording.source and not numbered:
            caution = "There is no `data_sessions`, so the scans are taken to be one run"
            recording = recording.warning(caution)
    sessions = np.ravel(sessions)
    if len(sessions) != n_scans or len(outside) != n_scans:
        raise InputError(
            f"{recording.source} has {n_scans} scans, but {len(sessions)} in `data_sessions` and "
            f"{len(outside)} in `conditionweights`."
        )
    runs = []
    numbers = np.unique(sessions)
    for number in numbers:
        rows = sessions == number
        times = scans[rows] - scans[rows].min()
        run = replace(recording, values=recording.values[rows], times=times)
        if len(numbers) > 1:
            run = replace(run, run=f"{number:g}", source=f"{run.source} (run {number:g})")
        runs.append(run.without_scans(outside[rows]))
    return runs

"""The conventions of CONN and DPABI."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from shared.errors import InputError, listing
from shared.series.filenames import stem_of
from shared.series.formats.cells import read_grids
from shared.series.formats.header import count_mismatch
from shared.series.formats.recording import ReadOptions, Recording
from shared.shell import quote

_NOT_REGIONS = re.compile(
    r"Gr[ae]y Matter|White Matter|CSF|Effect of .*|realignment|scrubbing|QC_.*", re.IGNORECASE
)


def is_conn(variables: Mapping[str, Any]) -> bool:
    """Whether a .mat file's variables are CONN's parallel cells of series and names."""
    data, names = variables.get("data"), variables.get("names")
    if not (isinstance(data, list) and isinstance(names, list)):
        return False
    return "xyz" in variables or any(_NOT_REGIONS.fullmatch(str(name)) for name in names)


def conn_recordings(
    variables: Mapping[str, Any], path: Path, options: ReadOptions
) -> list[Recording]:
    """The runs of a CONN ROI file, without its tissue signals and covariates."""
    data, names = variables["data"], [str(name) for name in variables["names"]]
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
    _refuse_mixed_conn(recording, options)
    return _conn_runs(recording, variables)


def conn_export(recording: Recording, options: ReadOptions) -> Recording:
    """CONN's dROI table, whose columns are `<name>_<component>`."""
    names = recording.names or ()
    kept = [
        index
        for index, name in enumerate(names)
        if name.endswith("_1") and not _NOT_REGIONS.fullmatch(name[:-2].replace("_", " "))
    ]
    if not kept:
        return recording
    recording = recording.with_columns(kept, [names[index][:-2] for index in kept])
    _refuse_mixed_conn(recording, options)
    return recording


def dpabi_names(recording: Recording, path: Path, options: ReadOptions) -> Recording:
    """Name the columns of ROISignals_<subject> from the order key beside it."""
    subject = re.sub(r"^ROI(Signals|Correlation(_FisherZ)?)_", "", stem_of(path))
    key_path = path.with_name(f"ROI_OrderKey_{subject}.tsv")
    if not key_path.exists():
        return recording.warning(
            "There is no ROI_OrderKey file, so columns are matched by position, although DPABI "
            "drops the column of a label that lies outside the brain mask"
        )
    header, *rows = read_grids(key_path)[""].rows
    labelled = len(header) > 2
    if not rows or any(len(row) < 2 + labelled for row in rows):
        raise InputError(f"{key_path} is not an order key: Order, Label in Mask, ROI Definition.")
    labels = [row[1].strip() if labelled else "" for row in rows]
    masks = [_mask_name(row[1 + labelled], subject) for row in rows]
    if len(set(masks)) == 1 and all(labels):
        names = labels
    else:
        names = [f"{mask}.{label}".rstrip(".") for mask, label in zip(masks, labels, strict=True)]
        _refuse_mixed(masks, recording.source, options)
    if len(names) != recording.values.shape[1]:
        raise count_mismatch(recording.source, recording.values.shape[1], names, key_path.name)
    return replace(recording, names=tuple(names)).noting(f"names from {key_path.name}")


def _mask_name(definition: str, subject: str) -> str:
    """A mask's name without its folder, and without the subject of a mask in native space."""
    name = definition.strip()
    if re.search(r"\.(nii|img|txt)(\.gz)?$", name):
        name = PureWindowsPath(name).name.removesuffix(".gz").rpartition(".")[0]
        name = re.sub(rf"(^|_){re.escape(subject)}(?=_|$)", "", name).strip("_") or name
    return name


def _refuse_mixed_conn(recording: Recording, options: ReadOptions) -> None:
    atlases = [name.partition(".")[0] for name in recording.names or () if "." in name]
    _refuse_mixed(atlases, recording.source, options)


def _refuse_mixed(atlas_of_region: Sequence[str], source: str, options: ReadOptions) -> None:
    sizes = {atlas: size for atlas, size in Counter(atlas_of_region).items() if size > 1}
    if len(sizes) > 1 and not (options.keep_regions or options.drop_regions):
        lines = [f"  --keep-regions {quote(f'{a}.*')}   ({n} regions)" for a, n in sizes.items()]
        question = f"{source} holds several atlases. Choose one, or repeat the option for more:"
        raise InputError("\n".join([question, *lines]))


def _conn_runs(recording: Recording, variables: Mapping[str, Any]) -> list[Recording]:
    n_scans = len(recording.values)
    weights = variables.get("conditionweights")
    sessions = variables.get("data_sessions")
    outside = np.zeros(n_scans, dtype=bool)
    if isinstance(weights, list) and weights:
        outside = np.ravel(weights[0]) <= 0
    if sessions is None:
        sessions = np.ones(n_scans)
        if "_Condition" in recording.source:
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
        run = replace(recording, values=recording.values[rows], times=np.flatnonzero(rows))
        if len(numbers) > 1:
            run = replace(run, run=f"{number:g}", source=f"{run.source} (run {number:g})")
        runs.append(run.without_scans(outside[rows]))
    return runs

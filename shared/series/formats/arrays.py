"""Series from an array of two to four axes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np

from shared.errors import InputError
from shared.memory import require_memory
from shared.series import limits
from shared.series.atlases import name_aal_codes
from shared.series.formats.columns import label_times, numbered_labels, role_of, scan_numbers
from shared.series.formats.header import count_mismatch
from shared.series.formats.recording import ReadOptions, Recording

AXES = ("subjects", "time", "regions", "runs")


@dataclass(frozen=True)
class Labelled:
    """An array with names along some of its axes, as R's dimnames give."""

    values: np.ndarray
    labels: tuple[tuple[str, ...] | None, ...]


def array_recordings(
    array: Labelled,
    source: str,
    options: ReadOptions,
    region_names: tuple[str, ...] | None = None,
    subject_ids: tuple[str, ...] | None = None,
) -> list[Recording]:
    """One recording per subject and run. The names and ids are those found beside the array."""
    if array.values.ndim > max(len(options.axes), 2):
        kept = [axis for axis, size in enumerate(array.values.shape) if size > 1]
        array = Labelled(array.values.squeeze(), tuple(array.labels[axis] for axis in kept))
    axes = _axes(array, source, options, region_names, subject_ids)
    labels = dict(zip(axes, array.labels, strict=True))
    values = array.values.transpose([axes.index(axis) for axis in AXES if axis in axes])
    values = values if "subjects" in axes else values[None]
    values = values if "runs" in axes else values[..., None]
    names = labels["regions"] or region_names
    if names is not None and len(names) != values.shape[2]:
        raise count_mismatch(source, values.shape[2], list(names), "the file")
    ids = labels.get("subjects") or subject_ids
    if "subjects" in axes and ids is not None and len(ids) != len(values):
        raise InputError(f"{source} has {len(values)} subjects, but {len(ids)} ids for them.")
    limits.check_regions(values.shape[2], source)
    limits.check_subjects(len(values))
    require_memory(8 * values.size, f"Reading {source}")
    scans = _scans(labels["time"], source)
    notes = ("regions were in rows",) if axes == ("regions", "time") else ()
    recordings = []
    for subject, run in product(range(len(values)), range(values.shape[3])):
        scanned = values[subject, :, :, run].astype(np.float64)
        recording = Recording(source, scanned, names, scans, notes=notes)
        if "subjects" in axes:
            label = ids[subject] if ids else str(subject + 1)
            which = f", run {run + 1}" if "runs" in axes else ""
            where = f"{source} (subject {label}{which})"
            recording = replace(recording, source=where, subject=label, positional=not ids)
        recordings.append(replace(recording, run=str(run + 1)) if "runs" in axes else recording)
    return recordings


def _axes(
    array: Labelled,
    source: str,
    options: ReadOptions,
    region_names: Sequence[str] | None,
    subject_ids: Sequence[str] | None,
) -> tuple[str, ...]:
    """What each axis holds: as the user says, or as the file's own labels prove."""
    shape = array.values.shape
    if options.axes:
        if len(options.axes) != len(shape):
            raise InputError(f"--axes names {len(options.axes)} axes, but {source} is {shape}.")
        return options.axes
    if options.matrices and len(shape) == 3 and (shape[0] == shape[1]) != (shape[1] == shape[2]):
        return AXES[:3] if shape[1] == shape[2] else ("time", "regions", "subjects")
    named = [axis for axis, labels in enumerate(array.labels) if _could_be_regions(labels)]
    if not named and region_names:
        named = [axis for axis, size in enumerate(shape) if size == len(region_names)]
    if len(shape) == 2:
        return ("regions", "time") if options.transpose or named == [0] else ("time", "regions")
    people = [axis for axis, labels in enumerate(array.labels) if _are_subjects(labels)]
    if not people and subject_ids:
        people = [axis for axis, size in enumerate(shape) if size == len(subject_ids)]
    orders = [
        order
        for order in permutations(AXES[: len(shape)])
        if (not named or order.index("regions") in named)
        and (not people or order.index("subjects") in people)
    ]
    if len(orders) == 1 and len(shape) == 3:
        return orders[0]
    if not 3 <= len(shape) <= len(AXES):
        raise InputError(f"{source} has shape {shape}; a series is (time, regions).")
    orders = orders or list(permutations(AXES[: len(shape)]))
    lines = [
        f"  --axes {','.join(order)}   ("
        + ", ".join(f"{size} {axis}" for size, axis in zip(shape, order, strict=True)).replace(
            " time", " scans"
        )
        + ")"
        for order in orders[:6]
    ]
    question = f"{source} has shape {shape}, and does not say which axis is which. Pass, say:"
    raise InputError("\n".join([question, *lines]))


def _are_subjects(labels: Sequence[str] | None) -> bool:
    return bool(labels) and all(re.match(r"sub(j|ject)?[-_. ]?\d", x, re.I) for x in labels or ())


def _could_be_regions(labels: Sequence[str] | None) -> bool:
    """Labels that only count, such as img1 and img2, prove nothing unless they say ROI1."""
    if labels and name_aal_codes(labels) != list(labels):
        return True
    if not labels or label_times(labels) is not None:
        return False
    numbered = numbered_labels(labels)
    return numbered is None or role_of(numbered[0]) == "region"


def _scans(labels: Sequence[str] | None, source: str) -> np.ndarray | None:
    """Scan numbers from the labels of the time axis, which keep the gaps of deleted rows."""
    times = label_times(labels) if labels else None
    return None if times is None or np.any(np.diff(times) <= 0) else scan_numbers(times, source)

"""Whatever users pass as series, in one plain form that is not yet checked or aligned."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from shared.errors import DataWarning, InputError, caller_level, listing
from shared.series.checks import zeroed_scans
from shared.series.cohort import Acquisition, Cohort, Runs, Subject
from shared.series.formats.columns import only_count
from shared.series.limits import check_regions, check_subjects


@dataclass(frozen=True, eq=False)
class RawRun:
    """The scans of one run that are in use. The array may be the user's own: never write to it."""

    source: str  # how messages name it
    values: np.ndarray
    names: tuple[str, ...] | None
    times: np.ndarray  # each row's scan number; a step of more than one is a gap
    n_censored: int = 0
    counted: int | None = None  # its first width, if only their places tell its columns apart


@dataclass(frozen=True, eq=False)
class RawSubject:
    """A subject's runs. `n_runs` is set where one RawRun stands for several centred ones."""

    id: str
    runs: list[RawRun]
    n_runs: int | None = None
    acquisitions: tuple[Acquisition, ...] = ()
    person: str | None = None


def raw_subjects(series_list: Any) -> list[RawSubject]:
    """One RawSubject per entry of a list, dict, 3-D array or Cohort."""
    if isinstance(series_list, str | PathLike):
        raise InputError(f"{series_list} is a path, not series: read it with read_cohort first.")
    if isinstance(series_list, Runs | Subject) or getattr(series_list, "ndim", None) == 2:
        raise InputError("Expected a list with one series per subject; for one, pass [series].")
    if isinstance(series_list, Mapping):
        entries = [(str(key), series) for key, series in series_list.items()]
    elif isinstance(series_list, Iterable):
        entries = [
            (series.id if isinstance(series, Subject) else str(position), series)
            for position, series in enumerate(series_list, 1)
        ]
    else:
        raise InputError(f"Expected a list of series, not {type(series_list).__name__}.")
    if not entries:
        raise InputError("There are no series: the list of subjects is empty.")
    check_subjects(len(entries))
    return [_raw_subject(subject_id, series) for subject_id, series in entries]


def raw_run(series: Any, source: str, flags: Any = None) -> RawRun:
    """Convert one (time, regions) table and leave out its censored scans."""
    values = _numbers(series, source)
    check_regions(values.shape[1], source)
    names = _names(series, source)
    censored = np.zeros(len(values), dtype=bool) if flags is None else _flags(flags, source)
    times = kept_scans(len(values), censored, source)
    if len(values) > len(times):
        values = values[times]
    zeroed = zeroed_scans(values)
    if zeroed.any():
        message = f"Scans that are zero in every region are treated as censored: {source}."
        warnings.warn(message, DataWarning, stacklevel=caller_level())
        values, times = values[~zeroed], times[~zeroed]
    counted = values.shape[1] if names is not None and only_count(names) else None
    return RawRun(source, values, names, times, int(censored.sum() + zeroed.sum()), counted)


def kept_scans(n_rows: int, censored: np.ndarray, source: str) -> np.ndarray:
    """The scans that are not flagged. A run must have a row for all scans, or for just these."""
    times = np.flatnonzero(~censored)
    if n_rows not in (len(censored), len(times)):
        raise InputError(
            f"{source} has {n_rows} rows, but {len(censored)} outlier flags of which "
            f"{censored.sum()} are set. Expected {len(censored)} rows, or {len(times)} if the "
            "flagged scans were deleted. Check that the flags belong to this run."
        )
    return times


def _raw_subject(subject_id: str, series: Any) -> RawSubject:
    source = f"subject {subject_id}"
    if isinstance(series, Cohort):
        if len(series) != 1:
            raise InputError(f"Expected one series, but got a cohort of {len(series)} subjects.")
        return _raw_subject(series[0].id, series[0])
    if isinstance(series, Subject):
        lengths = [len(segment) for segment in series.segments]
        times = np.arange(sum(lengths)) + np.repeat(np.arange(len(lengths)), lengths)
        run = RawRun(source, series.stacked(), series.regions, times, series.n_censored)
        return RawSubject(subject_id, [run], series.n_runs, series.acquisitions, series.person)
    if not isinstance(series, Runs):
        return RawSubject(subject_id, [raw_run(series, source)])
    if getattr(series.runs, "ndim", None) == 2 or len(series.runs) == 0:
        raise InputError(f"The Runs of {source} must hold a list of one or more series.")
    censored = [None] * len(series.runs) if series.censored is None else series.censored
    if len(censored) != len(series.runs):
        raise InputError(
            f"{source} has {len(series.runs)} runs but {len(censored)} entries in `censored`; "
            "give one per run, with None for a run that has no censored scans."
        )
    runs = [
        raw_run(run, source if len(censored) == 1 else f"{source} (run {number})", flags)
        for number, (run, flags) in enumerate(zip(series.runs, censored, strict=True), 1)
    ]
    return RawSubject(subject_id, runs)


def _numbers(series: Any, source: str) -> np.ndarray:
    if isinstance(series, str | PathLike):
        raise InputError(f"{series} is a path, not a series: read it with read_series first.")
    if hasattr(series, "dtypes") and hasattr(series, "columns"):
        other = [name for name, dtype in series.dtypes.items() if dtype.kind not in "fiub"]
        for name in other:
            if not _is_real(series[name]):
                raise InputError(f"Column {name!r} of {source} is not numeric; drop it.")
        values = series.to_numpy(dtype=np.float64, na_value=np.nan)
    elif isinstance(series, np.ma.MaskedArray):
        values = np.ma.filled(series.astype(np.float64), np.nan)
    elif _is_real(series):
        values = np.asarray(series, dtype=np.float64)
    else:
        raise InputError(f"{source} is not a table of real numbers with rows of equal length.")
    if values.ndim != 2 or 0 in values.shape:
        raise InputError(f"{source} has shape {values.shape}; a series is (time, regions).")
    return values


def _is_real(values: Any) -> bool:
    try:
        array = np.asarray(values)
        if array.dtype.kind in "OUS":
            array = array.astype(np.float64)
    except (TypeError, ValueError):
        return False
    return array.dtype.kind in "fiub"


def _names(series: Any, source: str) -> tuple[str, ...] | None:
    columns = getattr(series, "columns", None)
    if columns is None or list(columns) == list(range(len(columns))):
        return None
    names = tuple(str(name) for name in columns)
    if len(set(names)) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise InputError(f"{source} has more than one region named {listing(repeated)}.")
    return names


def _flags(flags: Any, source: str) -> np.ndarray:
    array = np.asarray(flags)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1 or not np.isin(array, (0, 1)).all():
        raise InputError(
            f"The censoring of {source} must be one flag per scan: 1 or True where the scan is "
            "left out, else 0 or False."
        )
    return array.astype(bool)

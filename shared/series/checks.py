"""Faults in regional series that would make a network wrong."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from shared.errors import InputError, listing

if TYPE_CHECKING:
    from shared.series.raw import RawRun

ABSENT, MISSING, ZERO, CONSTANT = "absent from", "n/a in", "zero in", "constant in"


def looks_like_connectivity(values: np.ndarray) -> bool:
    """Whether a table is square and symmetric, whatever its diagonal holds."""
    size = len(values)
    if values.shape != (size, size) or size < 3:
        return False
    upper, lower = values[np.triu_indices(size, 1)], values.T[np.triu_indices(size, 1)]
    known = upper[np.isfinite(upper)]
    if not known.any():  # a covariance of independent regions, or no data
        return bool(len(known) and (np.diag(values) > 0).all() and not np.any(lower))
    return np.allclose(upper, lower, rtol=0, atol=1e-4 * known.std(), equal_nan=True)


def refuse_connectivity(values: np.ndarray, source: str) -> None:
    """Raise if a connectivity matrix was given in place of a series."""
    if looks_like_connectivity(values):
        raise InputError(
            f"{source} is square and symmetric, so it looks like a connectivity matrix. The "
            "methods need the time series that it was computed from: one row per scan."
        )


def missing_scans(values: np.ndarray) -> np.ndarray:
    """The rows that are NaN in every region."""
    return np.isnan(values).all(axis=1)


def zeroed_scans(values: np.ndarray) -> np.ndarray:
    """The rows that are 0 in every region that has values, which is how AFNI censors a scan."""
    zeroed = ~(np.abs(values) > 0).any(axis=1) & (values == 0).any(axis=1)
    return zeroed & (zeroed.any() and _could_be_censored(values, zeroed))


def filled_scans(values: np.ndarray) -> np.ndarray:
    """The rows that repeat one and the same scan, as zeros do once each region is z-scored."""
    _, row_of, counts = np.unique(
        np.nansum(values, axis=1), return_inverse=True, return_counts=True
    )
    if counts.max(initial=0) < 3 or np.sum(counts > 2) > 1:
        return np.zeros(len(values), dtype=bool)
    filled = row_of == counts.argmax()
    identical = not np.nan_to_num(values[filled] - values[filled][0]).any()
    return filled & (identical and _could_be_censored(values, filled))


def _could_be_censored(values: np.ndarray, rows: np.ndarray) -> bool:
    """In a few columns of whole numbers, such rows also occur by chance."""
    others = np.nan_to_num(values[~rows], posinf=0, neginf=0)
    return values.shape[1] > 1 and len(others) > 0 and (values.shape[1] > 9 or (others % 1).any())


BLANK_SCANS = {"missing": missing_scans, "zero": zeroed_scans, "the same": filled_scans}


def refuse_shifted_columns(runs: Sequence["RawRun"]) -> None:
    """Raise if runs differ in width and only count their columns: which was lost is unknown."""
    if not all(run.counted for run in runs):
        return
    narrow = min(runs, key=lambda run: run.counted or 0)
    wide = max(runs, key=lambda run: run.counted or 0)
    if narrow.counted != wide.counted and narrow.names is not None:
        raise InputError(
            f"{narrow.source} has {narrow.counted} regions and {wide.source} has {wide.counted}, "
            "and their headings only count the columns, so it is not known which are missing. "
            "Extract the series again with the regions' names or atlas codes, or with a column of "
            "n/a for each lost region, or leave the subject out."
        )


def bad_regions(run: "RawRun", names: Sequence[str]) -> dict[str, str]:
    """The regions that carry no signal in this run, each with its kind of fault."""
    values = run.values
    if len(values) < 2:
        return {}
    low, high = values.min(axis=0), np.fmax.reduce(values)  # NaN if any is; NaN only if all are
    with np.errstate(invalid="ignore"):
        flat = np.isfinite(high - low) & (high - low <= 1e-13 * np.abs(high))
    faults = {}
    for column in np.flatnonzero(np.isnan(high) | flat).tolist():
        constant = ZERO if high[column] == 0 else CONSTANT
        faults[names[column]] = constant if flat[column] else MISSING
    return faults


def describe_faults(faults: dict[str, list[str]]) -> str:
    """One region's faults, from a map of kind to the runs that have it."""
    return " and ".join(f"{kind} {listing(sources, 3)}" for kind, sources in faults.items())


def refuse_gaps(values: np.ndarray, run: "RawRun", regions: Sequence[str]) -> None:
    """Raise at the first missing or infinite value of a run's aligned values."""
    unusable = ~np.isfinite(values)
    if not unusable.any():
        return
    row, column = np.argwhere(unusable)[0]
    kind = "a missing value (NaN)" if np.isnan(values[row, column]) else "an infinite value"
    raise InputError(
        f"{run.source} has {kind} in scan {run.times[row] + 1} of region {regions[column]} "
        f"({unusable.sum()} such in all). Remove the region, or mark the scans as censored: with "
        "an outliers file, or Runs([series], censored=[flags]) in Python."
    )


def duplicated_regions(centred: np.ndarray, n_runs: int) -> list[tuple[int, int]]:
    """Pairs of columns of which one is a multiple of the other, up to a file's rounding."""
    freedom = len(centred) - n_runs
    if freedom < 3:  # so few scans are proportional by chance
        return []
    scaled = centred / np.abs(centred).max(axis=0)
    scaled /= np.linalg.norm(scaled, axis=0)
    tolerance = 1e-7 if freedom >= 10 else 1e-13
    close = np.abs(scaled.T @ scaled) > 1 - tolerance
    if np.count_nonzero(close) == len(close):
        return []
    return [(int(first), int(second)) for first, second in np.argwhere(np.triu(close, 1))]

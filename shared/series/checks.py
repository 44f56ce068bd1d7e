"""Faults in regional series that would make a network wrong."""

from collections.abc import Sequence

import numpy as np

from shared.errors import InputError, listing
from shared.series.raw import RawRun

ABSENT, MISSING, ZERO, CONSTANT = "absent from", "n/a in", "zero in", "constant in"


def looks_like_connectivity(values: np.ndarray) -> bool:
    """Whether a table is square and symmetric, whatever its diagonal holds."""
    size = len(values)
    if values.shape != (size, size) or size < 3:
        return False
    upper, lower = values[np.triu_indices(size, 1)], values.T[np.triu_indices(size, 1)]
    known = upper[np.isfinite(upper)]
    if not known.any():
        return False
    return np.allclose(upper, lower, rtol=0, atol=1e-4 * known.std(), equal_nan=True)


def refuse_connectivity(values: np.ndarray, source: str) -> None:
    """Raise if a connectivity matrix was given in place of a series."""
    if looks_like_connectivity(values):
        raise InputError(
            f"{source} is square and symmetric, so it looks like a connectivity matrix. The "
            "methods need the time series that it was computed from: one row per scan."
        )


def bad_regions(run: RawRun, names: Sequence[str]) -> dict[str, str]:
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


def refuse_gaps(values: np.ndarray, run: RawRun, regions: Sequence[str]) -> None:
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

"""One pass over the columns, for the observed outcome and a batch of permuted ones.

No array of all columns by all permutations is kept: each block leaves only its counts, maxima and
sums, and the few statistics that are large enough to join a subnetwork.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from shared.inference.design import Design, residuals
from shared.inference.effects import weighted_basis
from shared.inference.weights import Weights, row_blocks
from shared.kernels.jit import kernel

# Statistics are products of float32 arrays, good to about 1e-6. Closer ones than this are ties.
TIES = 1e-4
# Null statistics are pooled in a histogram with this many bins to a unit, up to 32.
BINS_PER_UNIT = 1024
N_BINS = 32 * BINS_PER_UNIT


@dataclass(frozen=True, eq=False)
class Scan:
    """What the tasks of a pass share for one set of values.

    `outcomes` is `(terms, rows, 1 + permutations)`, with the observed outcome first. `sets` is a
    sparse `(sets, columns)` array of memberships, and statistics above `floor` are listed.
    """

    values: np.ndarray
    design: Design
    weights: Weights
    outcomes: np.ndarray
    robust: bool
    sets: Any
    floor: float | None


def draw_outcomes(
    design: Design, weights: np.ndarray, robust: bool, seed: int, size: int
) -> np.ndarray:
    """The adjusted outcome and `size` rearrangements, each weighted and adjusted again.

    Several groups have a term for each group against the rest or, for the F test, an orthonormal
    basis of those. A seed gives the same rearrangements whatever the weights.
    """
    several = design.tested.shape[1] > 1
    adjusted = residuals(design.outcome if several and robust else design.tested, design.nuisance)
    drawn = design.exchange.draw(adjusted, np.random.default_rng(seed), size)
    outcomes = np.concatenate([adjusted[None], drawn]).T * weights[:, None]
    outcomes = residuals(outcomes, weighted_basis(design, weights))
    if several and not robust:
        outcomes = np.linalg.qr(outcomes.T)[0].T
    lengths = np.linalg.norm(outcomes, axis=1, keepdims=True)
    # A rearrangement can fall among the confounders, and then nothing is left of it.
    outcomes /= np.where(lengths > 1e-8 * lengths.max(), lengths, np.inf)
    return np.ascontiguousarray(outcomes, dtype=np.float32)


def scan_columns(columns: slice, scan: Scan) -> dict[str, np.ndarray]:
    """Reduce the statistics of these columns. Arrays over outcomes have the observed one first."""
    n_outcomes, weights = scan.outcomes.shape[2], scan.weights.test
    basis, squared = weighted_basis(scan.design, weights), scan.outcomes**2
    histogram = np.zeros(N_BINS, dtype=np.int64)
    largest = np.zeros(n_outcomes, dtype=np.float32)
    sums = np.zeros((scan.sets.shape[0], n_outcomes))
    observed, reached, listed = [], [], []
    for where, block in row_blocks(scan.values, scan.design, columns):
        varies = scan.weights.varies[where]
        block *= weights[:, None]
        left = residuals(block, basis)
        left /= np.where(varies, np.sqrt(np.einsum("ij,ij->j", left, left)), np.inf)
        statistics = _statistics(left.astype(np.float32).T, scan, squared)
        observed.append(statistics[:, 0].copy())
        if scan.floor is not None:
            places = np.flatnonzero(np.abs(statistics) > scan.floor)
            column, outcome = np.divmod(places, n_outcomes)
            found = [column + where.start, outcome, statistics.ravel()[places]]
            listed.append(np.array(found, dtype=float))
        reached.append(np.zeros(len(varies), dtype=np.int64))
        _count(statistics, varies, reached[-1], largest, histogram)
        members = scan.sets[:, where].tocsr()
        touched = np.flatnonzero(np.diff(members.indptr))
        sums[touched] += members[touched] @ statistics
    column, outcome, height = np.hstack([np.empty((3, 0)), *listed])
    return {
        "observed": np.concatenate(observed),
        "reached": np.concatenate(reached),
        "largest": largest,
        "histogram": histogram,
        "sums": sums.astype(np.float32),
        "column": column.astype(np.int32),
        "outcome": outcome.astype(np.int32),
        "height": height.astype(np.float32),
    }


def _statistics(x: np.ndarray, scan: Scan, squared: np.ndarray) -> np.ndarray:
    """From `(columns, rows)` adjusted values of length 1 to `(columns, outcomes)` statistics."""
    terms = x @ scan.outcomes
    if scan.robust:
        variances = (x * x) @ squared
        _studentize(terms.ravel(), variances.ravel())
    if len(terms) == 1:
        statistics = terms[0]
    elif scan.robust:
        # With these shares the sum is the chi-square of an analysis of variance.
        outside = 1 - np.mean(scan.design.y[:, None] == scan.design.groups, axis=0)
        statistics = np.sqrt(np.tensordot(outside.astype(np.float32), terms**2, axes=1))
    else:
        statistics = np.sqrt(np.sum(terms**2, axis=0))
    if scan.robust:
        return statistics
    return statistics * np.sqrt(scan.design.df / np.maximum(1 - statistics**2, 1e-6))


@kernel
def _studentize(products: np.ndarray, variances: np.ndarray) -> None:
    for k in range(len(products)):
        products[k] /= np.sqrt(variances[k] + np.float32(1e-12))


@kernel
def _count(
    statistics: np.ndarray,
    varies: np.ndarray,
    reached: np.ndarray,
    largest: np.ndarray,
    histogram: np.ndarray,
) -> None:
    """Count the permuted statistics, and leave all statistics squared."""
    bins = np.empty(statistics.shape[1], dtype=np.uint32)
    for column in range(len(statistics)):
        row = statistics[column]
        least, count = abs(row[0]) - np.float32(TIES), 0
        for k in range(len(row)):
            size = abs(row[k])
            count += size >= least
            largest[k] = max(largest[k], size)
            bins[k] = np.int32(min(size * np.float32(BINS_PER_UNIT), np.float32(N_BINS - 1)))
            row[k] = size * size
        reached[column] = count - 1
        if varies[column]:
            for k in range(1, len(bins)):
                histogram[bins[k]] += 1

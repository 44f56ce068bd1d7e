"""From permuted statistics to p-values for the whole, for sets and for single columns."""

from collections.abc import Sequence

import numpy as np

from shared.inference.permutations import count_reaching
from shared.inference.scan import BINS_PER_UNIT, N_BINS, TIES

# The share of null columns is never put below this, since correlated columns make it noisy.
FEWEST_NULL = 0.5


def family_p_values(observed: np.ndarray, null: np.ndarray) -> np.ndarray:
    """Family-wise p-values, from the largest statistic of each permutation."""
    return (1 + _ranks(observed, null)) / (1 + len(null))


def joint_p_values(observed: Sequence[np.ndarray], null: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Family-wise p-values over several tests, each with its own scale.

    `null` has each test's largest statistic for every outcome, the observed one first. A test's
    own p-value is compared with each outcome's smallest p-value over the tests.
    """
    smallest = np.min([_ranks(own, own) for own in null], axis=0)
    pairs = zip(observed, null, strict=True)
    return [count_reaching(-smallest, -_ranks(*pair)) / len(smallest) for pair in pairs]


def _ranks(observed: np.ndarray, null: np.ndarray) -> np.ndarray:
    return count_reaching(null, observed - TIES * np.maximum(np.abs(observed), 1.0))


def standardized_logs(sums: np.ndarray) -> np.ndarray:
    """Put `(sets, outcomes)` sums of squares on one scale. A set that never varies is lowest."""
    logs = np.log(np.maximum(sums, 1e-12, dtype=float))
    sd = logs.std(axis=1, keepdims=True)
    scaled = (logs - logs.mean(axis=1, keepdims=True)) / np.maximum(sd, 0.01)
    return np.where(sd > TIES, scaled, -1e3)


def combine_tests(statistics: np.ndarray) -> float:
    """The p-value of the smallest p-value of `(tests, outcomes)` statistics, the observed first.

    Outcomes with the same smallest p-value are ordered by the product of all their p-values.
    """
    ranks = np.array([_ranks(test, test) for test in statistics])
    smallest, product = ranks.min(axis=0), np.log(ranks).sum(axis=0)
    tied = (smallest == smallest[0]) & (product <= product[0] + 1e-9)
    return float(np.mean((smallest < smallest[0]) | tied))


def pooled_p_values(size: np.ndarray, histogram: np.ndarray) -> np.ndarray:
    """The share of all columns' permuted statistics that reach each size."""
    tail = np.cumsum(histogram[::-1])[::-1]
    bins = np.clip((size - TIES) * BINS_PER_UNIT, 0, N_BINS - 1).astype(int)
    return tail[bins] / max(tail[0], 1)


def pooled_q_values(
    size: np.ndarray, varies: np.ndarray, histogram: np.ndarray, n_permutations: int
) -> np.ndarray:
    """q-values: the mean number of columns above a cut over permutations, over that observed.

    The ratio is multiplied by the estimated share of null columns (Storey et al. 2004).
    """
    q = np.ones(len(size))
    tested = np.flatnonzero(varies)
    order = tested[np.argsort(-size[tested], kind="stable")]
    p = pooled_p_values(size[order], histogram)
    found = np.arange(1, len(p) + 1)
    expected = (p * len(p) * n_permutations + found) / (n_permutations + 1)
    null_share = np.clip(2 * (1 + np.sum(p > 0.5)) / max(len(p), 1), FEWEST_NULL, 1.0)
    rates = np.where(p > 0.5, 1.0, null_share) * expected / found
    q[order] = np.minimum(np.minimum.accumulate(rates[::-1])[::-1], 1.0)
    return q


def union_q_values(q: np.ndarray) -> np.ndarray:
    """From `(tests, columns)` q-values to those of "the column is found by some test".

    With each test cut at a level L, test m finds R_m columns, of which about L R_m are false. Their
    sum over the size of the union bounds its false discovery rate, even if the tests find the same
    true columns and different false ones. Each test after the first adds one for the chance that it
    finds something where there is nothing. So a test that finds little costs the others little.
    """
    smallest = q.min(axis=0)
    levels, position = np.unique(smallest, return_inverse=True)
    found = np.searchsorted(np.sort(q, axis=None), levels, side="right") + len(q) - 1
    rates = levels * found / np.cumsum(np.bincount(position))
    return np.minimum(np.minimum.accumulate(rates[::-1])[::-1], 1.0)[position]

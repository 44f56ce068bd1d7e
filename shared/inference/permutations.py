"""Shuffling within strata, and p-values from what the shuffles gave."""

import numpy as np
from numpy.typing import ArrayLike

from shared.parallel.seeds import Seed, spawn_seeds

# A shuffle that gives the labels back must tie with them. Statistics are of order 1, and their
# rounding errors stay below 1e-12.
TIE_TOLERANCE = 1e-9


def shuffle_within(
    values: ArrayLike, strata: ArrayLike | None, rng: np.random.Generator, size: int | None = None
) -> np.ndarray:
    """Shuffle `values` `(subjects,)` within each stratum: once, or into `size` rows.

    The strata take their draws in sorted order. Shuffle `np.arange(subjects)` to get orders.
    """
    values = np.asarray(values)
    strata = np.zeros(len(values)) if strata is None else np.asarray(strata)
    shuffled = np.tile(values, (1 if size is None else size, 1))
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        shuffled[:, members] = rng.permuted(shuffled[:, members], axis=1)
    return shuffled[0] if size is None else shuffled


def seeded_batches(random_state: Seed, total: int, batch: int) -> list[tuple[int, int]]:
    """Cut `total` permutations into tasks of (seed, count) that do not depend on the workers."""
    sizes = np.diff([*range(0, total, batch), total]).tolist()
    return list(zip(spawn_seeds(random_state, len(sizes)), sizes, strict=True))


def tie_floor(observed: ArrayLike) -> np.ndarray:
    """The least value that counts as reaching each observed statistic."""
    statistic = np.asarray(observed, dtype=float)
    slack = TIE_TOLERANCE * np.maximum(np.abs(statistic), 1.0)
    return statistic - np.where(np.isfinite(statistic), slack, 0.0)


def count_reaching(null: ArrayLike, observed: ArrayLike) -> np.ndarray:
    """How many values of `null` are at least as large as each observed statistic."""
    ordered = np.sort(null, axis=None)
    return ordered.size - np.searchsorted(ordered, tie_floor(observed))


def max_t_p_values(observed: ArrayLike, null_maxima: ArrayLike) -> np.ndarray:
    """Family-wise p-values, from each permutation's largest statistic (Westfall and Young 1993).

    The observed labels count as one permutation, so the p-values are valid for any number of them.
    A statistic that is NaN gets NaN.
    """
    p_values = (1 + count_reaching(null_maxima, observed)) / (1 + np.size(null_maxima))
    return np.where(np.isnan(np.asarray(observed, dtype=float)), np.nan, p_values)

"""Which pairs are connected: the order-independent adjacency search of the PC algorithm."""

import numpy as np

from shared.kernels.jit import kernel

# Limits on the work for one pair. On the development benchmarks no pair needs more.
MOST_CONDITIONS = 4
MOST_SETS = 300
_DETERMINED = 1e-10  # a residual variance below this is rounding


def find_skeleton(correlation: np.ndarray, least: float) -> np.ndarray:
    """Return each pair's partial correlation nearest to zero, or 0 where that is below `least`.

    A pair is conditioned on sets of either region's neighbours. Pairs are dropped only once all
    have been tried at a size of set (Colombo and Maathuis 2014), and the closest neighbours are
    tried first, so the order of the regions does not matter.
    """
    weakest = correlation.copy()
    np.fill_diagonal(weakest, 0.0)
    weakest[np.abs(weakest) < least] = 0.0
    for size in range(1, MOST_CONDITIONS + 1):
        ranked = np.argsort(-np.abs(weakest), axis=1, kind="stable")
        degrees = np.count_nonzero(weakest, axis=1)
        _condition(correlation, ranked, degrees, size, least, weakest)
    return weakest


@kernel
def _condition(
    correlation: np.ndarray,
    ranked: np.ndarray,
    degrees: np.ndarray,
    size: int,
    least: float,
    weakest: np.ndarray,
) -> None:
    members, chosen = np.empty(size + 2, np.int64), np.empty(size, np.int64)
    work = np.empty((size + 2, size + 2))
    for i in range(len(correlation)):
        if degrees[i] <= size:
            continue
        for position in range(degrees[i]):
            j = ranked[i, position]
            members[size], members[size + 1] = i, j
            for k in range(size):
                chosen[k] = k
            for _ in range(MOST_SETS):
                if weakest[i, j] == 0.0:
                    break
                for k in range(size):
                    members[k] = ranked[i, chosen[k] + (chosen[k] >= position)]
                partial = partial_correlation(correlation, members, work)
                if abs(partial) < least:
                    partial = 0.0
                if abs(partial) < abs(weakest[i, j]):
                    weakest[i, j] = weakest[j, i] = partial
                if not next_subset(chosen, degrees[i] - 1):
                    break


@kernel
def partial_correlation(correlation: np.ndarray, members: np.ndarray, work: np.ndarray) -> float:
    """Of the last two `members` given the others, by elimination in the lower half of `work`."""
    size = len(members)
    for row in range(size):
        for column in range(row + 1):
            work[row, column] = correlation[members[row], members[column]]
    for pivot in range(size - 2):
        if work[pivot, pivot] < _DETERMINED:
            continue
        for row in range(pivot + 1, size):
            factor = work[row, pivot] / work[pivot, pivot]
            for column in range(pivot + 1, row + 1):
                work[row, column] -= factor * work[column, pivot]
    first, second = work[size - 2, size - 2], work[size - 1, size - 1]
    if first < _DETERMINED or second < _DETERMINED:
        return 0.0
    return work[size - 1, size - 2] / np.sqrt(first * second)


@kernel
def next_subset(chosen: np.ndarray, n_items: int) -> bool:
    """Step to the next subset in the order that exhausts the first items first; False if none."""
    for k in range(len(chosen)):
        limit = chosen[k + 1] if k + 1 < len(chosen) else n_items
        if chosen[k] + 1 < limit:
            chosen[k] += 1
            return True
        chosen[k] = k
    return False

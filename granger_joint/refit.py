"""Least squares under a given pattern of zeros and ties.

A pattern is an integer array `labels[k, source, target]`: -1 where model k lacks the edge, and
otherwise the first model whose coefficients on that edge it shares (k itself if none).
"""

import math

import numpy as np

from granger_joint.moments import Moments
from shared.kernels.jit import kernel
from shared.parallel.threads import split_range, thread_map

# A regressor that keeps less than this share of its variance, given the others, is redundant.
COLLINEAR = 1e-11


def untied(support: np.ndarray) -> np.ndarray:
    """Return the pattern with the edges of `support` `(K, n, n)`, all self terms and no ties."""
    labels = np.arange(1, len(support) + 1, dtype=np.int32)[:, None, None] * support - np.int32(1)
    np.einsum("kii->ik", labels)[:] = np.arange(len(support))
    return labels


def count_parameters(labels: np.ndarray, order: int) -> int:
    """Count the distinct non-zero coefficients of a pattern."""
    return order * int(
        np.count_nonzero(labels == np.arange(len(labels), dtype=np.int32)[:, None, None])
    )


def targets_per_piece(moments: Moments) -> int:
    """Return how many targets' regressions are worth handing to a thread."""
    return max(30_000 // (moments.gram.shape[0] * moments.gram.shape[1]), 8)


class Refitter:
    """Refits one pattern after another, solving only the targets whose pattern has changed."""

    def __init__(self, moments: Moments) -> None:
        models, _, n, _ = moments.shape
        self._moments = moments
        self._labels = np.full((models, n, n), -2, dtype=np.int32)
        self._coef = np.zeros(moments.shape)
        self._identified = np.ones(n, dtype=np.bool_)

    def __call__(self, labels: np.ndarray) -> tuple[np.ndarray, bool]:
        """Return the coefficients, and whether the data determine all of them."""
        changed = np.flatnonzero((labels != self._labels).any(axis=(0, 1)))
        self._labels = np.array(labels, dtype=np.int32, order="C")
        moments = self._moments

        def solve(piece: slice) -> None:
            gram, cross, targets = moments.gram, moments.cross, changed[piece]
            _refit(gram, cross, self._labels, targets, self._coef, self._identified)

        thread_map(solve, split_range(len(changed), targets_per_piece(moments)))
        return self._coef.copy(), bool(self._identified.all())


@kernel
def _refit(
    gram: np.ndarray,
    cross: np.ndarray,
    labels: np.ndarray,
    targets: np.ndarray,
    coef: np.ndarray,
    identified: np.ndarray,
) -> None:
    models, order, n, _ = coef.shape
    unknown = np.empty((models, n), dtype=np.int64)
    first = np.empty(models * order * n, dtype=np.int64)
    offset = np.empty(models * order * n, dtype=np.int64)
    solution = np.empty(models * order * n)
    present = np.empty(n, dtype=np.int64)
    for target in targets:
        size = _number_unknowns(labels, target, order, unknown, first)
        stored = 0
        for row in range(size):
            offset[row] = stored - first[row]
            stored += row + 1 - first[row]
            solution[row] = 0.0
        matrix = np.zeros(stored)
        for k in range(models):
            count = 0
            for source in range(n):
                if unknown[k, source] >= 0:
                    present[count] = source
                    count += 1
            for a in range(count):
                for lag in range(order):
                    row, at = unknown[k, present[a]] + lag, lag * n + present[a]
                    solution[row] += cross[k, at, target]
                    for b in range(count):
                        column = unknown[k, present[b]]
                        for other in range(min(order, row - column + 1)):
                            value = gram[k, at, other * n + present[b]]
                            matrix[offset[row] + column + other] += value
        identified[target] = _solve_skyline(matrix, first, offset, solution, size)
        for k in range(models):
            for source in range(n):
                row = unknown[k, source]
                for lag in range(order):
                    coef[k, lag, source, target] = solution[row + lag] if row >= 0 else 0.0


@kernel
def _number_unknowns(
    labels: np.ndarray, target: int, order: int, unknown: np.ndarray, first: np.ndarray
) -> int:
    """Number each model's own coefficients, then the tied ones, so the matrix is an arrow.

    `first[row]` becomes the first column that can be non-zero in that row.
    """
    models, n = unknown.shape
    tied = -2
    for k in range(models):
        for source in range(n):
            unknown[k, source] = -1
            label = labels[k, source, target]
            if 0 <= label < k:
                unknown[k, source] = unknown[label, source] = tied
    size = 0
    for k in range(models):
        start = size
        for source in range(n):
            if labels[k, source, target] >= 0 and unknown[k, source] != tied:
                unknown[k, source] = size
                for _ in range(order):
                    first[size] = start
                    size += 1
    for k in range(models):
        for source in range(n):
            if unknown[k, source] != tied:
                continue
            label = labels[k, source, target]
            if label < k:
                unknown[k, source] = unknown[label, source]
            else:
                unknown[k, source] = size
                for _ in range(order):
                    first[size] = 0
                    size += 1
    return size


@kernel(fastmath={"reassoc", "contract"})
def _solve_skyline(
    matrix: np.ndarray, first: np.ndarray, offset: np.ndarray, vector: np.ndarray, size: int
) -> bool:
    """Solve in place by Cholesky, on rows stored from their first non-zero to the diagonal.

    Redundant unknowns are set to zero, which leaves the fit unchanged; then return False.
    """
    regular = True
    for row in range(size):
        for column in range(first[row], row + 1):
            start = max(first[row], first[column])
            left, right = np.uint64(offset[row] + start), np.uint64(offset[column] + start)
            total = 0.0
            for step in range(np.uint64(column - start)):
                total += matrix[left + step] * matrix[right + step]
            entry = matrix[offset[row] + column]
            # The diagonal holds reciprocals, 0 for a redundant unknown.
            if column < row:
                matrix[offset[row] + column] = (entry - total) * matrix[offset[column] + column]
            elif entry - total > COLLINEAR * entry:
                matrix[offset[row] + row] = 1.0 / math.sqrt(entry - total)
            else:
                matrix[offset[row] + row] = 0.0
                regular = False
        total = vector[row]
        for column in range(first[row], row):
            total -= matrix[offset[row] + column] * vector[column]
        vector[row] = total * matrix[offset[row] + row]
    for row in range(size - 1, -1, -1):
        vector[row] *= matrix[offset[row] + row]
        for column in range(first[row], row):
            vector[column] -= matrix[offset[row] + column] * vector[row]
    return regular

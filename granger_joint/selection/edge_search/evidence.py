"""The evidence for each edge in each model, given the target's other edges."""

import math
from functools import partial

import numpy as np

from granger_joint.moments import Moments
from granger_joint.refit import COLLINEAR, targets_per_piece
from shared.kernels.jit import kernel
from shared.parallel.threads import split_range, thread_map


class Evidence:
    """Likelihood-ratio statistics and information, kept up to date target by target.

    `statistic[target, source, k]` is about chi-squared with `order` degrees of freedom where
    model k lacks the edge, and `information` is the precision of its coefficients (a geometric
    mean over lags). Index K holds both for one set of coefficients shared by all models.
    """

    def __init__(self, moments: Moments) -> None:
        models, _, n, _ = moments.shape
        self._moments = moments
        self._samples = moments.n_samples.astype(np.float64)
        self.statistic = np.zeros((n, n, models + 1))
        self.information = np.zeros((n, n, models + 1))

    def of_edges(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the statistics and the information without the self terms, `(edges, K + 1)`."""
        others = ~np.eye(len(self.statistic), dtype=bool)
        return self.statistic[others], self.information[others]

    def update(self, support: np.ndarray, targets: np.ndarray) -> None:
        """Recompute `targets`, given `support[target, source, k]`, which has the self terms."""
        pieces = [
            targets[piece] for piece in split_range(len(targets), targets_per_piece(self._moments))
        ]
        thread_map(partial(self._update, support), pieces)

    def _update(self, support: np.ndarray, targets: np.ndarray) -> None:
        moments = self._moments
        arrays = moments.gram, moments.cross, moments.outer, self._samples
        _measure_targets(arrays, support, targets, self.statistic, self.information)


@kernel
def _measure_targets(
    moments: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    support: np.ndarray,
    targets: np.ndarray,
    statistic: np.ndarray,
    information: np.ndarray,
) -> None:
    for target in targets:
        _measure(*moments, support[target], target, statistic[target], information[target])


@kernel
def _measure(
    gram: np.ndarray,
    cross: np.ndarray,
    outer: np.ndarray,
    samples: np.ndarray,
    support: np.ndarray,
    target: int,
    statistic: np.ndarray,
    information: np.ndarray,
) -> None:
    models, width, n = cross.shape
    order = width // n
    # Each edge's normal equations, the right-hand side in the last column.
    block = np.empty((order, order + 1))
    pooled = np.zeros((n, order, order + 1))
    columns = np.empty(width, dtype=np.int64)
    for k in range(models):
        size = 0
        for source in range(n):
            for lag in range(order if support[source, k] else 0):
                columns[size] = lag * n + source
                size += 1
        rows = _orthogonalise(gram[k], cross[k], target, columns, size)
        least = 1e-12 * outer[k, target, target]
        variance = outer[k, target, target]
        for i in range(size):
            variance -= rows[i, width] ** 2
        position = 0
        for source in range(n):
            inside = support[source, k]
            for a in range(order):
                for b in range(order + 1):
                    total = 0.0
                    if inside:  # a block of the inverse Gram matrix, and the coefficients
                        right = width + 1 + position + b if b < order else width
                        for i in range(position + a, size):
                            total += rows[i, width + 1 + position + a] * rows[i, right]
                    else:  # what the support leaves of the Gram matrix and of the cross products
                        left, right = a * n + source, b * n + source if b < order else width
                        total = gram[k, left, right] if b < order else cross[k, left, target]
                        for i in range(size):
                            total -= rows[i, left] * rows[i, right]
                    block[a, b] = total
            position += order if inside else 0
            gain, precision = _solve_block(block, inside)
            with_edge = max(variance if inside else variance - gain, least)
            # Bartlett's correction. Without it, thousands of slightly inflated statistics of
            # short series add up to evidence of weak edges.
            residual = samples[k] - size - (0 if inside else order)
            freedom = max(residual + 0.5 * order - 1.0, 0.0)
            statistic[source, k] = freedom * math.log1p(gain / with_edge)
            information[source, k] = freedom * precision / with_edge
            # Scaled so that a single model's pooled statistic is its own.
            scale = statistic[source, k] / gain if gain > 0.0 else 0.0
            for a in range(order):
                for b in range(order + 1):
                    pooled[source, a, b] += scale * block[a, b]
    for source in range(n):
        statistic[source, models], information[source, models] = _solve_block(pooled[source], False)


@kernel(fastmath={"contract"})
def _orthogonalise(
    gram: np.ndarray, cross: np.ndarray, target: int, columns: np.ndarray, size: int
) -> np.ndarray:
    """Return `L^-1 [G_S | c_S | I]`, where `L L'` is the Gram matrix of the support S."""
    width = len(gram)
    rows = np.zeros((size, width + 1 + size))
    for i in range(size):
        column, row = columns[i], rows[i]
        for j in range(width):
            row[j] = gram[column, j]
        row[width], row[width + 1 + i] = cross[column, target], 1.0
        for earlier in range(i):
            other, factor = rows[earlier], rows[earlier, column]
            for j in range(width + 2 + earlier):
                row[j] -= factor * other[j]
        regular = row[column] > COLLINEAR * gram[column, column]
        factor = 1.0 / math.sqrt(row[column]) if regular else 0.0
        for j in range(width + 2 + i):
            row[j] *= factor
    return rows


@kernel
def _solve_block(block: np.ndarray, inverted: bool) -> tuple[float, float]:
    """Return `s' I^-1 s` and `det(I)^(1 / order)` of `block = [I | s]`, or zeros if singular.

    An `inverted` block arrives as `[I^-1 | I^-1 s]` and leaves as `[I | s]`.
    """
    order = len(block)
    work = np.empty((order, order + 1))
    for a in range(order):
        for b in range(order + 1):
            work[a, b] = block[a, b]
    log_determinant = 0.0
    for i in range(order):  # Gauss-Jordan inversion in place
        pivot = work[i, i]
        if not pivot > 1e-10:
            for a in range(order):
                for b in range(order + 1):
                    block[a, b] = 0.0
            return 0.0, 0.0
        log_determinant += math.log(pivot)
        work[i, i] = 1.0
        for b in range(order + 1):
            work[i, b] /= pivot
        for a in range(order):
            if a != i:
                factor, work[a, i] = work[a, i], 0.0
                for b in range(order + 1):
                    work[a, b] -= factor * work[i, b]
    gain = 0.0
    for a in range(order):
        gain += block[a, order] * work[a, order]
        for b in range(order + 1 if inverted else 0):
            block[a, b] = work[a, b]
    return gain, math.exp((-log_determinant if inverted else log_determinant) / order)

"""The evidence for each edge into one target, given the target's other edges.

Each model's regression is held as a swept Gram matrix (Goodnight 1979), so that adding or dropping
a source is a rank-one update. Loops run along the sources, where they vectorise.
"""

from typing import NamedTuple

import numpy as np

from granger_joint.moments import Moments
from granger_joint.refit import COLLINEAR
from shared.kernels.elementary import exp, log
from shared.kernels.jit import kernel

# The regions have unit noise, so a source with less variance left than this tells nothing.
_LEAST_PIVOT = 1e-10


class Regressions(NamedTuple):
    """One target's regression in each of K models, and what it says of each source.

    A column is one lag of one source. S is the set of swept columns, R the rest, and G the Gram
    matrix. Sweeping turns G into `-G_SS^-1`, `G_SS^-1 G_SR` and the Schur complement of `G_SS`.
    `statistic` is about chi-squared with `order` degrees of freedom where a model lacks the edge,
    and `information` is the precision of its coefficients (a geometric mean over lags). Their
    row K is for one set of coefficients shared by all models.
    """

    gram: np.ndarray  # (K, columns, columns)
    cross: np.ndarray  # (K, columns, n)
    outer: np.ndarray  # (K, n, n)
    samples: np.ndarray  # (K,)
    stale: np.ndarray  # (K + 1,) bool: the rows of `statistic` that `update` is to measure
    swept: np.ndarray  # (K, columns) bool
    rows: np.ndarray  # (K, columns, columns): the swept matrix, in the rows of S only
    blocks: np.ndarray  # (K, order, order + 1, n): each source's diagonal block, and cross product
    variance: np.ndarray  # (K,): of the residuals
    equations: np.ndarray  # (K + 1, order, order + 1, n): each edge's [information | score]
    statistic: np.ndarray  # (K + 1, n)
    information: np.ndarray  # (K + 1, n)
    inverted: np.ndarray  # (order, order + 1, n), working memory
    work: np.ndarray  # (3, n), working memory


def empty_regressions(moments: Moments) -> Regressions:
    """Allocate the regressions, which one thread can use for one target after another."""
    models, order, n, _ = moments.shape
    block = order, order + 1, n
    return Regressions(
        moments.gram,
        moments.cross,
        moments.outer,
        moments.n_samples.astype(np.float64),
        stale=np.empty(models + 1, dtype=bool),
        swept=np.zeros((models, order * n), dtype=bool),
        rows=np.empty(moments.gram.shape),
        blocks=np.empty((models, *block)),
        variance=np.empty(models),
        equations=np.empty((models + 1, *block)),
        statistic=np.empty((models + 1, n)),
        information=np.empty((models + 1, n)),
        inverted=np.empty(block),
        work=np.empty((3, n)),
    )


def regress(fits: Regressions, target: int, support: np.ndarray) -> None:
    """Regress `target` on the sources in `support[k, source]`, and measure every edge."""
    models, order, _, n = fits.blocks.shape
    gram = fits.gram.reshape(models, order, n, order, n)
    fits.blocks[:, :, :order] = gram.diagonal(axis1=2, axis2=4)
    fits.blocks[:, :, order] = fits.cross[:, :, target].reshape(models, order, n)
    fits.variance[:] = fits.outer[:, target, target]
    fits.swept[:], fits.stale[:] = False, True
    update(fits, target, support)


@kernel(fastmath={"contract"})
def update(fits: Regressions, target: int, support: np.ndarray) -> None:
    """Give the `stale` models their sources in `support[k, source]`, and measure their edges."""
    models, order, _, n = fits.blocks.shape
    for k in range(models):
        if fits.stale[k]:
            for column in range(order * n):
                if fits.swept[k, column] != support[k, column % n]:
                    _sweep(fits, k, column)
            _measure(fits, k, target, support[k])
    shared = fits.equations[models]
    for a in range(order):
        for b in range(order + 1):
            for s in range(n):
                shared[a, b, s] = 0.0
            for k in range(models):
                _subtract(shared[a, b], -1.0, fits.equations[k, a, b])
    _invert(shared, fits.inverted, fits.work, fits.statistic[models], fits.information[models])


# Numba compiles a called kernel once alone and again in each caller; an inlined one only there.
@kernel(inline="always")
def _sweep(fits: Regressions, k: int, column: int) -> None:
    """Put a column into model k's regression, unless it is redundant there, or take it out."""
    gram, rows, blocks, swept = fits.gram[k], fits.rows[k], fits.blocks[k], fits.swept[k]
    order, _, n = blocks.shape
    width, lag, source, row = order * n, column // n, column % n, rows[column]
    enters = not swept[column]
    if enters:  # its row is not kept up to date outside S
        for j in range(width):
            row[j] = gram[column, j]
        for i in range(width):
            if swept[i]:
                _subtract(row, gram[column, i], rows[i])
        if not row[column] > COLLINEAR * gram[column, column]:
            return
        for i in range(width):
            if swept[i]:
                row[i] = rows[i, column]
    swept[column], sign = enters, 1.0 if enters else -1.0
    inverse, product = 1.0 / row[column], blocks[lag, order, source]
    for i in range(width):
        if swept[i] and i != column:
            _subtract(rows[i], row[i] * inverse, row)
            rows[i, column] = sign * row[i] * inverse
    fits.variance[k] -= product * product * inverse
    for a in range(order):
        left = row[a * n :]
        _subtract(blocks[a, order], product * inverse, left)
        for b in range(order):
            block, right = blocks[a, b], row[b * n :]
            for s in range(n):
                block[s] -= left[s] * right[s] * inverse
    for j in range(width):
        row[j] *= sign * inverse
    row[column], blocks[lag, order, source] = -inverse, sign * product * inverse
    for a in range(order):
        blocks[a, lag, source] = blocks[lag, a, source] = row[a * n + source]


@kernel(fastmath={"contract"})
def _subtract(out: np.ndarray, factor: float, values: np.ndarray) -> None:
    for j in range(len(out)):
        out[j] -= factor * values[j]


@kernel(inline="always")
def _measure(fits: Regressions, k: int, target: int, support: np.ndarray) -> None:
    """Set model k's statistics, information and normal equations from its swept matrix."""
    blocks, equations, inverted = fits.blocks[k], fits.equations[k], fits.inverted
    statistic, information, weight = fits.statistic[k], fits.information[k], fits.work[0]
    order, _, n = blocks.shape
    # A source in the regression has minus the inverse of its information, and its coefficients.
    for a in range(order):
        for b in range(order + 1):
            sign = -1.0 if b < order else 1.0
            for s in range(n):
                equations[a, b, s] = blocks[a, b, s] * (sign if support[s] else 1.0)
    _invert(equations, inverted, fits.work, statistic, information)

    size = 0
    for column in range(order * n):
        size += fits.swept[k, column]
    variance, least = fits.variance[k], 1e-12 * fits.outer[k, target, target]
    # Bartlett's correction. Without it, thousands of slightly inflated statistics of short series
    # add up to evidence of weak edges.
    corrected = fits.samples[k] - size + 0.5 * order - 1.0
    for s in range(n):
        gain, inside = statistic[s], support[s]
        with_edge = max(variance if inside else variance - gain, least)
        freedom = max(corrected if inside else corrected - order, 0.0)
        precision = 1.0 / information[s] if inside and information[s] > 0.0 else information[s]
        ratio = 1.0 + gain / with_edge
        # Scaled by this, a single model's shared statistic is its own.
        scale = freedom / with_edge * (log(ratio) / (ratio - 1.0) if ratio > 1.0 else 1.0)
        weight[s] = scale if gain > 0.0 else 0.0
        statistic[s], information[s] = scale * gain, freedom * precision / with_edge
    for a in range(order):
        for b in range(order + 1):
            for s in range(n):
                outside, within = equations[a, b, s], inverted[a, b, s]
                equations[a, b, s] = weight[s] * (within if support[s] else outside)


@kernel(fastmath={"contract"})
def _invert(
    blocks: np.ndarray, out: np.ndarray, work: np.ndarray, gain: np.ndarray, size: np.ndarray
) -> None:
    """Turn each source's `[A | c]` into `[A^-1 | A^-1 c]` in `out`, by Gauss-Jordan elimination.

    `gain` becomes `c' A^-1 c` and `size` becomes `det(A)^(1 / order)`; both are 0 if A is singular.
    """
    order, _, n = blocks.shape
    factor, regular = work[1], work[2]
    for a in range(order):
        for b in range(order + 1):
            for s in range(n):
                out[a, b, s] = blocks[a, b, s]
    for s in range(n):
        gain[s], size[s], regular[s] = 0.0, 1.0, 1.0
    for i in range(order):
        for s in range(n):
            usable = out[i, i, s] > _LEAST_PIVOT
            pivot = out[i, i, s] if usable else 1.0
            regular[s] *= 1.0 if usable else 0.0
            size[s] *= pivot if order == 1 else exp(log(pivot) / order)
            factor[s], out[i, i, s] = regular[s] / pivot, 1.0
        for b in range(order + 1):
            for s in range(n):
                out[i, b, s] *= factor[s]
        for a in range(order):
            if a != i:
                for s in range(n):
                    factor[s], out[a, i, s] = out[a, i, s], 0.0
                for b in range(order + 1):
                    for s in range(n):
                        out[a, b, s] -= factor[s] * out[i, b, s]
    for a in range(order):
        for s in range(n):
            gain[s] += regular[s] * blocks[a, order, s] * out[a, order, s]
    for s in range(n):
        size[s] *= regular[s]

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


@kernel
def regress(fits: Regressions, target: int, support: np.ndarray) -> None:
    """Regress `target` on the sources in `support[k, source]`, and measure every edge."""
    models, order, _, n = fits.blocks.shape
    for k in range(models):
        fits.variance[k] = fits.outer[k, target, target]
        for a in range(order):
            for source in range(n):
                column = a * n + source
                fits.swept[k, column] = False
                fits.blocks[k, a, order, source] = fits.cross[k, column, target]
                for b in range(order):
                    fits.blocks[k, a, b, source] = fits.gram[k, column, b * n + source]
        for source in range(n):
            if support[k, source]:
                set_source(fits, k, source, support[k, source])
        measure(fits, k, target, support[k])
    measure_shared(fits)


@kernel(fastmath={"contract"})
def set_source(fits: Regressions, k: int, source: int, present: bool) -> None:
    """Put a source's lags into model k's regression, or take them out."""
    gram, rows, blocks, swept = fits.gram[k], fits.rows[k], fits.blocks[k], fits.swept[k]
    order, _, n = blocks.shape
    width, sign = order * n, 1.0 if present else -1.0
    for lag in range(order):
        column = lag * n + source
        if swept[column] == present:
            continue
        if present:  # its row is not kept up to date outside S
            for j in range(width):
                rows[column, j] = gram[column, j]
            for i in range(width):
                if swept[i]:
                    _subtract(rows[column], gram[column, i], rows[i])
            for i in range(width):
                if swept[i]:
                    rows[column, i] = rows[i, column]
            if not rows[column, column] > COLLINEAR * gram[column, column]:
                continue
        row, swept[column] = rows[column], present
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


@kernel(fastmath={"contract"})
def measure(fits: Regressions, k: int, target: int, support: np.ndarray) -> None:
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


@kernel
def measure_shared(fits: Regressions) -> None:
    """Set the statistics and information of coefficients that all models share."""
    models, order, _, n = fits.blocks.shape
    equations = fits.equations
    for a in range(order):
        for b in range(order + 1):
            for s in range(n):
                equations[models, a, b, s] = 0.0
            for k in range(models):
                _subtract(equations[models, a, b], -1.0, equations[k, a, b])
    _invert(
        equations[models],
        fits.inverted,
        fits.work,
        fits.statistic[models],
        fits.information[models],
    )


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

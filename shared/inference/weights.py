"""Weights that make noisy and quiet subjects alike, so that they can change places in a test."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shared.errors import InputError, listing
from shared.inference.design import Design, orthonormal_basis, residuals

# A block of values has about this many entries, so that it stays in the processor's cache.
BLOCK_ENTRIES = 2**17
# A mean of 30 independent squares is within about a quarter of its expectation. With fewer
# columns, weights from a subject's own values would mostly flatten those values.
FEWEST_COLUMNS = 30
# No subject counts as having less than this share of the mean variance.
SMALLEST_VARIANCE = 0.05


class Weights(NamedTuple):
    """The rows' multipliers for the test and for the effects, and which columns vary at all."""

    test: np.ndarray
    effect: np.ndarray
    varies: np.ndarray


def row_blocks(
    values: np.ndarray, design: Design, columns: slice = slice(None)
) -> Iterator[tuple[slice, np.ndarray]]:
    """Blocks of the columns of `(series, columns)` values, as the design's rows in float64."""
    first, last, _ = columns.indices(values.shape[1])
    width = max(BLOCK_ENTRIES // len(values), 256)
    for start in range(first, last, width):
        where = slice(start, min(start + width, last))
        block = values[:, where].astype(float)
        yield where, block if design.to_rows is None else design.to_rows @ block


def weigh_rows(values: np.ndarray, design: Design, robust: bool = True) -> Weights:
    """One over the root of each row's mean squared residual, with all columns on one scale.

    The test's weights never see the outcome. Those of the effects come from the residuals of the
    whole model, since the others would shrink an effect that many columns share.
    """
    outcome = residuals(design.tested, design.nuisance)
    outcome = orthonormal_basis(outcome / np.abs(outcome).max())
    rounding = 10 * np.finfo(values.dtype).eps
    squares, varies = np.zeros((2, len(outcome))), np.empty(values.shape[1], dtype=bool)
    for where, block in row_blocks(values, design):
        size = np.einsum("ij,ij->j", values[:, where], values[:, where], dtype=float)
        if not np.isfinite(size).all():
            unusable = np.array(design.ids)[~np.isfinite(values[:, where]).all(axis=1)]
            raise InputError(f"Subject {listing(unusable)} has missing or infinite values.")
        left = residuals(block, design.nuisance)
        total = np.einsum("ij,ij->j", left, left)
        varies[where] = total > max(rounding, 1e-12) ** 2 * size
        scale = np.divide(1.0, total, out=np.zeros_like(total), where=varies[where])
        squares[0] += left**2 @ scale
        squares[1] += residuals(left, outcome) ** 2 @ scale
    if not robust or not varies.any():
        return Weights(np.ones(len(outcome)), np.ones(len(outcome)), varies)
    free = 1 - np.sum(design.nuisance**2, axis=1)
    free = np.array([free, free - np.sum(outcome**2, axis=1)])
    test, effect = (
        _weights(own, share, design.noise, varies.sum() >= FEWEST_COLUMNS)
        for own, share in zip(squares, free, strict=True)
    )
    return Weights(test, effect, varies)


def _weights(
    squares: np.ndarray, free: np.ndarray, noise: np.ndarray | None, own: bool
) -> np.ndarray:
    """`free` is one minus the leverage: a row that the model fits exactly says nothing."""
    seen = free > 1e-6
    variance = np.ones(len(squares))
    if squares[seen].sum() <= 0:
        return variance
    variance[seen] = squares[seen] / free[seen]
    variance[seen] /= variance[seen].mean()
    if not own:
        variance = _from_length(variance, seen, noise)
    return np.maximum(variance, SMALLEST_VARIANCE) ** -0.5


def _from_length(variance: np.ndarray, seen: np.ndarray, noise: np.ndarray | None) -> np.ndarray:
    """The least-squares fit of a + b / scans to the variances, with neither a nor b negative."""
    if noise is None or np.ptp(noise[seen]) <= 1e-9 * noise.max():
        return np.ones(len(variance))
    excess = noise / noise[seen].mean() - 1
    slope = excess[seen] @ variance[seen] / (excess[seen] @ excess[seen])
    return 1 + np.clip(slope, 0, 1) * excess

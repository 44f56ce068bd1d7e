"""Thresholding operators: the proximal maps of the sparsity penalties.

The group operators work in place on an array `(groups, size, problems)`: `x[g, :, e]` is one group
and `thresholds[g, e]` its threshold. Independent problems run along the last axis, so the loops
vectorise even when a group has a single entry.
"""

import math

import numpy as np

from shared.kernels.jit import kernel

_TINY = 1e-300


@kernel(inline="always")
def soft(x: float, threshold: float) -> float:
    """Minimise (z - x)^2 / 2 + threshold |z|."""
    return max(x - threshold, 0.0) + min(x + threshold, 0.0)


@kernel
def half(x: float, threshold: float) -> float:
    """Minimise (z - x)^2 / 2 + threshold |z|^(1/2) globally; where two minima tie, return 0."""
    size = abs(x)
    if size <= 1.5 * threshold ** (2.0 / 3.0):
        return 0.0
    if threshold == 0.0:
        return x
    # The largest root of the cubic in sqrt(z), in trigonometric form.
    angle = math.acos(0.25 * threshold * (size / 3.0) ** -1.5)
    return 2.0 / 3.0 * x * (1.0 + math.cos(2.0 / 3.0 * (math.pi - angle)))


@kernel
def group_norms(x: np.ndarray) -> np.ndarray:
    """Return the Euclidean norm of every group, as `(groups, problems)`."""
    groups, size, problems = x.shape
    norms = np.empty((groups, problems))
    for g in range(groups):
        if size == 1:
            for e in range(problems):
                norms[g, e] = abs(x[g, 0, e])
            continue
        for e in range(problems):
            norms[g, e] = 0.0
        for r in range(size):
            for e in range(problems):
                norms[g, e] += x[g, r, e] * x[g, r, e]
        for e in range(problems):
            norms[g, e] = math.sqrt(norms[g, e])
    return norms


@kernel
def group_soft(x: np.ndarray, thresholds: np.ndarray) -> None:
    """Replace each group by the minimiser of |z - x|^2 / 2 + threshold |z|."""
    groups, size, problems = x.shape
    if size == 1:
        for g in range(groups):
            for e in range(problems):
                x[g, 0, e] = soft(x[g, 0, e], thresholds[g, e])
        return
    factor = group_norms(x)
    for g in range(groups):
        for e in range(problems):
            factor[g, e] = max(factor[g, e] - thresholds[g, e], 0.0) / (factor[g, e] + _TINY)
        for r in range(size):
            for e in range(problems):
                x[g, r, e] *= factor[g, e]


@kernel
def group_half(x: np.ndarray, thresholds: np.ndarray) -> None:
    """Replace each group by the global minimiser of |z - x|^2 / 2 + threshold |z|^(1/2)."""
    groups, size, problems = x.shape
    norms = group_norms(x)
    for g in range(groups):
        for e in range(problems):
            factor = half(norms[g, e], thresholds[g, e]) / (norms[g, e] + _TINY)
            for r in range(size):
                x[g, r, e] *= factor

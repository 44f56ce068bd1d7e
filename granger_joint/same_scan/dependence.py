"""Tests over subjects, built on psi(u) = (u^2 - 1) exp(-u^2/2), which measures skew robustly."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtr

from granger_joint.same_scan.scans import Scans

LEAST_UNITS = 4  # with fewer, a t test rests wholly on the units' values being Gaussian


def dependence_p_values(scans: Scans, coef: np.ndarray) -> np.ndarray:
    """Test whether psi of region i's residual covaries with region j's, beyond their correlation.

    A loop of an exciting and an inhibiting arrow leaves no correlation, but it does leave this.
    """
    sparse = csr_array(coef)

    def covariances(block: np.ndarray) -> np.ndarray:
        u = _standardized(block - sparse @ block)
        skewed = _psi(u)
        skewed -= (skewed * u).mean(axis=1, keepdims=True) * u
        return skewed @ u.T / u.shape[1]

    return _t_test(map(covariances, _blocks(scans)))[1]


def direction_p_values(scans: Scans, coef: np.ndarray) -> np.ndarray:
    """Test each one-way arrow of `coef` against its reverse; `(target, source)`, NaN elsewhere.

    Let x be the source, and y the target less its other sources' part, both standardised and
    signed to have positive skew. With r their correlation, sign(r) mean(psi(x) y - psi(y) x) is
    positive for x -> y and negative for y -> x (Hyvarinen and Smith 2013). The p-value is the
    larger of two: that this mean is zero, and that x has no skew. Both are two-sided, because
    the same scans chose the direction. It is 1 if the mean is negative.
    """
    p_values = np.full(coef.shape, np.nan)
    targets, sources = np.nonzero((coef != 0) & (coef.T == 0))
    if not len(targets) or len(scans.units()) - 1 < LEAST_UNITS:
        return p_values
    sparse, weights = csr_array(coef), coef[targets, sources]

    def moments(block: np.ndarray) -> np.ndarray:
        residuals = block - sparse @ block
        u = _standardized(block)
        x, psi_x = u[sources], _psi(u)[sources]
        y = _standardized(residuals[targets] + weights[:, None] * block[sources])
        psi_y = _psi(y)
        products = ((psi_x, x), (psi_y, y), (psi_x, y), (psi_y, x))
        return np.array([np.einsum("at,at->a", *pair) for pair in products]) / block.shape[1]

    by_unit = np.array([moments(block) for block in _blocks(scans)])
    skew_x, skew_y, forward, backward = by_unit.transpose(1, 0, 2)
    contrast = np.sign(skew_x.mean(axis=0)) * forward - np.sign(skew_y.mean(axis=0)) * backward
    mean, p_contrast = _t_test(contrast * np.sign(weights))
    p_skew = _t_test(skew_x)[1]
    p_values[targets, sources] = np.where(mean > 0, np.maximum(p_contrast, p_skew), 1.0)
    return p_values


def _blocks(scans: Scans) -> Iterator[np.ndarray]:
    return (scans.values[:, start:stop] for start, stop in pairwise(scans.units()))


def _standardized(rows: np.ndarray) -> np.ndarray:
    centred = rows - rows.mean(axis=1, keepdims=True)
    variance = np.einsum("it,it->i", centred, centred) / rows.shape[1]
    # A stimulus can be constant within a block of time.
    centred /= np.sqrt(np.maximum(variance, 1e-20))[:, None]
    return centred


def _psi(u: np.ndarray) -> np.ndarray:
    square = u * u
    return (square - 1) * np.exp(-0.5 * square)


def _t_test(by_unit: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The mean over units and its two-sided p-value, holding one unit at a time."""
    count, total, squares = 0, np.zeros(1), np.zeros(1)
    for values in by_unit:
        count, total, squares = count + 1, total + values, squares + values**2
    mean = total / count
    if count < LEAST_UNITS:
        return mean, np.ones_like(mean)
    variance = np.maximum(squares / count - mean**2, 1e-20) / (count - 1)
    return mean, 2 * stdtr(count - 1, -np.abs(mean) / np.sqrt(variance))

"""Signed effects and their intervals, by weighted least squares."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import stdtrit

from shared.inference.design import Design, residuals
from shared.inference.weights import Weights, row_blocks
from shared.storage import record


@record
@dataclass(frozen=True, eq=False)
class Effects:
    """The effects on each column, as arrays of shape (contrasts, columns).

    Attributes
    ----------
    estimate, low, high, se : ndarray
        A group's adjusted difference from the first, or the slope on a number, in the values'
        units; its interval; and its standard error.
    size, size_low, size_high : ndarray
        The same without units: Cohen's d for groups, the partial correlation for a number.
    size_se : ndarray
        The standard error of a size near 0.
    """

    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray
    se: np.ndarray
    size: np.ndarray
    size_low: np.ndarray
    size_high: np.ndarray
    size_se: np.ndarray


def weighted_basis(design: Design, weights: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the weighted sites and confounders."""
    return np.linalg.qr(weights[:, None] * design.nuisance)[0]


def estimate_effects(
    values: np.ndarray, design: Design, weights: Weights, confidence: float, robust: bool
) -> Effects:
    """Regress each column on the outcome, the sites and the confounders.

    Robust standard errors are HC2, summed within families or people, with Satterthwaite's degrees
    of freedom. They hold when groups differ in variance. The others are those of ordinary least
    squares.
    """
    w = weights.effect[:, None]
    basis = weighted_basis(design, weights.effect)
    outcome = residuals(w * design.tested, basis)
    influence = np.linalg.pinv(outcome)
    basis = np.hstack([basis, np.linalg.qr(outcome)[0]])
    free = np.maximum(1 - np.sum(basis**2, axis=1), 1e-9)
    cluster, rows = design.exchange.cluster, np.arange(len(w))
    totals = [sparse.csr_array((own / np.sqrt(free), (cluster, rows))) for own in influence]
    estimate, variance = np.empty((2, len(influence), values.shape[1]))
    sd = np.empty(values.shape[1])
    for where, block in row_blocks(values, design):
        block *= w
        estimate[:, where] = influence @ block
        left = residuals(block, basis)
        sd[where] = np.sqrt(weights.effect**-2 @ left**2 / design.df)
        for k, total in enumerate(totals):
            scores = total @ left
            variance[k, where] = np.einsum("ij,ij->j", scores, scores)
    df = np.full((len(influence), 1), float(design.df))
    if robust:
        shares = np.array([np.bincount(cluster, own**2) for own in influence])
        df[:, 0] = np.clip(shares.sum(axis=1) ** 2 / np.sum(shares**2, axis=1) - 1, 1, design.df)
    else:
        variance = np.sum(influence**2, axis=1)[:, None] * sd**2
    estimate, se = np.where(weights.varies, [estimate, np.sqrt(variance)], 0.0)
    return _standardize(estimate, se, sd, stdtrit(df, (1 + confidence) / 2), design)


def _standardize(
    estimate: np.ndarray, se: np.ndarray, sd: np.ndarray, quantile: np.ndarray, design: Design
) -> Effects:
    unit = 1.0
    if design.groups is None:
        unit = np.linalg.norm(residuals(design.tested, design.nuisance)) / np.sqrt(design.df)
    scale = np.divide(unit, sd, out=np.zeros_like(sd), where=sd > 0)
    size, size_se = estimate * scale, se * scale
    # The standard deviation is estimated too (Hedges and Olkin 1985).
    margin = quantile * np.sqrt(size_se**2 + size**2 / (2 * design.df))
    sizes = np.array([size, size - margin, size + margin])
    if design.groups is None:
        sizes /= np.sqrt(1 + sizes**2)
    low, high = estimate - quantile * se, estimate + quantile * se
    return Effects(estimate, low, high, se, sizes[0], sizes[1], sizes[2], size_se)

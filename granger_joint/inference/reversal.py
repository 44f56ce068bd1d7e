"""The time-reversal test of every arrow (after Haufe et al. 2013), with regional delays removed.

Lagged covariances are the sum of a symmetric part, which reversing time leaves alone, and an
antisymmetric part, whose sign it flips. Measurement noise and correlation within a scan make only
the first. So the first may choose which arrows to favour and which sign to expect, and the second
still gives a valid test of them.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from granger_joint.inference.covariances import dense_fit

# A priori, the sd of a region's term in the delay model. A delay of 1 s gives about this much at
# 2 s a scan. It keeps the model from explaining arrows away by delays of many seconds.
DELAY_SD = 0.2
# The delay model is linear, so this share of what it removes counts as an error that no number of
# subjects averages out. It is the least of 0, 0.15 and 0.3 that held "uneven responses" nulls.
DELAY_MISFIT = 0.15
# How fast a pair loses its say in the delay model. Of 0, 1 and 10, this kept the most true arrows
# of a simulated VAR, and the null cohorts did not change.
SURPRISE_COST = 10.0
# The share of the error rate that all arrows get alike, however small their symmetric part.
EVEN_SHARE = 0.3
# The model of the variances is itself estimated, from correlated rows and columns. However well it
# fits, it counts as one more arrow's worth of data for this many regions. Without that limit, 10%
# of null cohorts of 12 regions had a supported arrow.
REGIONS_PER_PRIOR_ARROW = 25


class Delays:
    """Least squares for the asymmetry that regions' delays cause.

    With a delay d for each region, the antisymmetric part at any lag is, to first order,
    (d_i - d_j) times the correlation C_ij. The symmetric part at lag 2 serves as a second such
    term, for responses that differ in shape.
    """

    def __init__(self, products: np.ndarray) -> None:
        n_scans = products[0, 0, 0]
        symmetric = (products[:3] + products[:3].mT) / (2 * n_scans)
        self._bases = symmetric[[0, 2]]
        self._weighted = self._bases * _pair_weights(symmetric[0], symmetric[1])
        normal = np.block([[_laplacian(a * b) for b in self._bases] for a in self._weighted])
        # A difference of two correlations has a variance of about 2 / N.
        ridge = 2 / n_scans / DELAY_SD**2
        self._inverse = np.linalg.inv(normal + ridge * np.eye(len(normal)))

    def explain(self, asymmetry: np.ndarray) -> np.ndarray:
        """The fitted part of `asymmetry`, `(order, source, target)`."""
        order, n, _ = asymmetry.shape
        moments = np.einsum("lij,bij->lbi", asymmetry, self._weighted).reshape(order, -1)
        terms = (moments @ self._inverse).reshape(order, -1, n)
        outgoing = np.einsum("lbi,bij->lij", terms, self._bases)
        return outgoing - outgoing.mT


def _pair_weights(correlation: np.ndarray, lag_one: np.ndarray) -> np.ndarray:
    """Near 1 for pairs whose correlation fades as the regions' own does, as it would if delayed.

    Other pairs are likely to hold an arrow, and should not be mistaken for a delay.
    """
    own = np.diag(lag_one)
    surprise = lag_one - correlation * (own[:, None] + own) / 2
    return correlation**2 / (correlation**2 + SURPRISE_COST * surprise**2 + 1e-12)


def _laplacian(weights: np.ndarray) -> np.ndarray:
    return np.diag(weights.sum(axis=1)) - weights


@dataclass(frozen=True)
class Evidence:
    """Sums over independent units (subjects or blocks of time). Arrays are `[source, target]`."""

    n_units: int
    total: np.ndarray  # of the units' scores, which are positive where time's direction matters
    squares: np.ndarray
    removed: np.ndarray  # the scores that the delays took away
    n_fits: int
    symmetric: np.ndarray  # the symmetric parts' mean squared score over lags, summed over fits

    def __add__(self, other: "Evidence") -> "Evidence":
        return Evidence(*(getattr(self, name) + value for name, value in vars(other).items()))

    def p_values(self) -> np.ndarray:
        """One-sided p-values of the mean score, by a moderated t test."""
        mean = self.total / self.n_units
        variance = (self.squares - self.n_units * mean**2) / (self.n_units - 1)
        variance, df = moderated_variance(variance, self.n_units - 1)
        misfit = DELAY_MISFIT * self.removed / self.n_units
        return special.stdtr(df, -mean / np.sqrt(variance / self.n_units + misfit**2))

    def weights(self) -> np.ndarray:
        """Each arrow's share of the error rate. The shares sum to 1."""
        other = ~np.eye(len(self.total), dtype=bool)
        # For one fit this is the squared score, so a weight is half its ceiling at a score of 4.
        excess = (self.symmetric - self.n_fits) / np.sqrt(self.n_fits) + 1
        promise = special.expit(excess / 4 - 4) * other
        return EVEN_SHARE * other / other.sum() + (1 - EVEN_SHARE) * promise / promise.sum()


def gather_evidence(
    pooled: np.ndarray, units: Iterable[np.ndarray], order: int, delays: Delays
) -> Evidence:
    """Score each unit against the symmetric part of `pooled`. Both are `lagged_products`."""
    fit = dense_fit((pooled + pooled.mT) / 2, order)
    squared = 2 * fit.scores**2  # a symmetric part has half a coefficient's variance
    direction = fit.scores / np.maximum(np.linalg.norm(fit.scores, axis=0), np.finfo(float).tiny)

    def score(asymmetry: np.ndarray) -> np.ndarray:
        partial = fit.inverse @ asymmetry.reshape(len(fit.inverse), -1)
        return np.einsum("lst,lst->st", direction, partial.reshape(direction.shape))

    n_units, (total, squares) = 0, np.zeros((2, *pooled.shape[1:]))
    for products in units:
        asymmetry = _asymmetry(products, order)
        scores = score(asymmetry - delays.explain(asymmetry))
        n_units, total, squares = n_units + 1, total + scores, squares + scores**2
    removed = score(delays.explain(_asymmetry(pooled, order)))
    return Evidence(n_units, total, squares, removed, 1, squared.mean(axis=0))


def _asymmetry(products: np.ndarray, order: int) -> np.ndarray:
    return products[1 : order + 1] - products[1 : order + 1].mT


def moderated_variance(variance: np.ndarray, df: int) -> tuple[np.ndarray, float]:
    """Shrink each arrow's variance towards a product of its source's and its target's (Smyth 2004).

    Returns the variances and their degrees of freedom. The better the product fits, the more it
    counts.
    """
    n = len(variance)
    variance = np.maximum(variance, 1e-12)  # subjects may be copies of each other
    other = ~np.eye(n, dtype=bool)
    residual_df, most = n * (n - 1) - (2 * n - 1), df * n / REGIONS_PER_PRIOR_ARROW
    if residual_df < 10:  # too few arrows to judge the model by
        return variance, df
    logs = np.log(variance)
    rows, columns = logs.mean(axis=1, where=other), logs.mean(axis=0, where=other)
    fitted = rows[:, None] + columns - rows.mean()
    excess = np.sum((logs - fitted) ** 2, where=other) / residual_df - special.polygamma(1, df / 2)
    # The inverse of the trigamma function at y is close to 1 / y + 1 / 2.
    fitted_df = 2 / max(excess, 1e-6) + 1
    prior = np.exp(fitted - _log_bias(df) + _log_bias(fitted_df))
    prior_df = min(fitted_df, most)
    return (prior_df * prior + df * variance) / (prior_df + df), prior_df + df


def _log_bias(df: float) -> float:
    """The mean log of a chi-square variable over its degrees of freedom."""
    return float(special.digamma(df / 2) - np.log(df / 2))


def weighted_q_values(p_values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weighted Benjamini-Hochberg q-values (Genovese et al. 2006), for weights that sum to 1.

    A cell of weight 0 is not tested, and gets 1.
    """
    tested = weights > 0
    ratios = p_values[tested] / weights[tested]
    rank = np.argsort(ratios)
    stepped = ratios[rank] / np.arange(1, len(rank) + 1)
    ratios[rank] = np.minimum.accumulate(stepped[::-1])[::-1]
    q_values = np.ones(p_values.shape)
    q_values[tested] = np.minimum(ratios, 1.0)
    return q_values

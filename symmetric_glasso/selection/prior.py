"""Empirical Bayes odds that an entry of the precision matrix is zero, or tied to its homologue.

A lasso estimate K is de-biased to 2K - K S K, whose entries are roughly normal about the truth.
An entry and its homologue are then both zero, one zero, different, or tied; the share of each
case, and of each size of effect, is learnt from all entries of their kind by EM. So a brain with
few ties gets little fusion. The odds only set weights: they are not calibrated probabilities.
"""

import numpy as np
from scipy.special import chdtrc, ndtr

from symmetric_glasso.penalty import Symmetry, entry_kinds

# The variances of the effects, in squared standard errors: doubling from barely detectable.
EFFECTS = np.array([2.0, 4.0, 8.0, 16.0]) ** 2
EM_STEPS = 100  # a fixed number keeps the weights continuous in the data
INDEPENDENCE_LEVEL = 0.01  # the chance that white noise is allowed any edge
# The effective n is an estimate. With thousands of correlations, an error of a few percent in it
# would decide the test of their sum of squares, which therefore allows for 20%.
SAMPLE_SIZE_SLACK = 1.2


def posterior_odds(
    S: np.ndarray, n: float, symmetry: Symmetry, pilot: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the odds of a zero, the odds of a tie, and the standard error of each entry."""
    sandwich = pilot @ S @ pilot
    sandwich = (sandwich + sandwich.T) / 2
    estimate = 2 * pilot - sandwich
    error = np.sqrt((np.outer(sandwich.diagonal(), sandwich.diagonal()) + sandwich**2) / n)
    mirror, order = symmetry.mirror, np.arange(len(S))
    # The covariance of entries ij and i'j' is (K_ii' K_jj' + K_ij' K_i'j) / n.
    partners = sandwich[order, mirror]
    covariance = (np.outer(partners, partners) + sandwich[:, mirror] * sandwich[mirror]) / n

    zero, tied = np.ones_like(S), np.ones_like(S)
    linked = symmetry.fused | symmetry.forced
    own_partner = (mirror[:, None] == order) & (order[:, None] < order)
    for group in (own_partner, np.triu(~linked, 1) & ~own_partner):
        i, j = np.nonzero(group)
        zero[i, j] = zero[j, i] = _odds_of_no_effect(estimate[i, j] / error[i, j])

    block = np.minimum(order, mirror)
    # One entry of each homologous pair: in a left row, and no earlier than its transpose.
    first = np.isin(order, symmetry.pairs[:, 0])[:, None] & (block[:, None] <= block)
    for kind, entries in entry_kinds(len(S), symmetry.pairs).items():
        i, j = np.nonzero(entries & linked & first)
        k, m = mirror[i], mirror[j]
        x, y = estimate[i, j], estimate[k, m]
        noise = error[i, j] ** 2, covariance[i, j], error[k, m] ** 2
        if kind == "vertex":
            odds = _odds_of_no_effect((x - y) / np.sqrt(noise[0] - 2 * noise[1] + noise[2]))
        else:
            zero_x, zero_y, odds = _odds_of_pairs(x, y, *noise)
            zero[i, j], zero[j, i], zero[k, m], zero[m, k] = zero_x, zero_x, zero_y, zero_y
        tied[i, j] = tied[j, i] = tied[k, m] = tied[m, k] = odds
    return zero, tied, error


def are_independent(S: np.ndarray, n: float) -> bool:
    """Whether neither the largest correlation nor their sum of squares stands out from noise."""
    deviation = np.sqrt(S.diagonal())
    correlations = (S / np.outer(deviation, deviation))[np.triu_indices(len(S), 1)]
    largest = np.arctanh(min(np.abs(correlations).max(), 1 - 1e-12)) * np.sqrt(max(n - 3, 1.0))
    p_largest = 2 * ndtr(-largest) * len(correlations)
    p_sum = chdtrc(len(correlations), (n - 1) * (correlations @ correlations) / SAMPLE_SIZE_SLACK)
    return bool(min(p_largest, p_sum) > INDEPENDENCE_LEVEL / 2)


def _odds_of_no_effect(z: np.ndarray) -> np.ndarray:
    variances = np.r_[1.0, 1 + EFFECTS]
    posterior = _posterior(-(z[:, None] ** 2 / variances + np.log(variances)) / 2)
    return _odds(posterior[:, 0])


def _odds_of_pairs(
    x: np.ndarray, y: np.ndarray, xx: np.ndarray, xy: np.ndarray, yy: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the odds that x is zero, that y is zero, and that they are tied but not zero."""
    cases = np.array([[1, 0, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1]])  # x, y, both, tied
    effects = np.vstack([np.zeros(3), np.kron(cases, EFFECTS[:, None])])
    unit = np.sqrt(xx * yy)[:, None]
    a, b, c = (noise[:, None] / unit + effects[:, k] for k, noise in enumerate((xx, xy, yy)))
    x, y, determinant = x[:, None], y[:, None], a * c - b * b
    distance = (c * x * x - 2 * b * x * y + a * y * y) / (determinant * unit)
    posterior = _posterior(-(distance + np.log(determinant)) / 2)
    only_x, only_y, _, tied = posterior[:, 1:].reshape(-1, 4, len(EFFECTS)).sum(axis=2).T
    return _odds(posterior[:, 0] + only_y), _odds(posterior[:, 0] + only_x), _odds(tied)


def _posterior(loglikelihood: np.ndarray) -> np.ndarray:
    """Return each row's probability of each column's case. The first case is the null."""
    likelihood = np.exp(loglikelihood - loglikelihood.max(axis=1, keepdims=True))
    n_cases = likelihood.shape[1]
    # One imagined entry for the null and one for the rest keep small problems regular.
    imagined = np.r_[1.0, np.full(n_cases - 1, 1 / (n_cases - 1))]
    shares = imagined / 2
    for _ in range(EM_STEPS):
        shares = shares * ((1 / (likelihood @ shares)) @ likelihood) + imagined
        shares /= shares.sum()
    return likelihood * shares / (likelihood @ shares)[:, None]


def _odds(probability: np.ndarray) -> np.ndarray:
    return probability / np.maximum(1 - probability, 1e-12)

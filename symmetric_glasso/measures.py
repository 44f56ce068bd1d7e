"""What is read off a precision matrix: partial correlations, and two measures of symmetry."""

import numpy as np

from symmetric_glasso.penalty import Symmetry
from symmetric_glasso.solver import minimise

# The penalty of the graphical lasso behind `similarity`. It is the same for everyone, so that no
# selection adds noise. On ADHD-200, 0.06 and 0.1 are equally reliable between scans.
SIMILARITY_PENALTY = 0.06


def partial_correlation(precision: np.ndarray) -> np.ndarray:
    """Return -K_ij / sqrt(K_ii K_jj), with ones on the diagonal."""
    deviation = np.sqrt(precision.diagonal())
    result = 0.0 - precision / np.outer(deviation, deviation)
    np.fill_diagonal(result, 1.0)
    return result


def symmetry_index(precision: np.ndarray, symmetry: Symmetry) -> float:
    """Return the share of tied edges among the edges that could be tied; NaN without any."""
    tieable = np.triu(precision != 0, 1) & (symmetry.fused | symmetry.forced)
    return float(symmetry.ties(precision)[tieable].mean()) if tieable.any() else np.nan


def similarity(covariance: np.ndarray, pairs: np.ndarray) -> float:
    """Correlate the partial correlations within the left hemisphere with their right homologues.

    They come from a graphical lasso of the standardised series, which knows nothing of the pairs.
    The result is NaN with fewer than three pairs, or if a hemisphere has no edge.
    """
    if len(pairs) < 3:
        return np.nan
    size, deviation = len(covariance), np.sqrt(covariance.diagonal())
    penalty = Symmetry.of(size, []).penalty(SIMILARITY_PENALTY * (1 - np.eye(size)), 0.0)
    fit = minimise(covariance / np.outer(deviation, deviation), penalty, tol=1e-3)
    partial = partial_correlation(fit.precision)
    i, j = np.triu_indices(len(pairs), 1)
    left, right = (partial[side[i], side[j]] for side in pairs.T)
    if not (fit.converged and np.ptp(left) and np.ptp(right)):
        return np.nan
    return float(np.corrcoef(left, right)[0, 1])

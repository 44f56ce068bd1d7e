"""The measures of connectivity, each from one subject's centred scans."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from diff_networks.features.dens import dens_clime, perturbed

LARGEST_CORRELATION = 0.999
SMALLEST_SHRINKAGE = 1e-4
LOG_SHRINKAGE = 0.4


@lru_cache(maxsize=4)
def _upper(n: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(n, 1)


def edge_values(matrices: np.ndarray) -> np.ndarray:
    """The entries above the diagonal, row by row, of the last two axes."""
    rows, columns = _upper(matrices.shape[-1])
    return matrices[..., rows, columns]


def edge_matrices(values: np.ndarray, diagonal: float = 0) -> np.ndarray:
    """The symmetric matrices of `edge_values`."""
    n = round((1 + np.sqrt(1 + 8 * values.shape[-1])) / 2)
    rows, columns = _upper(n)
    matrices = np.full((*values.shape[:-1], n, n), diagonal, dtype=values.dtype)
    matrices[..., rows, columns] = matrices[..., columns, rows] = values
    return matrices


def matrix_function(matrix: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Apply `function` to the eigenvalues of a symmetric matrix."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return (vectors * function(eigenvalues)) @ vectors.T


def fisher_partial(precision: np.ndarray) -> np.ndarray:
    """Fisher's z of each edge's partial correlation; 0 at a region without a positive diagonal."""
    diagonal = precision.diagonal()
    scale = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
    partial = edge_values(-precision * np.outer(scale, scale))
    return np.arctanh(np.clip(partial, -LARGEST_CORRELATION, LARGEST_CORRELATION))


def shrunk_correlation(scans: np.ndarray, shrinkage: float | None = None) -> np.ndarray:
    """The correlation matrix moved towards the identity, by default as far as Ledoit and Wolf's."""
    n_scans, n_regions = scans.shape
    scaled = scans / np.linalg.norm(scans, axis=0)
    correlation = scaled.T @ scaled
    if shrinkage is None:
        # scikit-learn's estimate, from the correlation at hand and so at a tenth of its cost.
        squares = np.vdot(correlation, correlation)
        noise = np.sum(np.sum(scaled**2, axis=1) ** 2) - squares / n_scans
        shrinkage = np.clip(noise / max(squares - n_regions, 1e-300), SMALLEST_SHRINKAGE, 1.0)
    return (1 - shrinkage) * correlation + shrinkage * np.eye(n_regions)


def _partial(scans: np.ndarray) -> np.ndarray:
    return fisher_partial(np.linalg.inv(shrunk_correlation(scans)))


def _clime(scans: np.ndarray) -> np.ndarray:
    covariance = _correlation(scans) * (1 - 1 / len(scans))
    return fisher_partial(dens_clime(perturbed(covariance))[0])


def _log(scans: np.ndarray) -> np.ndarray:
    return edge_values(matrix_function(shrunk_correlation(scans, LOG_SHRINKAGE), np.log))


def _correlation(scans: np.ndarray) -> np.ndarray:
    return shrunk_correlation(scans, 0.0)


# Each gives one value per edge, or a matrix if it has an entry in `referenced.REFERENCED`.
MEASURES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "debiased": _correlation,
    "partial": _partial,
    "clime": _clime,
    "tangent": shrunk_correlation,
    "log": _log,
}

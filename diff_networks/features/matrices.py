"""Symmetric matrices, and their edges as one row of values."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

# Fisher's z is then at most 3.8, so that two copies of one region cannot give infinity.
LARGEST_CORRELATION = 0.999


@lru_cache(maxsize=4)
def _upper(n: int) -> np.ndarray:
    """The place of each edge in a flattened matrix."""
    return np.ravel_multi_index(np.triu_indices(n, 1), (n, n))


@lru_cache(maxsize=4)
def edge_numbers(n: int) -> np.ndarray:
    """The number of the edge at each place of an `(n, n)` matrix, and 0 on the diagonal."""
    numbers = np.zeros((n, n), dtype=np.intp)
    numbers.flat[_upper(n)] = np.arange(n * (n - 1) // 2)
    return numbers + numbers.T


def edge_values(matrices: np.ndarray) -> np.ndarray:
    """The entries above the diagonal, row by row, of the last two axes."""
    n = matrices.shape[-1]
    return np.take(matrices.reshape(*matrices.shape[:-2], n * n), _upper(n), axis=-1)


def count_regions(n_edges: int) -> int:
    """The number of regions that have this many edges between them."""
    return round((1 + np.sqrt(1 + 8 * n_edges)) / 2)


def edge_matrices(values: np.ndarray, diagonal: float = 0) -> np.ndarray:
    """The symmetric matrices of `edge_values`."""
    n = count_regions(values.shape[-1])
    matrices = np.take(values, edge_numbers(n), axis=-1)
    matrices[..., np.arange(n), np.arange(n)] = diagonal
    return matrices


def matrix_function(matrix: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Apply `function` to the eigenvalues of a symmetric matrix."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return (vectors * function(eigenvalues)) @ vectors.T


def fisher_z(correlations: np.ndarray) -> np.ndarray:
    """Fisher's z, kept finite."""
    return np.arctanh(np.clip(correlations, -LARGEST_CORRELATION, LARGEST_CORRELATION))


def fisher_partial(precision: np.ndarray) -> np.ndarray:
    """Fisher's z of each edge's partial correlation; 0 at a region without a positive diagonal."""
    diagonal = precision.diagonal()
    scale = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
    return fisher_z(edge_values(-precision * np.outer(scale, scale)))

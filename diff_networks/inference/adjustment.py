"""Linear adjustment for a site's intercept and confounders."""

import numpy as np

# What is left of a column is rounding, if it is below this share of the column.
ROUNDING = 1e-11


def inverse_norms(adjusted: np.ndarray, original: np.ndarray) -> np.ndarray:
    """1 / each column's norm, or 0 where what is left of the original column is only rounding."""
    norms, sizes = (np.sqrt(np.einsum("ij,ij->j", each, each)) for each in (adjusted, original))
    return 1 / np.where(norms > ROUNDING * sizes, norms, np.inf)


def nuisance_basis(confounders: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span the intercept and one site's (subjects, columns)."""
    centred = confounders - confounders.mean(axis=0)
    intercept = np.full(len(centred), len(centred) ** -0.5)
    scaled = np.column_stack([intercept, centred * inverse_norms(centred, confounders)])
    vectors, singular, _ = np.linalg.svd(scaled, full_matrices=False)
    return vectors[:, singular > 1e-8]


def residualise(columns: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """The part of each column that the basis does not explain."""
    explained = basis @ (basis.T @ columns)
    return np.subtract(columns, explained, out=explained)

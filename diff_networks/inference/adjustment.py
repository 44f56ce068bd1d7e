"""Linear adjustment for a site's intercept and confounders."""

import numpy as np

from diff_networks.solver.problem import Sample


def site_slices(sample: Sample) -> list[slice]:
    """Each site's subjects."""
    return [slice(*ends) for ends in zip(sample.bounds[:-1], sample.bounds[1:], strict=True)]


def inverse_norms(centred: np.ndarray, original: np.ndarray) -> np.ndarray:
    """1 / each row's norm, or 0 where what is left of the original row is only rounding."""
    norms, sizes = (np.sqrt(np.einsum("ij,ij->i", rows, rows)) for rows in (centred, original))
    return 1 / np.where(norms > 1e-11 * sizes, norms, np.inf)


def nuisance_basis(free: np.ndarray) -> np.ndarray:
    """Orthonormal rows that span one site's (n_free, subjects) intercept and confounders."""
    centred = free - free.mean(axis=1, keepdims=True)
    scaled = centred * inverse_norms(centred, free)[:, None]
    scaled[0] = free.shape[1] ** -0.5
    _, singular, directions = np.linalg.svd(scaled, full_matrices=False)
    return directions[singular > 1e-8]


def residualise(rows: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """The part of each row that the basis does not explain."""
    explained = (rows @ basis.T) @ basis
    return np.subtract(rows, explained, out=explained)

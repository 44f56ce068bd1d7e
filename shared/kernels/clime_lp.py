"""CLIME (Cai, Liu and Luo 2011): a sparse precision matrix from one linear programme a column."""

import numpy as np
from numpy.typing import ArrayLike

from shared.errors import InputError
from shared.kernels.clime_simplex import solve_columns
from shared.parallel import one_blas_thread
from shared.parallel.threads import fit_threads

STALLED_PIVOTS = 50


def clime(
    S: ArrayLike, lam: float, symmetrize: bool = True, n_jobs: int | None = None
) -> np.ndarray:
    """Estimate the inverse of the covariance matrix `S` by CLIME, exactly.

    Column j minimises |b|_1 subject to |S b - e_j|_inf <= lam. `symmetrize` then keeps, of each
    two mirrored entries, the one of smaller magnitude. `n_jobs` threads share the columns.

    If `S` is singular, small penalties have no solution: the `InputError` names one that has.
    """
    return clime_path(S, [lam], symmetrize, n_jobs)[0]


def clime_path(
    S: ArrayLike, lams: ArrayLike, symmetrize: bool = True, n_jobs: int | None = None
) -> np.ndarray:
    """`clime` at each of `lams`, as (penalties, n, n), for the cost of the smallest alone."""
    covariance = _checked_covariance(S)
    with fit_threads(n_jobs):
        path = clime_columns(covariance, np.arange(len(covariance)), lams).transpose(0, 2, 1)
    return keep_smaller(path) if symmetrize else np.ascontiguousarray(path)


@one_blas_thread()
def clime_columns(
    S: np.ndarray, columns: np.ndarray, lams: ArrayLike, inverse: np.ndarray | None = None
) -> np.ndarray:
    """Some columns' solutions for a symmetric `S`, as (penalties, columns, n).

    With the `inverse` of S they are followed up from lam = 0, the shorter way to dense ones.
    """
    penalties = np.asarray(lams, dtype=float)
    if penalties.ndim != 1 or not penalties.size or not np.all(penalties >= 0):
        raise InputError(f"CLIME's penalty must be a number of at least 0, not {penalties}.")
    order = np.argsort(-penalties if inverse is None else penalties, kind="stable")
    stops = np.minimum(penalties[order], 1.0)
    scale = np.abs(S).max() or 1.0
    first = None if inverse is None else np.ascontiguousarray((inverse + inverse.T) * (scale / 2))
    path = np.zeros((len(penalties), len(columns), len(S)))
    scaled = np.ascontiguousarray(S / scale)
    reached = solve_columns(scaled, columns.astype(np.int64), stops, path, STALLED_PIVOTS, first)
    if inverse is not None and not np.all(reached == stops[-1]):
        return clime_columns(S, columns, penalties)  # S is too near singular to start there
    if np.isnan(reached).any():
        raise InputError(
            f"The covariance matrix is too ill-conditioned for CLIME at lam={stops[-1]:g}. "
            "Use a larger penalty, or add a small constant to the diagonal."
        )
    if reached.max() > stops[-1]:
        works = min(np.ceil(reached.max() * 1001) / 1000, 1.0)
        raise InputError(
            f"CLIME is infeasible at this penalty, because the covariance matrix is singular or "
            f"nearly so (fewer scans than regions, or band-passed series): lam={works:g} works. "
            "To go lower, add a small constant to the diagonal."
        )
    path /= scale
    return path if np.all(np.diff(order) > 0) else path[np.argsort(order)]


def keep_smaller(matrices: np.ndarray) -> np.ndarray:
    """Symmetrise the last two axes by the entry of smaller magnitude; the upper one wins ties."""
    mirrored = np.swapaxes(matrices, -1, -2)
    smaller = np.where(np.abs(matrices) <= np.abs(mirrored), matrices, mirrored)
    lower = np.tri(matrices.shape[-1], k=-1, dtype=bool)
    return np.where(lower, np.swapaxes(smaller, -1, -2), smaller)


def _checked_covariance(S: ArrayLike) -> np.ndarray:
    covariance = np.asarray(S, dtype=float)
    if covariance.ndim != 2 or covariance.shape[0] != covariance.shape[1] or not covariance.size:
        raise InputError(f"CLIME needs a square covariance matrix, not shape {covariance.shape}.")
    if not np.isfinite(covariance).all():
        raise InputError("The covariance matrix holds NaN or infinite values.")
    if np.abs(covariance - covariance.T).max() > 1e-6 * np.abs(covariance).max():
        raise InputError("The covariance matrix is not symmetric.")
    return (covariance + covariance.T) / 2

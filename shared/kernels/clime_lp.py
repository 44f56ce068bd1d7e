"""CLIME (Cai, Liu and Luo 2011): a sparse precision matrix from one linear programme a column."""

import numpy as np
from numpy.typing import ArrayLike

from shared.checks import check_covariance
from shared.errors import InputError
from shared.kernels.clime_simplex import solve_columns
from shared.parallel import one_blas_thread
from shared.parallel.threads import fit_threads

# After this many pivots without progress the slower rule that cannot cycle takes over.
STALLED_PIVOTS = 50


def clime(
    S: ArrayLike, lam: float, symmetrize: bool = True, n_jobs: int | None = None
) -> np.ndarray:
    r"""Estimate the inverse of a covariance matrix by CLIME, exactly.

    Column :math:`j` minimises :math:`\|b\|_1` subject to
    :math:`\|S b - e_j\|_\infty \le \lambda`.
    These linear programmes are solved by the parametric simplex method, so zeros are exact.

    Parameters
    ----------
    S : array-like of shape (n, n)
        A covariance or correlation matrix.
    lam : float
        The bound, from 0 (the plain inverse) to 1 (all zeros).
    symmetrize : bool, default=True
        Keep, of each two mirrored entries, the one of smaller magnitude.
    n_jobs : int or None, default=None
        The number of threads that share the columns; -1 is all cores.

    Returns
    -------
    ndarray of shape (n, n)
        The sparse precision matrix. It need not be positive definite.

    Raises
    ------
    InputError
        If `S` is singular and `lam` is too small to have a solution. It names one that has.

    References
    ----------
    Cai T, Liu W, Luo X (2011). A constrained l1 minimization approach to sparse precision matrix
    estimation. Journal of the American Statistical Association 106, 594-607.

    Examples
    --------
    >>> clime([[1.0, 0.5, 0.25], [0.5, 1.0, 0.5], [0.25, 0.5, 1.0]], 0.1).round(2)
    array([[ 1.13, -0.47,  0.  ],
           [-0.47,  1.37, -0.47],
           [ 0.  , -0.47,  1.13]])
    """
    return clime_path(S, [lam], symmetrize, n_jobs)[0]


def clime_path(
    S: ArrayLike, lams: ArrayLike, symmetrize: bool = True, n_jobs: int | None = None
) -> np.ndarray:
    """`clime` at each of `lams`, as (penalties, n, n), for the cost of the smallest alone."""
    covariance = check_covariance(S)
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

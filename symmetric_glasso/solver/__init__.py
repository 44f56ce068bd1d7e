"""Solvers of the symmetric graphical lasso, and the maximum likelihood refit."""

import warnings
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from shared import errors
from shared.checks import check_covariance, check_settings, choice, count, number, optional
from shared.errors import InputError
from shared.parallel import one_blas_thread
from symmetric_glasso.penalty import PAPER_SYMMETRIES, Penalty, Symmetry
from symmetric_glasso.solver.admm import admm
from symmetric_glasso.solver.descent import block_descent, run_sweeps
from symmetric_glasso.solver.optimality import Solution, assess

__all__ = ["SOLVERS", "SOLVER_RULES", "Solution", "minimise", "refit", "solve"]

SOLVERS: dict[str, Callable[..., Solution]] = {"descent": block_descent, "admm": admm}
SOLVER_RULES = {"solver": choice(*SOLVERS), "tol": number(above=0), "max_iter": optional(count(1))}
# A refit that needs more than this is all but singular, if it exists at all.
MAX_REFIT_SWEEPS = 200


@one_blas_thread()
def solve(
    S: ArrayLike,
    lam1: ArrayLike,
    lam2: ArrayLike,
    tol: float = 1e-9,
    *,
    pairs: Sequence[Sequence[int]] | np.ndarray | None = None,
    symmetries: str | Iterable[str] = PAPER_SYMMETRIES,
    force: str | Iterable[str] = (),
    solver: str = "descent",
    max_iter: int | None = None,
) -> np.ndarray:
    """Solve the symmetric graphical lasso at given penalties.

    The precision matrix K minimises equation (5) of the paper::

        -logdet K + tr(S K) + lam1 |K|_1 + lam2 |K_LL - K_RR|_1

    Both norms run over whole matrices, diagonals included. A sweep costs about p times the number
    of edges.

    Parameters
    ----------
    S : array-like of shape (p, p)
        A covariance matrix.
    lam1, lam2 : float or array-like of shape (p, p)
        The penalties for sparsity and for symmetry, for all entries or for each. An infinite one
        forces a zero or a tie. From lam1 = max `|S_ij|` off the diagonal there is no edge.
    tol : float, default=1e-9
        The KKT violation at which to stop. It has no units and is about the relative error of K;
        the duality gap is about tol^2 / 2.
    pairs : array-like of shape (n_pairs, 2), default=None
        Left and right indices. With None the left regions come first, then their homologues.
    symmetries : sequence of str, default=("vertex", "inside")
        The kinds that lam2 encourages. "across" adds `lam2 |K_LR - K_RL|_1`.
    force : sequence of str, default=()
        The kinds of symmetry that must hold exactly.
    solver : {"descent", "admm"}, default="descent"
        Block coordinate ascent on the dual, or the paper's ADMM.
    max_iter : int, default=None
        None allows 2,000 sweeps, or 10,000 iterations of ADMM.

    Returns
    -------
    ndarray of shape (p, p)
        The precision matrix, with exact zeros and exact ties.

    References
    ----------
    Ranciati S, Roverato A, Luati A (2021). Fused graphical lasso for brain networks with
    symmetries. Journal of the Royal Statistical Society, Series C 70, 1299-1322.

    Examples
    --------
    >>> from symmetric_glasso import solve
    >>> S = [[1, 0.5, 0, 0], [0.5, 1, 0, 0], [0, 0, 1, 0.4], [0, 0, 0.4, 1]]
    >>> K = solve(S, lam1=0.1, lam2=0.1)
    >>> bool(K[0, 1] == K[2, 3] != 0)
    True
    """
    check_settings({"solver": solver, "tol": tol, "max_iter": max_iter}, SOLVER_RULES)
    covariance = _check_semidefinite(S)
    size = len(covariance)
    lasso, fusion = _check_penalty(lam1, "lam1", size), _check_penalty(lam2, "lam2", size)
    if pairs is None and size % 2 and not fusion.any() and not force:
        pairs = []
    symmetry = Symmetry.of(size, pairs, symmetries, force)
    penalty = symmetry.penalty(lasso, fusion)
    if np.isinf(penalty.lasso.diagonal()).any():
        raise InputError("lam1 must be finite on the diagonal.")
    if fusion.ndim and (penalty.fusion != symmetry.mirrored(penalty.fusion)).any():
        raise InputError("lam2 must be the same for an entry and its homologue.")
    if (covariance.diagonal() <= 0).any():
        raise InputError(f"Variable {covariance.diagonal().argmin()} has no variance in S.")
    solution = minimise(covariance, penalty, tol, solver, max_iter)
    if not solution.converged:
        warnings.warn(
            f"The solver stopped with a KKT violation of {solution.violation:.2g}, above tol = "
            f"{tol:g}. Raise max_iter, or lam1 if S is nearly singular.",
            errors.ConvergenceWarning,
            stacklevel=2,
        )
    return solution.precision


def minimise(
    S: np.ndarray,
    penalty: Penalty,
    tol: float,
    solver: str = "descent",
    max_iter: int | None = None,
    start: Solution | None = None,
) -> Solution:
    """Minimise -logdet K + tr(S K) + penalty(K) for a checked, symmetric S."""
    if not (penalty.lasso.any() or penalty.fusion.any()):
        return _unpenalised(S, penalty, tol)
    return SOLVERS[solver](S, penalty, tol, max_iter, start)


def refit(
    S: np.ndarray, symmetry: Symmetry, fit: Solution, tol: float, start: Solution | None = None
) -> Solution:
    """Return the maximum likelihood estimate with the zeros and ties of `fit` (an RCON model).

    With few observations it may not exist. A converged result proves that it does.
    """
    constraints = symmetry.constraints(fit.precision)
    estimate = run_sweeps(S, constraints, tol, MAX_REFIT_SWEEPS, start or fit)
    if estimate.converged or estimate.iterations == MAX_REFIT_SWEEPS:
        return estimate
    return run_sweeps(S, constraints, tol, MAX_REFIT_SWEEPS, None)


def _unpenalised(S: np.ndarray, penalty: Penalty, tol: float) -> Solution:
    scale = np.sqrt(np.outer(S.diagonal(), S.diagonal()))
    if np.linalg.eigvalsh(S / scale)[0] > 1e-10:
        inverse = np.linalg.inv(S / scale) / scale
        solution = assess(S, penalty, (inverse + inverse.T) / 2, tol, 0)
        if solution is not None:
            return solution
    raise InputError("The covariance matrix is singular, so lam1 must be above 0.")


def _check_semidefinite(S: ArrayLike) -> np.ndarray:
    matrix = check_covariance(S)
    try:
        np.linalg.cholesky(matrix + np.diag(1e-4 * np.abs(matrix.diagonal()) + 1e-300))
    except np.linalg.LinAlgError:
        raise InputError("S has a negative eigenvalue, so it is not a covariance matrix.") from None
    return matrix


def _check_penalty(value: ArrayLike, name: str, size: int) -> np.ndarray:
    penalty = np.asarray(value, dtype=float)
    if penalty.shape not in ((), (size, size)) or not (penalty >= 0).all():
        raise InputError(f"{name} must be a number or a {size} x {size} matrix, not negative.")
    if (penalty != penalty.T).any():
        raise InputError(f"{name} must be symmetric.")
    return penalty

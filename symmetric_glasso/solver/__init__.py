"""Solvers of the symmetric graphical lasso, and the maximum likelihood refit."""

import warnings
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from shared import errors
from shared.errors import InputError
from shared.parallel import one_blas_thread
from symmetric_glasso.penalty import PAPER_SYMMETRIES, Penalty, Symmetry
from symmetric_glasso.solver.admm import admm
from symmetric_glasso.solver.descent import block_descent, run_sweeps
from symmetric_glasso.solver.optimality import Solution, assess

__all__ = ["SOLVERS", "Solution", "minimise", "refit", "solve"]

SOLVERS: dict[str, Callable[..., Solution]] = {"descent": block_descent, "admm": admm}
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
    """Return the precision matrix K that minimises equation (5) of Ranciati et al.:

        -logdet K + tr(S K) + lam1 |K|_1 + lam2 |K_LL - K_RR|_1.

    Both norms run over whole matrices, diagonals included. Zeros and ties are exact.

    Parameters
    ----------
    S : (p, p) covariance matrix.
    lam1, lam2 : numbers, or symmetric (p, p) matrices with a penalty for each entry. An infinite
        penalty forces a zero or a tie.
    tol : the KKT violation at which to stop. It has no units and is about the relative error of
        K; the duality gap is about tol^2 / 2.
    pairs : (left, right) indices. None: the left regions come first, then their homologues.
    symmetries : any of "vertex", "inside" and "across" (which adds lam2 |K_LR - K_RL|_1).
    force : the kinds of symmetry that must hold exactly.
    solver : "descent", or the paper's "admm".
    """
    covariance = _check_covariance(S)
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
    if solver not in SOLVERS:
        raise InputError(f"solver must be one of {', '.join(SOLVERS)}; got {solver!r}.")
    if not tol > 0:
        raise InputError(f"tol must be positive; got {tol}.")
    if max_iter is not None and max_iter < 1:
        raise InputError(f"max_iter must be at least 1; got {max_iter}.")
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


def _check_covariance(S: ArrayLike) -> np.ndarray:
    matrix = np.asarray(S, dtype=float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise InputError(f"S must be a square covariance matrix; got shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise InputError("S holds NaN or infinite values.")
    if np.abs(matrix - matrix.T).max() > 1e-6 * np.abs(matrix).max():
        raise InputError("S is not symmetric.")
    matrix = np.ascontiguousarray((matrix + matrix.T) / 2)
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

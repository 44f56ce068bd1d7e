"""Zhu and Li's (2018) non-convex estimator of two groups' spatial precision matrices.

With R_g the mean correlation matrix of group g and a_g its share of the subjects, it minimises

    sum_g a_g [tr(R_g O_g) - logdet O_g + lam1 sum_{i != j} min(|O_gij|, tau)]
        + min_g(a_g) lam2 sum_{i != j} min(|O_.ij|_2, tau)

as a sequence of group graphical lassos, each sparing the entries that the last one put above tau.
"""

import warnings
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri

from diff_networks.selection import assign_folds
from shared.errors import ConvergenceWarning
from shared.parallel import one_blas_thread

Penalties = tuple[tuple[float, float], ...]

# The paper gives no settings, so these are ours. The penalties are in units of
# sqrt(log(regions) / scans of a group), and tau lies below the simulation's smallest weight, 0.3.
GRID = tuple(product((0.5, 0.1), (1.5, 1.0, 0.6, 0.3)))
TRUNCATION = 0.2
N_FOLDS = 3
MAX_ROUNDS, MAX_STEPS = 10, 2000
# A gradient step costs a quarter of an ADMM step, but real scans need far more of them.
ILL_CONDITIONED = 50.0
# ADMM's step: the fastest of those tried on ADHD-200.
RHO = 0.15


def zhu_li(
    correlations: np.ndarray, y: np.ndarray, n_scans: int, seed: int, grid: Penalties = GRID
) -> np.ndarray:
    """The precisions of controls and cases, (2, n, n), tuned by the held-out likelihood."""
    best = select_penalties(correlations, y, n_scans, seed, grid)
    return precision_path(correlations, y, n_scans, (best,))[0]


@one_blas_thread()
def select_penalties(
    correlations: np.ndarray, y: np.ndarray, n_scans: int, seed: int, grid: Penalties = GRID
) -> tuple[float, float]:
    """The point of `grid` under which held-out subjects are likeliest."""
    if len(grid) == 1:
        return grid[0]
    share, losses = np.bincount(y) / len(y), np.zeros(len(grid))
    fold = assign_folds(y, np.ones(len(y), dtype=bool), N_FOLDS, np.random.default_rng(seed))
    for k in range(N_FOLDS):
        train, test = (_means(correlations[part], y[part]) for part in (fold != k, fold == k))
        losses += [_loss(fit, test, share)[0] for fit in _path(train, y, n_scans, grid, 1e-2)]
    return grid[np.argmin(losses)]


@one_blas_thread()
def precision_path(
    correlations: np.ndarray, y: np.ndarray, n_scans: int, penalties: Penalties
) -> np.ndarray:
    """The precisions of controls and cases at each (lam1, lam2), as (penalties, 2, n, n)."""
    return np.array(list(_path(_means(correlations, y), y, n_scans, penalties, 1e-3)))


def _means(correlations: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.array([correlations[y == group].mean(axis=0) for group in (0, 1)])


def _path(
    R: np.ndarray, y: np.ndarray, n_scans: int, penalties: Penalties, tol: float
) -> Iterator[np.ndarray]:
    share, convex = np.bincount(y) / len(y), None
    unit = np.sqrt(np.log(R.shape[1]) / (n_scans * np.bincount(y).min()))
    for lam1, lam2 in penalties:
        fit, convex = solve_truncated(R, share, lam1 * unit, lam2 * unit, tol, convex)
        yield fit


def solve_truncated(
    R: np.ndarray,
    share: np.ndarray,
    lam1: float,
    lam2: float,
    tol: float,
    start: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The estimate, and that of the first round, which is convex and can start the next fit."""
    identity = np.eye(R.shape[1])
    each = share[:, None, None] * lam1 * (1 - identity)
    group = share.min() * lam2 * (1 - identity)
    tol *= share.min() * (lam1 + lam2)
    start = np.array([identity, identity]) if start is None else start
    group_glasso = admm if np.linalg.cond(R).max() > ILL_CONDITIONED else proximal_gradient
    fit = convex = group_glasso(R, share, each, group, start, tol)
    before = np.ones((3, *identity.shape), dtype=bool)
    for _ in range(MAX_ROUNDS):
        small = np.abs([*fit, np.hypot(*fit)]) <= TRUNCATION
        if (small == before).all():
            break
        fit, before = group_glasso(R, share, each * small[:2], group * small[2], fit, tol), small
    return fit, convex


def proximal_gradient(
    R: np.ndarray,
    share: np.ndarray,
    each: np.ndarray,
    group: np.ndarray,
    start: np.ndarray,
    tol: float,
) -> np.ndarray:
    """The group graphical lasso by Barzilai-Borwein steps, to a KKT violation of `tol`."""
    fit, step = start, 1.0
    loss, factors = _loss(fit, R, share)
    gradient = _gradient(factors, R, share)
    for _ in range(MAX_STEPS):
        while True:
            trial = _prox(fit - step * gradient, step * each, step * group)
            move = trial - fit
            value, factors = _loss(trial, R, share)
            if value <= loss + np.vdot(gradient, move) + np.vdot(move, move) / (2 * step) + 1e-11:
                break
            step /= 2
        turn = _gradient(factors, R, share) - gradient
        fit, loss, gradient = trial, value, gradient + turn
        if np.abs(turn - move / step).max() <= tol:
            return fit
        step = np.vdot(move, turn) / np.vdot(turn, turn)
    return _unconverged(fit)


def admm(
    R: np.ndarray,
    share: np.ndarray,
    each: np.ndarray,
    group: np.ndarray,
    start: np.ndarray,
    tol: float,
) -> np.ndarray:
    """The same problem by over-relaxed ADMM, which ill-conditioning slows far less."""
    rho, weight = RHO, share[:, None, None]
    fit = start
    bound = each + group
    dual = np.clip(weight * (np.linalg.inv(fit) - R), -bound, bound) / rho
    for step in range(1, MAX_STEPS):
        eigenvalues, vectors = np.linalg.eigh(rho * (fit - dual) - weight * R)
        roots = (eigenvalues + np.sqrt(eigenvalues**2 + 4 * rho * share[:, None])) / (2 * rho)
        dual += 1.7 * (vectors * roots[:, None]) @ vectors.transpose(0, 2, 1) - 0.7 * fit
        fit = _prox(dual, each / rho, group / rho)
        dual -= fit
        factors = _loss(fit, R, share)[1] if step % 5 == 0 else []
        if factors and np.abs(_gradient(factors, R, share) + rho * dual).max() <= tol:
            return fit
    return _unconverged(fit)


def _prox(values: np.ndarray, each: np.ndarray, group: np.ndarray) -> np.ndarray:
    shrunk = values - np.clip(values, -each, each)
    size = np.sqrt(shrunk[0] ** 2 + shrunk[1] ** 2)
    return shrunk * (np.maximum(size - group, 0.0) / np.maximum(size, 1e-300))


def _unconverged(fit: np.ndarray) -> np.ndarray:
    message = f"A group graphical lasso did not converge in {MAX_STEPS} steps."
    warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return fit


def _loss(fit: np.ndarray, R: np.ndarray, share: np.ndarray) -> tuple[float, list[np.ndarray]]:
    """The weighted negative log-likelihood, infinite outside the positive definite matrices."""
    total, factors = 0.0, []
    for precision, correlation, weight in zip(fit, R, share, strict=True):
        factor, failed = dpotrf(precision.T, lower=True)
        if failed:
            return np.inf, []
        total += weight * (np.vdot(correlation, precision) - 2 * np.log(factor.diagonal()).sum())
        factors.append(factor)
    return total, factors


def _gradient(factors: list[np.ndarray], R: np.ndarray, share: np.ndarray) -> np.ndarray:
    gradient = np.empty_like(R)
    for g, factor in enumerate(factors):
        lower = dpotri(factor, lower=True)[0]
        inverse = lower + lower.T
        np.fill_diagonal(inverse, lower.diagonal())
        gradient[g] = share[g] * (R[g] - inverse)
    return gradient

"""The order, the penalty by cross-validation over blocks of time, and scores along a path."""

import numpy as np

from granger_joint.moments import Moments
from granger_joint.refit import Refitter, untied
from granger_joint.selection.order import Subjects, candidate_orders, order_criteria
from granger_joint.sparse_var.blocks import pooled
from granger_joint.sparse_var.significance import ridge_path
from granger_joint.sparse_var.solver import Norm
from shared.parallel import parallel_map, progress

Curve = tuple[np.ndarray, np.ndarray]  # descending penalties per sample, and held-out errors

# Both grids reach from an all but empty fit to all but least squares, on standardised series.
_SPARSE_GRID = np.geomspace(1, 1e-4, 61) * (1 + 1e-9)  # rounding must not let the first edge in
_RIDGE_GRID = np.geomspace(1e3, 1e-6, 55)
_ROUGH_TOL = 1e-4  # enough for prediction errors and for the order in which pairs enter
_STRETCH = 5  # penalties solved between two looks at the curve
_OVERFITTED = 1.02  # the path ends at this many times the least error, well above its jitter


def pooled_order(subjects: Subjects) -> int:
    """The order that the joint estimators would choose for all these subjects as one group."""
    together = np.zeros(len(subjects), dtype=int)
    orders = candidate_orders(subjects, together)
    return orders[int(np.argmin(order_criteria(subjects, together, orders, None, False)))]


def sparse_grid(moments: Moments, norm: Norm) -> np.ndarray:
    """Penalties over four decades, down from the one that leaves nothing."""
    return norm.largest_penalty(moments) * _SPARSE_GRID


def cross_validate_ridge(blocks: Moments, penalize_self: bool) -> Curve:
    """Predict each block from a ridge fit to the others."""
    penalties = np.diagonal(pooled(blocks).gram[0]).mean() * _RIDGE_GRID
    errors = np.zeros(len(penalties))
    for fold in range(len(blocks.n_samples)):
        held_out = blocks.take([fold])
        fits = ridge_path(pooled(blocks, without=fold), penalties, penalize_self)
        errors += [held_out.residual_variance(coef).mean() for coef in fits]
    return penalties, errors / len(blocks.n_samples)


def cross_validate_lasso(
    blocks: Moments, norm: Norm, refit: bool, n_jobs: int | None, verbose: bool
) -> Curve:
    """Predict each block from a fit to the others, down the path until the fits overfit."""
    grid, errors = sparse_grid(pooled(blocks), norm), np.empty(0)
    for start in progress(range(0, len(grid), _STRETCH), description="penalties", verbose=verbose):
        common = (blocks, norm, refit, grid[start : start + _STRETCH])
        folds = parallel_map(_held_out_errors, range(len(blocks.n_samples)), common, n_jobs)
        errors = np.append(errors, np.mean(folds, axis=0))
        if errors[-2:].min() > _OVERFITTED * errors.min():
            break
    return grid[: len(errors)], errors


def _held_out_errors(
    fold: int, blocks: Moments, norm: Norm, refit: bool, penalties: np.ndarray
) -> list[float]:
    training, held_out = pooled(blocks, without=fold), blocks.take([fold])
    refitter, errors = Refitter(training), []
    for coef, _ in norm.path(training, penalties, _ROUGH_TOL):
        fit, determined = (
            refitter(untied(np.asarray(coef[None].any(axis=1)))) if refit else (coef, True)
        )
        errors.append(float(held_out.residual_variance(fit).mean()) if determined else np.inf)
    return errors


def fit_at(moments: Moments, norm: Norm, penalty: float, tol: float) -> tuple[np.ndarray, bool]:
    """The coefficients at one penalty, and whether they converged."""
    warm_up = sparse_grid(moments, norm)[::10]
    *_, last = norm.path(moments, np.append(warm_up[warm_up > 2 * penalty], penalty), tol)
    return last


def entry_penalties(moments: Moments, norm: Norm, lowest: float) -> np.ndarray:
    """For each pair `[source, target]`, the largest penalty at which it is non-zero.

    Between two points of the grid, and below `lowest`, a pair's gradient places it: that is
    where it would enter if the other coefficients stayed as they are.
    """
    grid = sparse_grid(moments, norm)
    penalties = np.append(grid[grid > lowest], [lowest] if lowest > grid[-1] else [])
    entered = np.eye(moments.shape[2], dtype=bool)
    entry = np.zeros(entered.shape)
    for penalty, (coef, _) in zip(
        penalties, norm.path(moments, penalties, _ROUGH_TOL), strict=True
    ):
        new = coef.any(axis=0) & ~entered
        entry[new] = np.maximum(entry[new], penalty)
        entered |= new
        if entered.all():
            break
        entry[~entered] = np.minimum(norm.pair_slopes(moments, coef), penalty)[~entered]
    return entry

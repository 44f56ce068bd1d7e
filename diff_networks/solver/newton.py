"""Damped proximal Newton steps on working sets, until the KKT conditions hold.

The objective is  sum_i weight_i [log(1 + exp(logit_i)) - y_i logit_i] + penalty. With
`least_squares`, the bracket is replaced by its second-order expansion at logit 0.
See `descent` for the layout of the arrays.
"""

import numpy as np

from diff_networks.solver.descent import (
    FREE_RIDGE,
    Penalty,
    minimise_model,
    penalty_value,
    site_range,
)
from shared.kernels.jit import kernel
from shared.kernels.mcp import row_norm, sparse_group_mcp_violation

SMALLEST_CURVATURE = 1e-6


@kernel(fastmath={"reassoc", "contract"})
def logits(X: np.ndarray, bounds: np.ndarray, coef: np.ndarray) -> np.ndarray:
    """Each subject's linear predictor."""
    out = np.zeros(X.shape[1])
    for a in range(len(coef)):
        for m in range(coef.shape[1]):
            value = coef[a, m]
            if value != 0.0:
                for i in site_range(bounds, m):
                    out[i] += value * X[a, i]
    return out


@kernel
def _loss(
    logit: np.ndarray, y: np.ndarray, weight: np.ndarray, least_squares: bool, residual: np.ndarray
) -> float:
    """The loss; `residual` gets weight (y - probability)."""
    total = 0.0
    for i in range(len(y)):
        if least_squares:
            total += weight[i] * (4 * y[i] - 2 - logit[i]) ** 2 / 8
            residual[i] = weight[i] * (y[i] - 0.5 - logit[i] / 4)
            continue
        odds = np.exp(-abs(logit[i]))
        total += weight[i] * (np.log1p(odds) + max(logit[i], 0.0) - y[i] * logit[i])
        residual[i] = weight[i] * (y[i] - (1.0 if logit[i] > 0 else odds) / (1.0 + odds))
    return total


@kernel(fastmath={"reassoc", "contract"})
def _correlate(
    X: np.ndarray,
    bounds: np.ndarray,
    residual: np.ndarray,
    coef: np.ndarray,
    n_free: int,
    ridge: float,
    descent: np.ndarray,
) -> None:
    """Minus the gradient of the loss and the ridge terms."""
    for a in range(len(X)):
        for m in range(coef.shape[1]):
            total = -(FREE_RIDGE if a < n_free else ridge) * coef[a, m]
            for i in site_range(bounds, m):
                total += X[a, i] * residual[i]
            descent[a, m] = total


@kernel
def _violations(
    coef: np.ndarray, descent: np.ndarray, n_free: int, penalty: Penalty, out: np.ndarray
) -> float:
    worst = 0.0
    for a in range(len(coef)):
        if a < n_free:
            out[a] = row_norm(descent, a)
        else:
            out[a] = sparse_group_mcp_violation(coef, descent, a, penalty[0])
        if not out[a] <= worst:
            worst = out[a]
    return worst


@kernel
def _working_set(coef: np.ndarray, violation: np.ndarray, n_free: int, floor: float) -> np.ndarray:
    """The variables in use, and about as many again of those that press hardest to enter."""
    used, low, high = 0, floor, 0.0
    for a in range(len(coef)):
        if a < n_free or row_norm(coef, a) > 0:
            violation[a] = np.inf
            used += 1
        else:
            high = max(high, violation[a])
    most, cutoff = 2 * used + 30, floor
    for _ in range(20):
        count = 0
        for a in range(len(violation)):
            count += violation[a] >= cutoff
        if count > most:
            low = cutoff
        elif cutoff == floor or 4 * count > 3 * most:
            break
        else:
            high = cutoff
        cutoff = (low + high) / 2
    chosen, count = np.empty(len(coef), np.int64), 0
    for a in range(len(coef)):
        if violation[a] >= cutoff:
            chosen[count] = a
            count += 1
    return chosen[:count]


@kernel
def _take_rows(source: np.ndarray, rows: np.ndarray) -> np.ndarray:
    out = np.empty((len(rows), source.shape[1]))
    for a in range(len(rows)):
        for i in range(source.shape[1]):
            out[a, i] = source[rows[a], i]
    return out


@kernel
def _newton(
    X: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray,
    least_squares: bool,
    bounds: np.ndarray,
    coef: np.ndarray,
    n_free: int,
    penalty: Penalty,
    tol: float,
    max_steps: int,
) -> int:
    """Solve on a working set, in place. Returns the number of steps taken."""
    residual, model_residual, hessian = np.empty(len(y)), np.empty(len(y)), np.empty(len(y))
    descent, trial, violation = np.empty(coef.shape), np.empty(coef.shape), np.empty(len(coef))
    objective = _loss(logits(X, bounds, coef), y, weight, least_squares, residual)
    objective += penalty_value(coef, n_free, penalty)
    # At damping 1 the curvature is 1/4, which lies above the loss's everywhere: a sure descent.
    damping = 0.0
    for step in range(max_steps):
        _correlate(X, bounds, residual, coef, n_free, penalty[1], descent)
        worst = _violations(coef, descent, n_free, penalty, violation)
        if worst <= tol:
            return step
        for i in range(len(y)):
            error = abs(residual[i]) / weight[i]
            exact = 0.25 if least_squares else max(error * (1.0 - error), SMALLEST_CURVATURE)
            hessian[i] = weight[i] * (exact + damping * (0.25 - exact))
            model_residual[i] = residual[i]
        for a in range(len(coef)):
            for m in range(coef.shape[1]):
                trial[a, m] = coef[a, m]
        minimise_model(X, bounds, hessian, model_residual, trial, n_free, penalty, 0.03 * worst)
        value = _loss(logits(X, bounds, trial), y, weight, least_squares, model_residual)
        value += penalty_value(trial, n_free, penalty)
        if value <= objective * (1 + 1e-14):
            objective, damping = value, damping / 4
            residual, model_residual = model_residual, residual
            for a in range(len(coef)):
                for m in range(coef.shape[1]):
                    coef[a, m] = trial[a, m]
        else:
            damping = min(max(8 * damping, 0.01), 1.0)
    return max_steps


@kernel
def solve(
    X: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray,
    least_squares: bool,
    bounds: np.ndarray,
    coef: np.ndarray,
    descent: np.ndarray,
    known: bool,
    n_free: int,
    penalty: Penalty,
    tol: float,
    max_steps: int,
) -> tuple[float, float]:
    """Improve `coef` in place; return the largest KKT violation and the loss.

    `descent` ends as minus the gradient. If it is `known` at the start, as along a path, one
    pass over all of X is saved.
    """
    residual, violation = np.empty(len(y)), np.empty(len(coef))
    level = penalty[0][0] + penalty[0][1]
    while True:
        loss = _loss(logits(X, bounds, coef), y, weight, least_squares, residual)
        if not known:
            _correlate(X, bounds, residual, coef, n_free, penalty[1], descent)
        worst = _violations(coef, descent, n_free, penalty, violation)
        if not worst > tol or max_steps <= 0:
            return worst, loss
        rows = _working_set(coef, violation, n_free, -0.15 * level)
        # A full set may have left violators out, and is not worth solving to the end.
        full = worst > 0.5 * level
        goal = max(0.9 * tol, 0.05 * worst if full else 0.0)
        subset = _take_rows(coef, rows)
        steps = _newton(
            _take_rows(X, rows),
            y,
            weight,
            least_squares,
            bounds,
            subset,
            n_free,
            penalty,
            goal,
            max_steps,
        )
        for a in range(len(rows)):
            for m in range(coef.shape[1]):
                coef[rows[a], m] = subset[a, m]
        max_steps -= max(steps, 1)
        known = False

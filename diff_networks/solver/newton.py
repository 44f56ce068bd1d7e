"""Damped proximal Newton steps on working sets, until the KKT conditions hold.

The objective is  sum_i weight_i [log(1 + exp(logit_i)) - y_i logit_i] + penalty. With
`least_squares`, the bracket is replaced by its second-order expansion at logit 0.
See `descent` for the layout of the arrays.
"""

from typing import NamedTuple

import numpy as np

from diff_networks.solver.descent import (
    FREE_RIDGE,
    Penalty,
    minimise_model,
    penalty_value,
    site_range,
    weighted_design,
)
from diff_networks.solver.passes import Standardised, correlate_all, entry_violations, standardise
from shared.kernels.jit import kernel
from shared.kernels.mcp import row_norm, sparse_group_mcp_violation

# Keeps the model strictly convex when a subject is classified with certainty.
SMALLEST_CURVATURE = 1e-6
# These three were tuned for speed on the ADHD-200 path. Any values give the KKT conditions.
# A model is solved to this share of the violation.
MODEL_ACCURACY = 0.03
# A working set takes in variables that are within this share of the penalty from entering,
NEAR_ENTRY = 0.15
# and at most twice those in use plus this many.
SPARE_VARIABLES = 30


class State(NamedTuple):
    """What a fit keeps between penalties. The first `n_free` variables always count as in use."""

    coef: np.ndarray  # (variables, sites)
    descent: np.ndarray  # (sites, variables), minus the gradient of the loss at `coef`
    X: np.ndarray  # (variables, subjects), standardised where `ready`
    ready: np.ndarray


@kernel(fastmath={"reassoc", "contract"})
def logits(X: np.ndarray, rows: np.ndarray, bounds: np.ndarray, coef: np.ndarray) -> np.ndarray:
    """Each subject's linear predictor, from the coefficients of the variables `rows`."""
    out = np.zeros(X.shape[1])
    for a in range(len(coef)):
        row = rows[a]
        for m in range(coef.shape[1]):
            value = coef[a, m]
            if value != 0.0:
                for i in site_range(bounds, m):
                    out[i] += value * X[row, i]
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
    X: np.ndarray, rows: np.ndarray, bounds: np.ndarray, residual: np.ndarray, descent: np.ndarray
) -> None:
    for a in range(len(rows)):
        row = rows[a]
        for m in range(descent.shape[1]):
            total = 0.0
            for i in site_range(bounds, m):
                total += X[row, i] * residual[i]
            descent[a, m] = total


@kernel
def _largest_violation(
    coef: np.ndarray, descent: np.ndarray, n_free: int, penalty: Penalty
) -> float:
    worst, smooth = 0.0, np.empty(coef.shape)
    for a in range(len(coef)):
        for m in range(coef.shape[1]):
            smooth[a, m] = descent[a, m] - (FREE_RIDGE if a < n_free else penalty[1]) * coef[a, m]
        if a < n_free:
            violation = row_norm(smooth, a)
        else:
            violation = sparse_group_mcp_violation(coef, smooth, a, penalty[0])
        if not violation <= worst:
            worst = violation
    return worst


@kernel
def rows_in_use(coef: np.ndarray, n_free: int) -> np.ndarray:
    """The free variables, and the others that have a coefficient."""
    rows, count = np.empty(len(coef), np.int64), n_free
    for a in range(n_free):
        rows[a] = a
    flat = coef.reshape(coef.size)
    for k in range(np.uint64(n_free * coef.shape[1]), np.uint64(len(flat))):
        if flat[k] != 0.0 and rows[count - 1] != np.int64(k) // coef.shape[1]:
            rows[count] = np.int64(k) // coef.shape[1]
            count += 1
    return rows[:count]


@kernel
def _working_set(violation: np.ndarray, most: int, floor: float, high: float) -> np.ndarray:
    """The variables above `floor`, or by bisection up to `high` nearly `most` of the largest."""
    low, cutoff = floor, floor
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
    chosen, count = np.empty(len(violation), np.int64), 0
    for a in range(len(violation)):
        if violation[a] >= cutoff:
            chosen[count] = a
            count += 1
    return chosen[:count]


@kernel
def _take(state: State, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """These variables' coefficients and descent, both as (rows, sites)."""
    shape = (len(rows), state.coef.shape[1])
    coef, descent = np.empty(shape), np.empty(shape)
    for a in range(shape[0]):
        for m in range(shape[1]):
            coef[a, m], descent[a, m] = state.coef[rows[a], m], state.descent[m, rows[a]]
    return coef, descent


@kernel
def _newton(
    state: State,
    rows: np.ndarray,
    bounds: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray,
    least_squares: bool,
    residual: np.ndarray,
    loss: float,
    n_free: int,
    penalty: Penalty,
    tol: float,
    max_steps: int,
) -> tuple[int, float]:
    """Solve on a working set, updating `state.coef` and `residual`. Returns steps and loss."""
    X = state.X
    coef, descent = _take(state, rows)
    trial, trial_residual, hessian = np.empty(coef.shape), np.empty(len(y)), np.empty(len(y))
    objective = loss + penalty_value(coef, n_free, penalty)
    # At damping 1 the curvature is 1/4, which lies above the loss's everywhere: a sure descent.
    damping = 0.0
    for step in range(max_steps):
        worst = _largest_violation(coef, descent, n_free, penalty)
        if worst <= tol:
            return step, loss
        for i in range(len(y)):
            error = abs(residual[i]) / weight[i]
            exact = 0.25 if least_squares else max(error * (1.0 - error), SMALLEST_CURVATURE)
            hessian[i] = weight[i] * (exact + damping * (0.25 - exact))
        for a in range(len(coef)):
            for m in range(coef.shape[1]):
                trial[a, m] = coef[a, m]
        Z, padded, norms = weighted_design(X, rows, bounds, hessian)
        minimise_model(Z, padded, norms, descent, trial, n_free, penalty, MODEL_ACCURACY * worst)
        trial_loss = _loss(logits(X, rows, bounds, trial), y, weight, least_squares, trial_residual)
        value = trial_loss + penalty_value(trial, n_free, penalty)
        if not value <= objective * (1 + 1e-14):
            damping = min(max(8 * damping, 0.01), 1.0)
            continue
        objective, loss, damping = value, trial_loss, damping / 4
        for i in range(len(y)):
            residual[i] = trial_residual[i]
        for a in range(len(coef)):
            for m in range(coef.shape[1]):
                state.coef[rows[a], m] = coef[a, m] = trial[a, m]
        _correlate(X, rows, bounds, residual, descent)
    return max_steps, loss


@kernel
def solve(
    data: Standardised,
    y: np.ndarray,
    weight: np.ndarray,
    least_squares: bool,
    state: State,
    n_free: int,
    penalty: Penalty,
    tol: float,
    max_steps: int,
) -> tuple[float, float]:
    """Improve `state` in place; return the largest KKT violation and the loss."""
    residual, violation = np.empty(len(y)), np.empty(len(state.coef))
    level, bounds = penalty[0][0] + penalty[0][1], data.bounds
    loss = np.nan
    while True:
        used = rows_in_use(state.coef, n_free)
        coef, descent = _take(state, used)
        if np.isnan(loss):
            standardise(data, used, state.X, state.ready)
            loss = _loss(logits(state.X, used, bounds, coef), y, weight, least_squares, residual)
        entry_violations(state.descent, penalty[0], violation)
        for a in used:
            violation[a] = 0.0
        entering = 0.0
        for a in range(len(violation)):
            if violation[a] > entering:
                entering = violation[a]
        worst = max(_largest_violation(coef, descent, n_free, penalty), entering)
        if not worst > tol or max_steps <= 0:
            return worst, loss

        for a in used:
            violation[a] = np.inf
        most = 2 * len(used) + SPARE_VARIABLES
        rows = _working_set(violation, most, -NEAR_ENTRY * level, entering)
        standardise(data, rows, state.X, state.ready)
        # Far from the solution the set may have left violators out, and is solved only roughly.
        goal = max(0.9 * tol, 0.05 * worst if worst > 0.5 * level else 0.0)
        steps, loss = _newton(
            state,
            rows,
            bounds,
            y,
            weight,
            least_squares,
            residual,
            loss,
            n_free,
            penalty,
            goal,
            max_steps,
        )
        max_steps -= max(steps, 1)
        correlate_all(data, residual, state.descent)


@kernel
def predict_logits(data: Standardised, coef: np.ndarray, n_free: int) -> np.ndarray:
    """The linear predictors of the subjects of `data`, who need not be those of the fit."""
    out = np.zeros(len(data.subjects))
    for row in rows_in_use(coef, n_free):
        for m in range(coef.shape[1]):
            centre, slope = data.mean[m, row], data.inverse_sd[m, row] * coef[row, m]
            for i in site_range(data.bounds, m):
                out[i] += (data.values[data.subjects[i], row] - centre) * slope
    return out

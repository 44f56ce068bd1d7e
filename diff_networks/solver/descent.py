"""Block coordinate descent on a quadratic model of the loss, with Anderson extrapolation.

`X` is (variables, subjects), with the subjects of site m in `bounds[m]:bounds[m + 1]`. A variable
has one coefficient per site. Sites share no subject, so a variable's Hessian block is diagonal.
`penalty` is the sparse group MCP's settings and a ridge; it spares the first `n_free` variables.
"""

import numpy as np

from shared.kernels.jit import kernel
from shared.kernels.mcp import SparseGroup, sparse_group_mcp, sparse_group_mcp_step

# Keeps an intercept or a confounder finite when it separates some subjects perfectly.
FREE_RIDGE = 1e-6
MEMORY = 5
MAX_SWEEPS = 200

Penalty = tuple[SparseGroup, float]


@kernel(inline="always")
def site_range(bounds: np.ndarray, m: int) -> range:
    """The subjects of site m. Unsigned indices need no wrap-around, so the loop vectorises."""
    return range(np.uint64(bounds[m]), np.uint64(bounds[m + 1]))


@kernel
def penalty_value(coef: np.ndarray, n_free: int, penalty: Penalty) -> float:
    """The whole penalty of `coef` (variables, sites)."""
    sparsity, ridge = penalty
    total = 0.0
    for a in range(len(coef)):
        squares = 0.0
        for m in range(coef.shape[1]):
            squares += coef[a, m] * coef[a, m]
        if a < n_free:
            total += FREE_RIDGE * squares / 2
        elif squares > 0:
            total += ridge * squares / 2 + sparse_group_mcp(coef, a, sparsity)
    return total


@kernel(fastmath={"reassoc", "contract"})
def _model_value(
    coef: np.ndarray, residual: np.ndarray, hessian: np.ndarray, n_free: int, penalty: Penalty
) -> float:
    total = 0.0
    for i in range(len(residual)):
        total += residual[i] * residual[i] / hessian[i]
    return total / 2 + penalty_value(coef, n_free, penalty)


@kernel(fastmath={"reassoc", "contract"})
def _extrapolate(history: np.ndarray, n_coef: int) -> None:
    """Overwrite `history[0]` with the mix of the later rows whose steps cancel best."""
    system, mix = np.empty((MEMORY, MEMORY)), np.empty(MEMORY)
    for a in range(MEMORY):
        mix[a] = 1.0
        for b in range(a + 1):
            total = 0.0
            for k in range(n_coef):
                total += (history[a + 1, k] - history[a, k]) * (history[b + 1, k] - history[b, k])
            system[a, b] = system[b, a] = total
        system[a, a] *= 1 + 1e-10
    for a in range(MEMORY):
        for b in range(MEMORY):
            if b != a:
                factor = system[b, a] / system[a, a]
                mix[b] -= factor * mix[a]
                for k in range(MEMORY):
                    system[b, k] -= factor * system[a, k]
    total = 0.0
    for a in range(MEMORY):
        mix[a] /= system[a, a]
        total += mix[a]
    for k in range(history.shape[1]):
        history[0, k] = 0.0
    for a in range(MEMORY):
        share = mix[a] / total
        for k in range(history.shape[1]):
            history[0, k] += share * history[a + 1, k]


@kernel(fastmath={"reassoc", "contract"})
def minimise_model(
    X: np.ndarray,
    bounds: np.ndarray,
    hessian: np.ndarray,
    residual: np.ndarray,
    coef: np.ndarray,
    n_free: int,
    penalty: Penalty,
    tol: float,
) -> None:
    """Descend on sum_i residual_i^2 / (2 hessian_i) + penalty, updating `coef` and `residual`.

    `residual` is minus the model's derivative by each subject's logit.
    """
    sparsity, ridge = penalty
    n_variables, n_sites = coef.shape
    curvature, linear = np.empty((n_variables, n_sites)), np.empty(n_sites)
    for a in range(n_variables):
        for m in range(n_sites):
            total = FREE_RIDGE if a < n_free else ridge
            for i in site_range(bounds, m):
                total += hessian[i] * X[a, i] * X[a, i]
            curvature[a, m] = total

    flat = coef.reshape(coef.size)
    history = np.empty((MEMORY + 1, coef.size + len(residual)))
    mixed_coef, mixed_residual = history[0, : coef.size], history[0, coef.size :]
    for sweep in range(MAX_SWEEPS):
        slot, largest = sweep % (MEMORY + 1), 0.0
        for a in range(n_variables):
            free = a < n_free
            # Variables at zero seldom move, so they are visited once per extrapolation.
            if slot and not free:
                size = 0.0
                for m in range(n_sites):
                    size += abs(coef[a, m])
                if size == 0.0:
                    continue
            for m in range(n_sites):
                total = (curvature[a, m] - (FREE_RIDGE if free else ridge)) * coef[a, m]
                for i in site_range(bounds, m):
                    total += X[a, i] * residual[i]
                linear[m] = total / curvature[a, m] if free else total
            if not free:
                sparse_group_mcp_step(coef, a, linear, curvature, sparsity)
            for m in range(n_sites):
                change = linear[m] - coef[a, m]
                if change != 0.0:
                    coef[a, m] = linear[m]
                    largest = max(largest, abs(change) * curvature[a, m])
                    for i in site_range(bounds, m):
                        residual[i] -= change * hessian[i] * X[a, i]
        if largest <= tol:
            return

        for k in range(len(flat)):
            history[slot, k] = flat[k]
        for i in range(len(residual)):
            history[slot, np.uint64(len(flat) + i)] = residual[i]
        if slot == MEMORY:
            _extrapolate(history, len(flat))
            mixed = mixed_coef.reshape(coef.shape)
            value = _model_value(coef, residual, hessian, n_free, penalty)
            if _model_value(mixed, mixed_residual, hessian, n_free, penalty) < value:
                for k in range(len(flat)):
                    flat[k] = mixed_coef[k]
                for i in range(len(residual)):
                    residual[i] = mixed_residual[i]

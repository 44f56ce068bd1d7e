"""Block coordinate descent on a quadratic model of the loss, with Anderson extrapolation.

`X` is (variables, subjects), with the subjects of site m in `bounds[m]:bounds[m + 1]`, and `rows`
names the variables of the working set. A variable has one coefficient per site. Sites share no
subject, so a variable's Hessian block is diagonal. `penalty` is the sparse group MCP's settings and
a ridge; it spares the first `n_free` variables.

The model's gradient at its start is exact, and only its change is kept in single precision. The
rounding is then relative to the step, and does not limit the accuracy of the solution.
"""

import numpy as np

from shared.kernels.jit import kernel
from shared.kernels.mcp import SparseGroup, sparse_group_mcp, sparse_group_mcp_step

# Keeps an intercept or a confounder finite when it separates some subjects perfectly.
FREE_RIDGE = 1e-6
# Sweeps between extrapolations, as in Bertrand and Massias (2021).
MEMORY = 5
# A model that needs more is renewed by the next Newton step.
MAX_SWEEPS = 200
# Single-precision numbers in one round of a vectorised loop. Sites are padded to a multiple.
LANES = 32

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
def _model_value(state: np.ndarray, descent: np.ndarray, n_free: int, penalty: Penalty) -> float:
    """The model up to a constant. `state` holds the coefficients and then the weighted moves."""
    flat, total = descent.reshape(descent.size), 0.0
    for k in range(len(flat)):
        total -= flat[k] * state[k]
    for k in range(np.uint64(len(flat)), np.uint64(len(state))):
        total += state[k] * state[k] / 2
    return total + penalty_value(state[: len(flat)].reshape(descent.shape), n_free, penalty)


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
def weighted_design(
    X: np.ndarray, rows: np.ndarray, bounds: np.ndarray, hessian: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Z = X sqrt(hessian) with each site padded by zeros, its bounds, and its squared norms."""
    n_sites = len(bounds) - 1
    padded = np.zeros(n_sites + 1, np.int64)
    for m in range(n_sites):
        padded[m + 1] = padded[m] + (bounds[m + 1] - bounds[m] + LANES - 1) // LANES * LANES
    root = np.empty(len(hessian))
    for i in range(len(hessian)):
        root[i] = np.sqrt(hessian[i])
    Z, norms = np.zeros((len(rows), padded[n_sites]), np.float32), np.empty((len(rows), n_sites))
    for a in range(len(rows)):
        row = rows[a]
        for m in range(n_sites):
            offset, total = np.uint64(padded[m] - bounds[m]), np.float32(0.0)
            for i in site_range(bounds, m):
                Z[a, i + offset] = X[row, i] * root[i]
            for i in site_range(padded, m):
                total += Z[a, i] * Z[a, i]
            norms[a, m] = total
    return Z, padded, norms


@kernel(fastmath={"reassoc", "contract"})
def minimise_model(
    Z: np.ndarray,
    bounds: np.ndarray,
    norms: np.ndarray,
    descent: np.ndarray,
    coef: np.ndarray,
    n_free: int,
    penalty: Penalty,
    tol: float,
) -> None:
    """Descend on |Z' step|^2 / 2 - descent . step + penalty, where step is the change in `coef`.

    `descent` is minus the gradient of the loss at the start.
    """
    sparsity, ridge = penalty
    n_variables, n_sites = coef.shape
    curvature, linear = np.empty((n_variables, n_sites)), np.empty(n_sites)
    for a in range(n_variables):
        for m in range(n_sites):
            curvature[a, m] = norms[a, m] + (FREE_RIDGE if a < n_free else ridge)

    flat, moves = coef.reshape(coef.size), np.zeros(Z.shape[1], np.float32)
    history = np.empty((MEMORY + 1, len(flat) + len(moves)))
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
                overlap = np.float32(0.0)
                for i in site_range(bounds, m):
                    overlap += Z[a, i] * moves[i]
                total = descent[a, m] + norms[a, m] * coef[a, m] - overlap
                linear[m] = total / curvature[a, m] if free else total
            if not free:
                sparse_group_mcp_step(coef, a, linear, curvature, sparsity)
            for m in range(n_sites):
                change = linear[m] - coef[a, m]
                if change != 0.0:
                    coef[a, m] = linear[m]
                    largest = max(largest, abs(change) * curvature[a, m])
                    single = np.float32(change)
                    for i in site_range(bounds, m):
                        moves[i] += single * Z[a, i]
        if largest <= tol:
            return

        for k in range(len(flat)):
            history[slot, k] = flat[k]
        for i in range(len(moves)):
            history[slot, np.uint64(len(flat) + i)] = moves[i]
        if slot == MEMORY:
            _extrapolate(history, len(flat))
            value = _model_value(history[MEMORY], descent, n_free, penalty)
            if _model_value(history[0], descent, n_free, penalty) < value:
                for k in range(len(flat)):
                    flat[k] = history[0, k]
                for i in range(len(moves)):
                    moves[i] = history[0, len(flat) + i]

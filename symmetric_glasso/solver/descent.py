"""The default solver: sweeps over pairs of columns until the KKT conditions hold."""

import numpy as np

from symmetric_glasso.penalty import Penalty
from symmetric_glasso.solver.blocks import sweep
from symmetric_glasso.solver.optimality import Solution, assess, diagonal_fit

MAX_SWEEPS = 1000
# Each block is solved to this share of the last sweep's change; less if a sweep made no headway.
INNER_SHARE, SMALLEST_SHARE = 0.05, 0.001
LINE = 8  # doubles in a cache line


def block_descent(
    S: np.ndarray,
    penalty: Penalty,
    tol: float,
    max_iter: int | None = None,
    start: Solution | None = None,
) -> Solution:
    """Minimise -logdet K + tr(S K) + penalty(K), from any earlier solution if given."""
    size = len(S)
    order = np.arange(size)
    # Columns that share no fusion are cheaper to update one by one.
    mirror = np.where(penalty.fusion.any(axis=1), penalty.mirror, order)
    block = np.minimum(order, mirror)
    visited_later = block[:, None] >= block

    W = _aligned_zeros(size)
    if start is None:
        W[:, :size] = S
        W[order, order] += _starting_ridge(S, penalty)
        rows = np.diag(1 / W.diagonal())
    else:
        W[:, :size] = start.covariance
        rows = start.precision.copy()

    relaxation = np.ones(size)
    share, change = INNER_SHARE, np.inf
    violation_per_change = 2.0
    sweeps, limit = 0, max_iter or MAX_SWEEPS
    best = None
    while sweeps < limit:
        sweeps += 1
        accuracy = max(share**2 * min(change**2 / size, 1.0), 1e-30)
        moved = sweep(S, penalty.lasso, penalty.fusion, mirror, W, rows, relaxation, accuracy)
        if not np.isfinite(moved):
            break
        if np.sqrt(moved) > change:
            share = max(share / 2, SMALLEST_SHARE)
        change = np.sqrt(moved)
        # The exact measure costs about as much as a sweep: wait until it is likely to pass.
        if violation_per_change * change <= max(tol, 1e-11) or sweeps % 50 == 0 or sweeps == limit:
            solution = assess(S, penalty, np.where(visited_later, rows, rows.T), tol, sweeps)
            if solution is None:
                continue
            if solution.converged:
                return solution
            best = solution
            violation_per_change = min(solution.violation / max(change, 1e-300), 100.0)
    return best or diagonal_fit(S, penalty, tol, sweeps)


def _starting_ridge(S: np.ndarray, penalty: Penalty) -> np.ndarray:
    """The diagonal's own penalty, or where it has none, enough to make the start definite."""
    own = penalty.lasso.diagonal()
    return np.where(own > 1e-6 * S.diagonal(), own, 0.1 * S.diagonal())


def _aligned_zeros(size: int) -> np.ndarray:
    """Return a matrix of at least size x size whose rows start on cache lines."""
    width = -(-size // LINE) * LINE
    buffer = np.zeros(size * width + LINE)
    offset = -(buffer.ctypes.data // buffer.itemsize) % LINE
    return buffer[offset : offset + size * width].reshape(size, width)

"""The default solver: sweeps over pairs of columns until the KKT conditions hold."""

from dataclasses import replace

import numpy as np

from shared.kernels.jit import kernel
from shared.kernels.paired import paired_prox
from symmetric_glasso.penalty import Penalty
from symmetric_glasso.solver.admm import equilibrated_admm
from symmetric_glasso.solver.blocks import sweep
from symmetric_glasso.solver.optimality import Solution, assess, diagonal_fit

MAX_SWEEPS, MAX_APPROACH = 2000, 50
INNER_SHARE = 0.05  # each block is solved to this share of the last sweep's change
# Rounding grows with the squared condition number. A violation that has stopped falling below
# this, a duality gap of 5e-11, is as small as it can be made.
ROUNDING_LIMIT, STALLED_SWEEPS = 1e-5, 25
LINE = 8  # doubles in a cache line


def block_descent(
    S: np.ndarray,
    penalty: Penalty,
    tol: float,
    max_iter: int | None = None,
    start: Solution | None = None,
) -> Solution:
    """Minimise -logdet K + tr(S K) + penalty(K), from any earlier solution if given.

    The blocks are solved roughly, which can diverge when W is all but singular. ADMM, which is
    slow but always converges, then takes over.
    """
    limit = max_iter or MAX_SWEEPS
    solution = run_sweeps(S, penalty, tol, limit, start)
    if solution.converged or solution.iterations == limit:
        return solution
    other = equilibrated_admm(S, penalty, tol, max_iter)
    return min(solution, other, key=lambda fit: fit.violation)


def run_sweeps(
    S: np.ndarray, penalty: Penalty, tol: float, limit: int, start: Solution | None
) -> Solution:
    """Sweep until convergence, divergence, a stall or the limit, and return the best fit seen."""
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
    if penalty.fusion.any():
        _make_dual_feasible(S, penalty, W, rows, relaxation)
    change = least = np.inf
    violation_per_change, stalled, sweeps = 2.0, 0, 0
    arrays = (S, penalty.lasso, penalty.fusion, mirror, W, rows, relaxation)
    best = None
    while sweeps < limit and stalled < STALLED_SWEEPS:
        # The exact measure costs about as much as a sweep: wait until it is likely to pass.
        goal = max(tol, 1e-11) / violation_per_change
        made, change, least, stalled = _sweep_until(
            *arrays, goal, limit - sweeps, change, least, stalled
        )
        sweeps += made
        if change == np.inf:
            break
        solution = assess(S, penalty, np.where(visited_later, rows, rows.T), tol, sweeps)
        if solution is not None:
            if solution.converged:
                return solution
            if best is None or solution.violation < best.violation:
                best = solution
            violation_per_change = min(solution.violation / max(change, 1e-300), 100.0)
    if best is None:
        return diagonal_fit(S, penalty, tol, sweeps)
    rounding = stalled == STALLED_SWEEPS and change < 1e-9 and best.violation <= ROUNDING_LIMIT
    return replace(best, converged=bool(rounding), iterations=sweeps)


@kernel
def _sweep_until(
    S: np.ndarray,
    lasso: np.ndarray,
    fusion: np.ndarray,
    mirror: np.ndarray,
    W: np.ndarray,
    rows: np.ndarray,
    relaxation: np.ndarray,
    goal: float,
    limit: int,
    change: float,
    least: float,
    stalled: int,
) -> tuple[int, float, float, int]:
    """Sweep until the change is below `goal` or stalls, without taking the GIL in between.

    Return the sweeps made, the last change (infinite on divergence), the least one so far, and
    the sweeps since that.
    """
    for made in range(1, limit + 1):
        share = INNER_SHARE / (1 << min(stalled // 3, 5))
        accuracy = max(share**2 * min(change**2 / len(S), 1.0), 1e-29)
        moved, _ = sweep(S, lasso, fusion, mirror, W, rows, relaxation, accuracy)
        if not moved < 1e12 * len(S):
            return made, np.inf, least, stalled
        change = np.sqrt(moved)
        stalled = 0 if change < 0.9 * least else stalled + 1
        least = least if stalled else change
        if change <= goal or stalled == STALLED_SWEEPS:
            return made, change, least, stalled
    return limit, change, least, stalled


def _make_dual_feasible(
    S: np.ndarray, penalty: Penalty, W: np.ndarray, rows: np.ndarray, relaxation: np.ndarray
) -> None:
    """Make W dual feasible by sweeps without the fusion, which only narrows what is feasible."""
    size = len(S)
    excess = paired_prox(W[:, :size] - S, *penalty, 1.0)
    if rows.diagonal() @ excess**2 @ rows.diagonal() < 1e-3:
        return
    unfused, singles = np.zeros_like(S), np.arange(size)
    for _ in range(MAX_APPROACH):
        moved, feasible = sweep(S, penalty.lasso, unfused, singles, W, rows, relaxation, 1e-4)
        if feasible or not np.isfinite(moved):
            break
    # Each row has seen a different W, so a pair's corner may not be positive definite.
    partner = rows[singles, penalty.mirror]
    bound = 0.99 * np.sqrt(rows.diagonal() * rows.diagonal()[penalty.mirror])
    paired = penalty.mirror != singles
    rows[singles[paired], penalty.mirror[paired]] = np.clip(partner, -bound, bound)[paired]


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

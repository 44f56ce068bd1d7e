"""The minimax concave penalty (Zhang 2010) and its sparse group form.

MCP(t; lam, gamma) is lam |t| - t^2 / (2 gamma) up to |t| = gamma lam, and constant beyond.
`gamma` may be infinite, which gives the lasso.
"""

import numpy as np

from shared.kernels.jit import kernel
from shared.kernels.thresholding import soft

# (lam_group, lam_each, gamma_group, gamma_each)
SparseGroup = tuple[float, float, float, float]


@kernel(inline="always")
def mcp(t: float, lam: float, gamma: float) -> float:
    """The penalty's value."""
    size = abs(t)
    return size * (lam - size / (2 * gamma)) if size / gamma <= lam else gamma * lam * lam / 2


@kernel(inline="always")
def mcp_slope(t: float, lam: float, gamma: float) -> float:
    """The penalty's derivative by |t|."""
    return max(lam - abs(t) * (1.0 / gamma), 0.0)


@kernel(inline="always")
def row_norm(rows: np.ndarray, row: int) -> float:
    """The Euclidean norm of `rows[row]`."""
    total = 0.0
    for m in range(rows.shape[1]):
        total += rows[row, m] * rows[row, m]
    return np.sqrt(total)


@kernel
def sparse_group_mcp(rows: np.ndarray, row: int, penalty: SparseGroup) -> float:
    """MCP(|b|_2; lam_group) + sum_m MCP(b_m; lam_each), for the group b = `rows[row]`."""
    lam_group, lam_each, gamma_group, gamma_each = penalty
    total = mcp(row_norm(rows, row), lam_group, gamma_group)
    for m in range(rows.shape[1]):
        total += mcp(rows[row, m], lam_each, gamma_each)
    return total


@kernel(fastmath={"contract", "arcp"}, forceinline=True)
def sparse_group_mcp_step(
    rows: np.ndarray,
    row: int,
    linear: np.ndarray,
    curvature: np.ndarray,
    penalty: SparseGroup,
) -> None:
    """Improve b = `rows[row]` for sum_m (c_m b_m^2 / 2 - linear_m b_m) + sparse group MCP.

    c is `curvature[row]`, and the result replaces `linear`. Both penalties give way to their
    tangents at b, which lie above them, and that problem is solved exactly: so the step descends
    whatever the curvature, and its fixed points are the stationary points.
    """
    lam_group, lam_each, gamma_group, gamma_each = penalty
    if lam_group == 0.0:
        for m in range(len(linear)):
            kept = soft(linear[m], mcp_slope(rows[row, m], lam_each, gamma_each))
            linear[m] = kept / curvature[row, m] if kept != 0.0 else 0.0
        return
    size = row_norm(rows, row)
    group_slope = mcp_slope(size, lam_group, gamma_group)
    excess, steepest = 0.0, 0.0
    for m in range(len(linear)):
        linear[m] = soft(linear[m], mcp_slope(rows[row, m], lam_each, gamma_each))
        excess += linear[m] * linear[m]
        steepest = max(steepest, curvature[row, m])
    if excess <= group_slope * group_slope:
        for m in range(len(linear)):
            linear[m] = 0.0
        return

    # The new norm t solves sum_m (linear_m / (c_m t + group_slope))^2 = 1. That sum to the power
    # -1/2 is concave and almost linear in t, so Newton's method needs a step or two.
    lowest = (np.sqrt(excess) - group_slope) / steepest
    size = max(size, lowest)
    for _ in range(50 if group_slope > 0 else 0):
        total, derivative = 0.0, 0.0
        for m in range(len(linear)):
            inverse = 1.0 / (curvature[row, m] * size + group_slope)
            term = (linear[m] * inverse) ** 2
            total += term
            derivative += term * curvature[row, m] * inverse
        step = total * (np.sqrt(total) - 1.0) / derivative
        size = max(size + step, lowest)
        if abs(step) <= 1e-5 * size:
            break
    for m in range(len(linear)):
        if linear[m] != 0.0:
            linear[m] *= size / (curvature[row, m] * size + group_slope)


@kernel(inline="always")
def sparse_group_mcp_violation(
    rows: np.ndarray,
    descent: np.ndarray,
    row: int,
    penalty: SparseGroup,
) -> float:
    """The distance from `descent[row]` (minus the loss's gradient) to the subdifferential.

    For a group at zero it goes on below 0, by how far the group is from entering.
    """
    lam_group, lam_each, gamma_group, gamma_each = penalty
    size, total = row_norm(rows, row), 0.0
    if size == 0.0:
        largest = 0.0
        for m in range(rows.shape[1]):
            largest = max(largest, abs(descent[row, m]))
            total += max(abs(descent[row, m]) - lam_each, 0.0) ** 2
        return np.sqrt(total) - lam_group + min(largest - lam_each, 0.0)
    pull = mcp_slope(size, lam_group, gamma_group) / size
    for m in range(rows.shape[1]):
        b = rows[row, m]
        if b == 0.0:
            total += soft(descent[row, m], lam_each) ** 2
        else:
            total += (
                descent[row, m] - pull * b - np.sign(b) * mcp_slope(b, lam_each, gamma_each)
            ) ** 2
    return np.sqrt(total)

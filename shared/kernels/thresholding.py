"""Thresholding operators: the proximal maps of the sparsity penalties."""

from shared.kernels.jit import kernel


@kernel(inline="always")
def soft(x: float, threshold: float) -> float:
    """Minimise (z - x)^2 / 2 + threshold |z|."""
    return max(x - threshold, 0.0) + min(x + threshold, 0.0)

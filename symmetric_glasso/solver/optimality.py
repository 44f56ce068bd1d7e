"""The measure on which both solvers stop, and what they return."""

from dataclasses import dataclass

import numpy as np

from shared.kernels.jit import kernel
from shared.kernels.paired import fused_pair
from shared.kernels.thresholding import soft
from symmetric_glasso.penalty import Penalty
from symmetric_glasso.solver.cholesky import logdet_and_inverse


@dataclass(frozen=True)
class Solution:
    """A fit. `covariance` is the inverse of `precision`, which is always positive definite."""

    precision: np.ndarray
    covariance: np.ndarray
    logdet: float
    violation: float
    converged: bool
    iterations: int

    def loss(self, S: np.ndarray) -> float:
        """Return -logdet K + tr(S K)."""
        return float(np.vdot(S, self.precision)) - self.logdet


def assess(
    S: np.ndarray, penalty: Penalty, precision: np.ndarray, tol: float, iterations: int
) -> Solution | None:
    """Measure the KKT violation of a candidate K; None if it is not positive definite.

    The violation is r = |K^1/2 D K^1/2|_F, with D the objective's smallest subgradient. It has no
    units. K^-1 + D is a dual point, so for r < 1 the duality gap is at most -r - log(1 - r),
    about r^2 / 2, and the relative distance to the optimum is about r at most.
    """
    inverted = logdet_and_inverse(precision)
    if inverted is None:
        return None
    logdet, covariance = inverted
    scaled = precision @ _smallest_subgradient(S, *penalty, precision, covariance)
    violation = float(np.sqrt(abs(np.einsum("ij,ji", scaled, scaled))))
    # Inverting K loses this much, so no solver can certify less.
    rounding = 50 * np.finfo(float).eps * (precision.diagonal() @ covariance.diagonal())
    converged = violation <= max(tol, min(rounding, 1e-6))
    return Solution(precision, covariance, logdet, violation, bool(converged), iterations)


def diagonal_fit(S: np.ndarray, penalty: Penalty, tol: float, iterations: int) -> Solution:
    """Return the best fit with no edges, for when a solver has nothing better."""
    variance = S.diagonal() + penalty.lasso.diagonal()
    half = (variance - variance[penalty.mirror]) / 2
    half = np.sign(half) * np.maximum(np.abs(half) - penalty.fusion.diagonal(), 0.0)
    precision = np.diag(1 / ((variance + variance[penalty.mirror]) / 2 + half))
    solution = assess(S, penalty, precision, tol, iterations)
    assert solution is not None
    return solution


@kernel
def _smallest_subgradient(
    S: np.ndarray,
    lasso: np.ndarray,
    fusion: np.ndarray,
    mirror: np.ndarray,
    K: np.ndarray,
    W: np.ndarray,
) -> np.ndarray:
    """Also complete W, of which LAPACK gives the lower triangle."""
    size = len(S)
    for i in range(size):
        for j in range(i):
            W[j, i] = W[i, j]
    result = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            # A term is linear away from its kink; at the kink it absorbs gradient as a prox does.
            x, gx, kink_x = K[i, j], S[i, j] - W[i, j], lasso[i, j]
            if x != 0.0:
                gx, kink_x = gx + np.sign(x) * kink_x, 0.0
            if fusion[i, j] == 0.0:
                result[i, j] = soft(gx, kink_x)
                continue
            k, m = mirror[i], mirror[j]
            y, gy, kink_y, kink = K[k, m], S[k, m] - W[k, m], lasso[k, m], fusion[i, j]
            if y != 0.0:
                gy, kink_y = gy + np.sign(y) * kink_y, 0.0
            if x != y:
                gx, gy, kink = gx + np.sign(x - y) * kink, gy - np.sign(x - y) * kink, 0.0
            result[i, j] = fused_pair(gx, gy, 1.0, 1.0, kink_x, kink_y, kink)[0]
    return result

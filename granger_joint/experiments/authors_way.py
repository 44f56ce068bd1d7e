"""Where the authors' runs depart from their paper. The tables need these; the library does not."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag, eigh

from granger_joint.solver.paper import spectral_rho
from granger_joint.solver.problem import Problem
from shared.kernels.thresholding import group_soft

# The settings of the authors' ADMM when they made Table 2d.
_ABSOLUTE_TOL, _RELATIVE_TOL, _MAX_ITER = 1e-7, 1e-5, 50_000
_RHO_INTERVAL, _LEAST_CORRELATION = 100, 0.1


def authors_df(labels: np.ndarray, shrunk: np.ndarray, refit: np.ndarray) -> float:
    """FGN's non-zeros, less only those tied ones that equal their neighbour in a list of them all.

    The list runs over lags, then models. So at order 1 interleaved clusters are missed, and at
    higher orders, where neighbours are different lags, every tie is.
    """
    order, non_zero = refit.shape[1], int(np.count_nonzero(labels >= 0))
    if order > 1:
        return order * non_zero
    edges = labels.reshape(len(labels), -1).T
    tied = (edges >= 0) & ((edges[:, :, None] == edges[:, None, :]).sum(axis=2) > 1)
    listed = (edges + len(labels) * np.arange(len(edges))[:, None])[tied]
    return non_zero - int(np.count_nonzero(np.diff(listed) == 0))


def summed_axes(axes: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Song15's grid as it was run: its differences were left out, so both terms were the lasso."""
    return [np.unique(np.add.outer(*axes))[::-1], np.zeros(1)]


def networks_with_residue(problem: Problem, lams: Sequence[float]) -> np.ndarray:
    """Convex FGN's networks `(K, source, target)`, read as the authors read them.

    They count every non-zero of ADMM's sparsity copy. At their tolerance a coefficient that is
    fused to a zero has not quite reached it, and so counts as an edge.
    """
    models, order, n, _ = problem.shape
    split = np.vstack([matrix for matrix, _ in problem.penalty.splitting(models)])
    scale = float(problem.moments.n_samples.mean())  # their loss has no 1 / N
    thresholds = scale * np.vstack([lam * w for lam, w in zip(lams, problem.weights, strict=True)])
    least_squares = _LeastSquares(problem, split, scale)
    penalised = np.tile(1.0 - np.eye(n).ravel(), order)  # self terms stay out of the split
    z = split @ problem.pilot.reshape(models, -1) * penalised
    y, rho = np.zeros_like(z), 1.0
    earlier = (z, y, z, y)
    for iteration in range(1, _MAX_ITER + 1):
        x = least_squares(split.T @ (y + rho * z), rho)
        copies, previous = split @ x * penalised, z
        z = copies - y / rho
        group_soft(z.reshape(len(split), order, -1), thresholds / rho)
        before, y = y, y + rho * (z - copies)

        primal_met = _is_small(z - copies, max(_norm(copies), _norm(z)))
        dual_met = _is_small(rho * split.T @ (z - previous), _norm(split.T @ y))
        if primal_met and dual_met:
            break
        if iteration % _RHO_INTERVAL == 0:
            current = (copies, before + rho * (previous - copies), z, y)
            if dual_met:
                rho *= 2.0
            else:
                rho = spectral_rho(rho, current, earlier, _LEAST_CORRELATION)
            earlier = current
    return z[:models].reshape(problem.shape).any(axis=1)


class _LeastSquares:
    """ADMM's step in the coefficients, for any rho, from one eigendecomposition for each target."""

    def __init__(self, problem: Problem, split: np.ndarray, scale: float) -> None:
        _, order, n, _ = problem.shape
        gram = scale * block_diag(*problem.moments.gram)
        others = (np.diag(np.tile(np.arange(n) != target, order)) for target in range(n))
        parts = [eigh(np.kron(split.T @ split, mask), gram) for mask in others]
        self._values, self._vectors = (np.array(part) for part in zip(*parts, strict=True))
        self._cross = scale * problem.moments.cross.reshape(-1, n)
        self._rho, self._inverses = math.nan, self._vectors

    def __call__(self, pull: np.ndarray, rho: float) -> np.ndarray:
        if rho != self._rho:
            shrunk = self._vectors / (1.0 + rho * self._values)[:, None, :]
            self._rho, self._inverses = rho, shrunk @ self._vectors.transpose(0, 2, 1)
        right = np.ascontiguousarray((self._cross + pull.reshape(self._cross.shape)).T)
        return (self._inverses @ right[:, :, None])[:, :, 0].T.reshape(pull.shape)


def _is_small(residual: np.ndarray, size: float) -> bool:
    return _norm(residual) <= math.sqrt(residual.size) * _ABSOLUTE_TOL + _RELATIVE_TOL * size


def _norm(array: np.ndarray) -> float:
    return math.sqrt(np.vdot(array, array))

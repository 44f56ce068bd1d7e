"""The paper's own ADMM (Algorithms 1 to 3), kept for comparison.

Each term has its own copy of the coefficients and every point starts from least squares. Rho
follows the spectral rule of Xu, Figueiredo and Goldstein (2017) for q = 1. For q = 1/2 it doubles
until the primal residual is met, around the exact half-thresholding map.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag, eigh
from scipy.sparse.csgraph import connected_components

from granger_joint.penalties.base import by_edge
from granger_joint.solver.admm import Solution
from granger_joint.solver.problem import Problem
from shared.kernels.thresholding import group_half, group_soft
from shared.memory import require_memory

# Both are the authors' values.
_SPECTRAL_INTERVAL = 2
_LEAST_CORRELATION = 0.5

Iterate = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class PaperAdmm:
    """At `tol` = 1e-6 it stops on the authors' residuals: absolute 1e-7 and relative 1e-5."""

    screens = False

    def __init__(self, problem: Problem, max_iter: int) -> None:
        self.problem, self.max_iter = problem, max_iter
        models = problem.shape[0]
        self._terms = problem.penalty.splitting(models)
        self._split = np.vstack([matrix for matrix, _ in self._terms])
        # The authors' loss has no 1 / N, and their first rho and tolerances are on that scale.
        self._scale = float(problem.moments.n_samples.mean())
        gram, self._cross = self._scale * problem.moments.gram, self._scale * problem.moments.cross
        # One generalised eigendecomposition serves every rho.
        coupling, width = self._split.T @ self._split, gram.shape[1]
        if np.count_nonzero(coupling) == models:
            pencils = [(gram[k], coupling[k, k] * np.eye(width)) for k in range(models)]
        else:
            require_memory(48 * (models * width) ** 2, 'The fused model with solver="paper"')
            pencils = [(block_diag(*gram), np.kron(coupling, np.eye(width)))]
        parts = zip(*(eigh(*pencil) for pencil in pencils), strict=True)
        self._values, self._vectors = (np.array(part) for part in parts)

    def solve(self, lams: Sequence[float], tol: float, start: np.ndarray | None = None) -> Solution:
        """Solve from least squares, whatever `start` is."""
        problem, split = self.problem, self._split
        factors = zip(problem.penalty.per_term(lams), problem.weights, strict=True)
        thresholds = [self._scale * lam * weight for lam, weight in factors]
        z = split @ problem.pilot.reshape(split.shape[1], -1)
        y, rho, doubling = np.zeros_like(z), 1.0, True
        cached: Iterate | None = None
        for iteration in range(1, self.max_iter + 1):
            x = self._least_squares(split.T @ (y + rho * z), rho)
            copies, previous = split @ x, z
            halfway = y + rho * (previous - copies)
            z = self._threshold(copies - y / rho, thresholds, rho)
            y = y + rho * (z - copies)

            floor = 0.1 * math.sqrt(x.size)
            primal = _norm(z - copies) / (floor + 10.0 * max(_norm(copies), _norm(z)))
            dual = rho * _norm(split.T @ (z - previous)) / (floor + 10.0 * _norm(split.T @ y))
            if max(primal, dual) <= tol:
                break
            if problem.q == 1 and iteration % _SPECTRAL_INTERVAL == 0:
                current = (copies, halfway, z, y)
                if cached is not None:
                    rho = spectral_rho(rho, current, cached)
                cached = current
            elif problem.q != 1 and doubling and iteration % problem.penalty.doubling_interval == 0:
                rho, doubling = 2.0 * rho, primal > tol
        return Solution(self._read_structure(x, z), max(primal, dual), iteration)

    def _least_squares(self, pull: np.ndarray, rho: float) -> np.ndarray:
        blocks, size = self._values.shape
        right = self._cross.reshape(blocks, size, -1) + pull.reshape(blocks, size, -1)
        rotated = self._vectors.transpose(0, 2, 1) @ right / (self._values + rho)[:, :, None]
        return (self._vectors @ rotated).reshape(pull.shape)

    def _groups(self, z: np.ndarray) -> list[np.ndarray]:
        """View each term's rows of `z` as `(groups, size, edges)`."""
        _, order, n, _ = self.problem.shape
        parts = np.split(z, np.cumsum([len(matrix) for matrix, _ in self._terms])[:-1])
        return [
            part.reshape(groups, order * len(matrix) // max(groups, 1), n * n)
            for part, (matrix, groups) in zip(parts, self._terms, strict=True)
        ]

    def _threshold(self, z: np.ndarray, thresholds: list[np.ndarray], rho: float) -> np.ndarray:
        shrink = group_soft if self.problem.q == 1 else group_half
        for groups, threshold in zip(self._groups(z), thresholds, strict=True):
            shrink(groups, threshold / rho)
        return z

    def _read_structure(self, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Give `x` the exact zeros and ties that only its copies have."""
        coef = x.reshape(self.problem.shape)
        edges, split = by_edge(coef), self._split
        vanished = np.abs(z).reshape(len(split), *edges.shape[1:]).max(axis=1) == 0
        is_difference = split.sum(axis=1) == 0
        for model, zero in zip(
            split[~is_difference].argmax(axis=1), vanished[~is_difference], strict=True
        ):
            edges[model][:, zero] = 0.0
        for edge in np.flatnonzero(vanished[is_difference].any(axis=0)):
            ties = np.abs(split[is_difference & vanished[:, edge]])
            count, cluster = connected_components(ties.T @ ties, directed=False)
            for label in range(count):
                values = edges[cluster == label, :, edge]
                edges[cluster == label, :, edge] = values.mean(axis=0) * values.any(axis=1).all()
        return coef


def _norm(array: np.ndarray) -> float:
    return math.sqrt(np.vdot(array, array))


def spectral_rho(
    rho: float, current: Iterate, cached: Iterate, least_correlation: float = _LEAST_CORRELATION
) -> float:
    """Return the geometric mean of those curvature estimates that can be trusted."""
    copies, halfway, z, y = (now - then for now, then in zip(current, cached, strict=True))
    estimates = []
    for step, response in ((copies, halfway), (-z, y)):
        overlap = float(np.vdot(step, response))
        if overlap > least_correlation * _norm(step) * _norm(response) > 0:
            least, steepest = overlap / _norm(step) ** 2, _norm(response) ** 2 / overlap
            estimates.append(least if 2 * least > steepest else steepest - 0.5 * least)
    return math.prod(estimates) ** (1 / len(estimates)) if estimates else rho

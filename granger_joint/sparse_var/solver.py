"""Paths of `|Y - A H|^2 / (2 N) + penalty * norm(A)`, with coefficients `(order, source, target)`.

Where the norm separates over targets this is the joint solver's problem with one model. The
paper's group lasso does not separate, because its self terms form a single group.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from granger_joint.moments import Moments
from granger_joint.penalties.base import Penalty, Scratch
from granger_joint.penalties.common import CommonPenalty
from granger_joint.selection.path import walk
from granger_joint.solver.admm import Admm
from granger_joint.solver.problem import Problem
from granger_joint.sparse_var.blocks import unpenalised_part
from shared.kernels.thresholding import group_soft

MAX_ITERATIONS = 20_000
_CHECK_EVERY = 10
_RELAXATION = 1.7  # as in the joint solver


@dataclass(frozen=True)
class Norm:
    """The group lasso over each pair's lags, or the lasso; with or without the self terms."""

    grouped: bool
    penalize_self: bool

    def pair_slopes(self, moments: Moments, coef: np.ndarray) -> np.ndarray:
        """For each pair, the penalty below which a zero there would not be optimal at `coef`."""
        slope = (moments.cross[0] - moments.gram[0] @ coef.reshape(-1, coef.shape[2])).reshape(
            coef.shape
        )
        if not self.grouped:
            return np.abs(slope).max(axis=0)
        return _group_sizes(slope)

    def largest_penalty(self, moments: Moments) -> float:
        """The least penalty at which everything penalised is zero."""
        return float(self.pair_slopes(moments, unpenalised_part(moments, self.penalize_self)).max())

    def path(
        self, moments: Moments, penalties: np.ndarray, tol: float
    ) -> Iterator[tuple[np.ndarray, bool]]:
        """The coefficients at each of the descending `penalties`, and whether they converged."""
        if self.grouped and self.penalize_self:
            yield from _coupled_path(moments, penalties, tol)
            return
        penalty = CommonPenalty() if self.grouped else _Lasso(self.penalize_self)
        solver = Admm(Problem(moments, penalty, q=1.0, adaptive=False), MAX_ITERATIONS)
        for _, solution in walk(solver, [penalties], tol):
            yield solution.coef[0], solution.violation <= tol


class _Lasso(Penalty):
    """Every coefficient is a group of its own."""

    names: tuple[str, ...] = ("lam",)

    def __init__(self, penalize_self: bool) -> None:
        self._penalize_self = penalize_self

    def sizes(self, x: np.ndarray) -> list[np.ndarray]:
        return [np.abs(x[0])]

    def prox(self, x: np.ndarray, thresholds: list[np.ndarray], scratch: Scratch) -> None:
        group_soft(x.reshape(-1, 1, x.shape[-1]), thresholds[0])

    def weights(self, pilot: np.ndarray, q: float, adaptive: bool) -> list[np.ndarray]:
        (weights,) = super().weights(pilot, q, adaptive)
        return [np.ones_like(weights) if self._penalize_self else weights]


def _group_sizes(coef: np.ndarray) -> np.ndarray:
    """Each pair's norm over lags; the diagonal holds the norm of all self terms together."""
    squares = np.einsum("lst,lst->st", coef, coef)
    squares.flat[:: len(squares) + 1] = squares.trace()
    return np.sqrt(squares)


def _coupled_path(
    moments: Moments, penalties: np.ndarray, tol: float
) -> Iterator[tuple[np.ndarray, bool]]:
    """ADMM for the paper's equation (6), with rho following the density of the solution."""
    shape, unit = moments.shape[1:], float(np.diagonal(moments.gram[0]).mean())
    gram, cross = moments.gram[0] / unit, moments.cross[0] / unit
    values, vectors = np.linalg.eigh(gram)
    coef, subgradient = np.zeros_like(cross), cross
    for penalty in penalties / unit:
        sparsity = np.count_nonzero(coef == 0) / coef.size
        rho = max(values[int((0.1 + 0.8 * sparsity) * (len(values) - 1))], penalty, 1e-6)
        inverse = (vectors / (values + rho)) @ vectors.T
        offset, inverse = inverse @ cross, rho * inverse
        point = coef + subgradient / rho
        for iteration in range(1, MAX_ITERATIONS + 1):
            point += _RELAXATION * (offset + inverse @ (2 * coef - point) - coef)
            sizes = np.maximum(_group_sizes(point.reshape(shape)), 1e-300)
            kept = np.maximum(sizes - penalty / rho, 0.0) / sizes
            coef = (point.reshape(shape) * kept).reshape(cross.shape)
            if iteration % _CHECK_EVERY == 0:
                subgradient = rho * (point - coef)
                violation = np.abs(cross - gram @ coef - subgradient).max()
                if violation <= tol:
                    break
        yield coef.reshape(shape), bool(violation <= tol)

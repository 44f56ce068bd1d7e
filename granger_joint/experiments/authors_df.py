"""FGN with the degrees of freedom as the authors' code counts them, beside the right count."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from granger_joint.estimators import FusedGrangerNet
from granger_joint.moments import Moments
from granger_joint.penalties import FusedPenalty
from granger_joint.selection.path import Solver
from granger_joint.solver.admm import Solution

Memory = dict[tuple[tuple[float, ...], float], Solution]


class AuthorsCountPenalty(FusedPenalty):
    """Takes off only those tied coefficients that equal their neighbour in a list of them all.

    The list runs over lags, then models. So at order 1 interleaved clusters are missed, and at
    higher orders, where neighbours are different lags, every tie is.
    """

    def degrees_of_freedom(
        self, labels: np.ndarray, shrunk: np.ndarray, refit: np.ndarray
    ) -> float:
        order, non_zero = refit.shape[1], int(np.count_nonzero(labels >= 0))
        if order > 1:
            return order * non_zero
        edges = labels.reshape(len(labels), -1).T
        tied = (edges >= 0) & ((edges[:, :, None] == edges[:, None, :]).sum(axis=2) > 1)
        listed = (edges + len(labels) * np.arange(len(edges))[:, None])[tied]
        return non_zero - int(np.count_nonzero(np.diff(listed) == 0))


class _Remembering:
    """A solver that gives a second path the solutions of the first."""

    def __init__(self, solver: Solver, memory: Memory) -> None:
        self._solver, self._memory = solver, memory
        self.problem, self.max_iter, self.screens = solver.problem, solver.max_iter, solver.screens

    def solve(self, lams: Sequence[float], tol: float, start: np.ndarray | None = None) -> Solution:
        key = tuple(lams), tol
        if key in self._memory:
            return self._memory[key]
        solution = self._solver.solve(lams, tol, start)
        self._memory[key] = replace(solution, state=None)
        return solution


def fit_with_both_counts(series: list[np.ndarray], **settings: Any) -> list[FusedGrangerNet]:
    """Fit FGN with tied values counted once, and with the authors' count."""
    memory: Memory = {}
    fits: list[FusedGrangerNet] = []
    for penalty in (FusedPenalty(), AuthorsCountPenalty()):
        estimator = _SharedPathNet(**settings)
        estimator.penalty, estimator.memory = penalty, memory
        fits.append(estimator.fit(series))
    return fits


class _SharedPathNet(FusedGrangerNet):
    memory: Memory

    def _solver(self, moments: Moments) -> Solver:
        return _Remembering(super()._solver(moments), self.memory)

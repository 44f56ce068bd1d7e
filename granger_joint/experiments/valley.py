"""The point of least eBIC on the paper's 30 x 30 grid, found from about a tenth of its points.

On simulated data the criterion has one valley, and most of the grid lies hundreds of units above
it. The estimators try the whole grid, since real data need not be so kind; a test holds that both
choose the same network.
"""

import heapq
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from granger_joint.refit import Refitter
from granger_joint.selection.ebic import Ebic
from granger_joint.solver.admm import Admm, Solution
from granger_joint.solver.problem import Problem

Index = tuple[int, ...]
# The degrees of freedom of a solution's pattern of zeros and ties, as `Penalty` defines it.
Count = Callable[[np.ndarray, np.ndarray, np.ndarray], float]

# The estimators' own settings.
_ROUGH_TOL, _TOL, _MAX_ITER = 1e-3, 1e-6, 10_000
# In the price of an edge, order * ln N: the valley's depth, and how far a rough solution can err.
_VALLEY_EDGES, _ROUGH_EDGES = 16, 8
_DIAGONAL_POINTS = 15
_MOST_FAILURES = 2


class NotConverged(Exception):
    """The solver cannot reach its tolerance on this data set."""


class Valley:
    """Solutions on a grid, kept so that a second way of counting parameters can share them."""

    def __init__(self, problem: Problem, axes: list[np.ndarray], ebic: Ebic) -> None:
        self.problem, self._axes, self._ebic = problem, axes, ebic
        self._solver, self._refit = Admm(problem, _MAX_ITER), Refitter(problem.moments)
        self._solutions: dict[tuple[Index, float], Solution] = {}
        self._refits: dict[bytes, tuple[np.ndarray, float]] = {}
        self._price = problem.shape[1] * ebic.log_samples
        self._failures = 0

    def lams(self, index: Index) -> tuple[float, ...]:
        """The penalties at a point. Index 0 is the largest."""
        return tuple(float(axis[i]) for axis, i in zip(self._axes, index, strict=True))

    def select(self, count: Count) -> tuple[Index, np.ndarray]:
        """Return the best point and its pattern of zeros and ties."""
        rough = self._flood(count)
        exact: dict[Index, float] = {}
        confirmed = set()
        for index in sorted(rough, key=lambda index: _rank(rough, index)):
            if rough[index] > min(exact.values(), default=np.inf) + _ROUGH_EDGES * self._price:
                break
            if rough[index] not in confirmed:  # an equal criterion is the same network
                # A local minimum depends on the start, and a fit at these penalties starts cold.
                exact[index] = self._criterion(
                    index, _TOL, index if self.problem.q == 1 else None, count
                )
                if exact[index] == rough[index]:
                    confirmed.add(rough[index])
        best = min(exact, key=lambda index: _rank(exact, index))
        if exact[best] == np.inf:
            raise NotConverged
        return best, self.problem.penalty.pattern(self._solutions[best, _TOL].coef)

    def _flood(self, count: Count) -> dict[Index, float]:
        """Go down the diagonal until past the valley, then fill it from its lowest point."""
        depth, criteria, previous = _VALLEY_EDGES * self._price, {}, None
        for index in self._diagonal():
            criteria[index] = self._criterion(index, _ROUGH_TOL, previous, count)
            if criteria[index] > min(criteria.values()) + depth:
                break
            previous = index
        waiting = [(criterion, index) for index, criterion in criteria.items()]
        heapq.heapify(waiting)
        while waiting and waiting[0][0] <= min(criteria.values()) + depth:
            _, centre = heapq.heappop(waiting)
            for index in self._neighbours(centre):
                if index not in criteria:
                    criteria[index] = self._criterion(index, _ROUGH_TOL, centre, count)
                    heapq.heappush(waiting, (criteria[index], index))
        return criteria

    def _diagonal(self) -> Iterator[Index]:
        for share in np.linspace(0, 1, _DIAGONAL_POINTS):
            yield tuple(round(share * (len(axis) - 1)) for axis in self._axes)

    def _neighbours(self, centre: Index) -> Iterator[Index]:
        spans = zip(centre, self._axes, strict=True)
        return product(*(range(max(i - 1, 0), min(i + 2, len(axis))) for i, axis in spans))

    def _criterion(self, index: Index, tol: float, start: Index | None, count: Count) -> float:
        if (index, tol) not in self._solutions:
            state = None if start is None else np.array(self._solutions[start, _ROUGH_TOL].state)
            self._solutions[index, tol] = self._solver.solve(self.lams(index), tol, state)
            self._failures += self._solutions[index, tol].violation > tol
        solution = self._solutions[index, tol]
        if self._failures > _MOST_FAILURES:
            raise NotConverged
        if solution.violation > tol:
            return np.inf
        labels = self.problem.penalty.pattern(solution.coef)
        key = labels.tobytes()
        if key not in self._refits:
            refit, identified = self._refit(labels)
            usable = identified and not self._ebic.saturated(labels)
            self._refits[key] = refit, self._ebic.misfit(refit) if usable else np.inf
        refit, misfit = self._refits[key]
        return misfit + self._ebic.complexity(count(labels, solution.coef, refit))


def _rank(criteria: dict[Index, float], index: Index) -> tuple[float, list[int]]:
    """Of equal criteria, the smaller second penalty wins, then the smaller first."""
    return criteria[index], [-i for i in reversed(index)]

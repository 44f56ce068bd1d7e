"""Walk a grid of penalties with warm starts, and pick the point of least eBIC.

The grid is first solved roughly, from sparse to dense, leaving out what cannot win. Then the
points that come near the best are solved to the full tolerance.
"""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from granger_joint.refit import Refitter
from granger_joint.selection.ebic import Ebic
from granger_joint.solver.admm import STORED_STATES_BYTES, Admm, Solution
from granger_joint.solver.problem import Problem
from shared.parallel.threads import thread_map

GRID_SIZE = 30  # the paper's
SCREENING_TOL = 1e-3  # a fraction of a coefficient's standard error, up to 100,000 scans
# An edge that has barely entered can be missed by a rough solution, yet count in full in the refit.
# That puts a rough criterion up to 2.4 margins too high, on ADHD-200 and the paper's simulations.
_MARGINS_POLISHED = 4
_UNCERTAIN_EDGES, _UNCERTAIN_SHARE = 2.0, 0.002  # a margin: so many edges, and this share of df
_FAILURES = 2  # in a row, before giving up on points like them
_RETREAT = 4  # after that, only networks this many times sparser are solved exactly
# A path that only starts the edge search ends once this many parameters beyond the best point have
# lost this share of their charge. On ADHD-200 that saves a third of the iterations.
_WASTED_PARAMETERS, _WASTED_SHARE = 1_000, 0.25
_EFFORT_BETWEEN_PROBES = 3  # times the iteration limit


class Solver(Protocol):
    """What the walk needs of `Admm` and `PaperAdmm`."""

    problem: Problem
    max_iter: int
    screens: bool  # whether a rough solution is a fair and cheap stand-in for an exact one

    def solve(
        self, lams: Sequence[float], tol: float, start: np.ndarray | None = None
    ) -> Solution: ...


@dataclass
class Point:
    """One row of the path."""

    index: tuple[int, ...]  # on each axis, 0 is the largest penalty
    lams: tuple[float, ...]
    df: float
    edges: int
    criterion: float  # infinite where the refit is not determined by the data
    violation: float
    converged: bool


@dataclass
class Fit:
    """A point with its coefficients."""

    point: Point
    shrunk: np.ndarray
    labels: np.ndarray
    refit: np.ndarray


def penalty_grid(problem: Problem, given: Sequence[float | None], size: int) -> list[np.ndarray]:
    """Return each parameter's values, descending: the one given, or `size` on a log scale.

    For q = 1/2 the paper's top value need not empty the network, so the axis goes on until it does.
    """
    step = problem.penalty.decades / (size - 1)
    axes = []
    for value, top, emptying in zip(given, problem.critical(), problem.emptying(), strict=True):
        if value is not None or top == 0:
            axes.append(np.array([float(value or 0.0)]))
            continue
        extra = max(math.ceil(math.log10(emptying / top) / step - 1e-9), 0)
        # At the critical value itself, rounding would decide whether the first edge is in.
        axes.append(top * 10.0 ** (step * np.arange(extra, -size, -1)) * (1.0 + 1e-9))
    return axes


def walk(
    solver: Solver,
    axes: list[np.ndarray],
    tol: float,
    row_is_over: Callable[[], bool] = lambda: False,
    rows: slice = slice(None),
) -> Iterator[tuple[tuple[int, ...], Solution]]:
    """Yield each point's index and solution: rows of falling `lam1`, for rising `lam2`.

    `rows` picks some of the rows, in that order.
    """
    first = axes[0]
    above: list[np.ndarray] = []
    row_indices: Sequence[tuple[int, ...]] = [()]
    if len(axes) > 1:
        row_indices = [(j,) for j in reversed(range(len(axes[1])))][rows]
    for row in row_indices:
        states: list[np.ndarray] = []
        for i in range(len(first)):
            index = (i, *row)
            solution = solver.solve(_lams(axes, index), tol, _warm_start(first, i, states, above))
            if solution.state is not None:
                states.append(solution.state)
                if not row or solution.state.nbytes * len(first) > STORED_STATES_BYTES:
                    del states[:-2]
            yield index, solution
            if row_is_over():
                break
        above = states if len(states) == i + 1 else []


def _warm_start(
    lams: np.ndarray, i: int, before: list[np.ndarray], above: list[np.ndarray]
) -> np.ndarray | None:
    """Extrapolate the state at `lams[i]` from those `before` it in its row, and in the last row."""
    if not before:
        return above[0].copy() if above else None
    if i < len(above):
        start = above[i] - above[i - 1]
    elif len(before) > 1:
        start = before[-1] - before[-2]
        start *= (lams[i] - lams[i - 1]) / (lams[i - 1] - lams[i - 2])
    else:
        return before[-1].copy()
    start += before[-1]
    return start


def _lams(axes: list[np.ndarray], index: tuple[int, ...]) -> tuple[float, ...]:
    return tuple(float(axis[i]) for axis, i in zip(axes, index, strict=True))


class PathSearch:
    """Finds the best point of a grid. After `run`, `points` holds every point that was solved.

    With `stops_early`, a row also ends where denser points are merely unlikely to win.
    """

    def __init__(
        self,
        solver: Solver,
        ebic: Ebic,
        axes: list[np.ndarray],
        tol: float,
        stops_early: bool = False,
    ) -> None:
        self._stops_early = stops_early
        self._solver, self._ebic, self._axes, self._tol = solver, ebic, axes, tol
        self._problem = problem = solver.problem
        self._refit = Refitter(problem.moments)
        self._last: tuple[np.ndarray, np.ndarray, float] | None = None
        self._least_misfit = ebic.misfit(problem.pilot) if problem.least_squares_exists else -np.inf
        self.points: dict[tuple[int, ...], Point] = {}
        self.size = math.prod(map(len, axes))
        self.cut_short = False  # the solver could not reach the tolerance where it matters

    def evaluate(self, index: tuple[int, ...], solution: Solution, tol: float) -> Fit:
        """Refit a solution and record its criterion."""
        penalty, ebic = self._problem.penalty, self._ebic
        labels = penalty.pattern(solution.coef)
        if self._last is None or not np.array_equal(labels, self._last[0]):
            refit, identified = self._refit(labels)
            usable = identified and not ebic.saturated(labels)
            self._last = labels, refit, ebic.misfit(refit) if usable else np.inf
        _, refit, misfit = self._last
        df = penalty.degrees_of_freedom(labels, solution.coef, refit)
        edges = int(np.count_nonzero(labels >= 0)) - labels.shape[0] * labels.shape[1]
        lams, violation = _lams(self._axes, index), solution.violation
        point = Point(
            index, lams, df, edges, misfit + ebic.complexity(df), violation, violation <= tol
        )
        self.points[index] = point
        return Fit(point, solution.coef, labels, refit)

    def run(self, advance: Callable[[int], object] = lambda done: None) -> Fit:
        """Return the best fit; `advance` hears how many more points of the grid are done."""
        solver = self._solver
        if self.size == 1:
            index = (0,) * len(self._axes)
            return self.evaluate(
                index, solver.solve(_lams(self._axes, index), self._tol), self._tol
            )

        tol = max(self._tol, SCREENING_TOL) if solver.screens else self._tol
        interrupted, lanes = threading.Event(), [self]
        if isinstance(solver, Admm) and len(self._axes) > 1 and len(self._axes[1]) > 1:
            lanes += [PathSearch(s, self._ebic, self._axes, self._tol) for s in solver.helpers()]

        def screen(lane: int) -> tuple[Fit, np.ndarray | None]:
            try:
                return lanes[lane]._screen(slice(lane, None, len(lanes)), tol, advance, interrupted)
            except BaseException:
                interrupted.set()
                raise

        screened = thread_map(screen, range(len(lanes)))
        best, state = min(screened, key=lambda found: _rank(found[0].point))
        for lane in lanes[1:]:
            self.points |= lane.points
            self.cut_short |= lane.cut_short
        return best if tol == self._tol else self._polish(state)

    def _screen(
        self,
        rows: slice,
        tol: float,
        advance: Callable[[int], object],
        interrupted: threading.Event,
    ) -> tuple[Fit, np.ndarray | None]:
        """Solve some rows of the grid roughly. Return the best fit and its solver's state."""
        solver, length = self._solver, len(self._axes[0])
        best: Fit | None = None
        best_state, row_is_over, failures, effort = None, False, 0, 0
        for index, solution in walk(solver, self._axes, tol, lambda: row_is_over, rows):  # noqa: B023
            fit = self.evaluate(index, solution, tol)
            if best is None or _rank(fit.point) < _rank(best.point):
                best, best_state = fit, solution.state
            # Denser points are harder still, and would start from the failure.
            if fit.point.converged or index[0] == 0:
                failures = 0
            if not fit.point.converged:
                failures += 1
            row_is_over = failures >= _FAILURES or self._denser_cannot_win(fit.point, best.point)
            advance(length - index[0] if row_is_over else 1)

            # Rough solutions are of no use where exact ones are out of reach, and cost minutes.
            effort += solution.iterations
            if solver.screens and effort > _EFFORT_BETWEEN_PROBES * solver.max_iter:
                effort = 0
                self.cut_short = solver.solve(best.point.lams, self._tol).violation > self._tol
            if self.cut_short or interrupted.is_set():
                break
        assert best is not None
        return best, best_state

    def _denser_cannot_win(self, point: Point, best: Point) -> bool:
        """Tell whether even a perfect fit would not pay for this many parameters."""
        if not (point.converged and best.converged):
            return False
        if self._stops_early and point.df - best.df > _WASTED_PARAMETERS:
            charge = self._ebic.complexity(point.df) - self._ebic.complexity(best.df)
            if point.criterion - best.criterion > _WASTED_SHARE * charge > 0:
                return True
        bound = self._least_misfit + self._ebic.least_complexity(point.df)
        return point.criterion == np.inf or bound > best.criterion + self._margin(best)

    def _margin(self, point: Point) -> float:
        """Allow for the few edges on which a rough solution and an exact one disagree."""
        parameters = _UNCERTAIN_EDGES * self._problem.shape[1] + _UNCERTAIN_SHARE * point.df
        return parameters * self._ebic.log_samples

    def _polish(self, state: np.ndarray | None) -> Fit:
        best: Fit | None = None
        confirmed = set()
        failures, most_edges = 0, np.inf
        for rough in sorted(self.points.values(), key=_rank):
            if rough.edges > most_edges:
                continue
            if best is not None and best.point.converged:
                excess = rough.criterion - best.point.criterion
                if not rough.converged or excess > _MARGINS_POLISHED * self._margin(rough):
                    break
                if rough.criterion in confirmed:  # the same network as one already solved
                    continue
            # A local minimum depends on the start: use the one that a fit at these penalties has.
            warm = self._problem.q == 1 and not failures
            start = state.copy() if warm and state is not None else None
            solution = self._solver.solve(rough.lams, self._tol, start)
            fit = self.evaluate(rough.index, solution, self._tol)
            if fit.point.converged and fit.point.criterion == rough.criterion:
                confirmed.add(rough.criterion)
            failures = 0 if fit.point.converged else failures + 1
            if failures > _FAILURES:
                self.cut_short, most_edges = True, rough.edges // _RETREAT
            if best is None or _rank(fit.point) < _rank(best.point):
                best = fit
        assert best is not None
        return best

    def ends_reached(self, best: Point) -> list[tuple[int, str]]:
        """List the axes, and which end, on which no point inside the grid does as well."""
        equal = [p for p in self.points.values() if p.converged and p.criterion <= best.criterion]
        ends = []
        for axis, values in enumerate(self._axes):
            for name, end in (("largest", 0), ("smallest", len(values) - 1)):
                if len(values) > 1 and equal and all(p.index[axis] == end for p in equal):
                    ends.append((axis, name))
        return ends


def _rank(point: Point) -> tuple[bool, float, tuple[float, ...]]:
    """Order points: converged first, then by criterion, then by smaller `lam2` and `lam1`."""
    return not point.converged, point.criterion, point.lams[::-1]

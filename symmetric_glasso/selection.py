"""The search for the two penalties: in the paper's two stages, or over the whole grid."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from shared.errors import InputError
from shared.parallel import parallel_map, progress
from symmetric_glasso.criteria import Criterion
from symmetric_glasso.problem import Problem
from symmetric_glasso.solver import Solution

SEARCHES = ("two-stage", "full")
GRID_POINTS = 20
PATH_TOL = 1e-4
# The descent of lam1 ends when this many points in a row are this far above the best criterion,
PATIENCE, HOPELESS = 3, 100.0
# or when this many in a row have failed: denser models are harder still.
MOST_FAILURES = 2


class Point(NamedTuple):
    """One row of `path_`. A point that did not converge has no criterion."""

    lam1: float
    lam2: float
    edges: int
    tied_edges: int
    tied_vertices: int
    df: int
    criterion: float
    converged: bool
    folds: list[float]


@dataclass(frozen=True)
class Selection:
    path: pd.DataFrame
    lam1: float
    lam2: float
    at_end: list[str]  # the penalties whose best value may lie beyond the grid


def select(
    problem: Problem,
    criterion: Criterion,
    lam1s: np.ndarray | None,
    lam2s: np.ndarray | None,
    search: str = "two-stage",
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Selection:
    """Find the penalties with the lowest criterion. A grid left as None comes from the data.

    Stage one lowers lam1 at the smallest lam2. Stage two raises lam2 at the best lam1, or in the
    full search at every lam1.
    """
    rows = _lam1_grid(problem) if lam1s is None else np.unique(lam1s)[::-1]
    columns = _lam2_grid(problem) if lam2s is None else np.unique(lam2s)
    at_least = len(rows) if lam1s is not None else GRID_POINTS if search == "full" else 0
    points: list[Point] = []
    descent = _walk(problem, criterion, ((lam1, columns[0]) for lam1 in rows))
    with progress(None, None, "lam1", verbose) as bar:
        for point in descent:
            points.append(point)
            bar.update()
            if lam1s is None and _descent_is_over(points, at_least):
                break

    best = _best(points)
    swept = [point.lam1 for point in points] if search == "full" else [(best or points[0]).lam1]
    common = (problem, criterion, columns[1:], lam2s is None)
    for sweep in parallel_map(_sweep, swept, common, n_jobs, "lam2", verbose and len(swept) > 1):
        points += sweep
    best = _best(points) if len(points) > 1 else points[0]
    if best is None:
        raise InputError(
            "No penalties can be selected: at every grid point the fit or its maximum likelihood "
            'refit failed to converge. Use a larger lam1 or max_iter, or criterion="cv".'
        )
    best = _most_symmetric_equal(points, best)
    path = pd.DataFrame(points).drop(columns="folds")
    path["selected"] = [point is best for point in points]
    at_end = _ends(problem, path[path["converged"]], best, len(rows), lam1s, lam2s)
    return Selection(path, best.lam1, best.lam2, at_end)


def _falling(largest: float, span: float, count: int) -> np.ndarray:
    # A little above the bound, so that rounding cannot let the first edge in.
    return largest * (1 + 1e-9) / span ** (np.arange(count) / (GRID_POINTS - 1))


def _lam1_grid(problem: Problem) -> np.ndarray:
    """From the empty graph down, with as many points again in case the criterion still falls."""
    largest = problem.largest_lam1()
    return _falling(largest, problem.weights.spans[0], 2 * GRID_POINTS) if largest else np.ones(1)


def _lam2_grid(problem: Problem) -> np.ndarray:
    positive = _falling(problem.largest_lam2(), problem.weights.spans[1], GRID_POINTS)
    return np.unique(np.r_[0.0, positive])


def _walk(
    problem: Problem, criterion: Criterion, penalties: Iterable[tuple[float, float]]
) -> Iterator[Point]:
    """Fit and score the penalties in turn, each from the last."""
    symmetry = problem.method.symmetry
    criterion = replace(criterion)  # type: ignore[type-var]  # its own warm starts
    start: Solution | None = None
    for lam1, lam2 in penalties:
        fit = problem.fit(lam1, lam2, PATH_TOL, start)
        start = fit if fit.converged else start
        folds = criterion(lam1, lam2, fit) if fit.converged else [np.nan]
        ties = symmetry.ties(fit.precision)
        yield Point(
            float(lam1),
            float(lam2),
            int(np.count_nonzero(np.triu(fit.precision, 1))),
            int(np.triu(ties, 1).sum()) // 2,
            int(ties.trace()) // 2,
            symmetry.degrees_of_freedom(fit.precision),
            float(np.mean(folds)),
            bool(np.isfinite(folds).all()),
            folds,
        )


def _descent_is_over(points: list[Point], at_least: int) -> bool:
    if len(points) >= MOST_FAILURES and not any(p.converged for p in points[-MOST_FAILURES:]):
        return True
    best = _best(points)
    if best is None or len(points) < at_least:
        return False
    margin = HOPELESS if len(points) < GRID_POINTS else 0.0
    recent = points[-PATIENCE:]
    return best not in recent and not any(p.criterion < best.criterion + margin for p in recent)


def _sweep(
    lam1: float, problem: Problem, criterion: Criterion, lam2s: np.ndarray, extend: bool
) -> list[Point]:
    """Raise lam2. The computed bound is only a guide, so go past it while the criterion falls."""
    beyond = lam2s[-1:] * 2.0 ** np.arange(1, 11) if extend and len(lam2s) else []
    points: list[Point] = []
    for point in _walk(problem, criterion, ((lam1, lam2) for lam2 in [*lam2s, *beyond])):
        points.append(point)
        if len(points) >= max(len(lam2s), 2) and not _still_falls(points):
            break
    return points


def _still_falls(points: list[Point]) -> bool:
    return _best(points) is points[-1] and points[-1].df != points[-2].df


def _best(points: list[Point]) -> Point | None:
    """The lowest criterion; among equals, the largest penalties."""
    usable = [point for point in points if point.converged]
    lowest = min((point.criterion for point in usable), default=np.nan)
    # One model reached by two routes differs by the refit's tolerance.
    equals = [point for point in usable if point.criterion <= lowest + 1e-3]
    return max(equals, key=lambda point: (point.lam1, point.lam2), default=None)


def _most_symmetric_equal(points: list[Point], best: Point) -> Point:
    """Raise lam2 while cross-validation cannot tell the fit from the best: one standard error.

    Ties barely change predictions, so the lowest held-out loss alone would miss many of them.
    """
    if len(best.folds) == 1:
        return best
    chosen = best
    for point in points:
        if point.lam1 == best.lam1 and point.lam2 > best.lam2:
            excess = np.subtract(point.folds, best.folds)
            if not excess.mean() <= excess.std(ddof=1) / np.sqrt(len(excess)):
                break
            chosen = point
    return chosen


def _ends(
    problem: Problem,
    scored: pd.DataFrame,
    best: Point,
    n_rows: int,
    lam1s: np.ndarray | None,
    lam2s: np.ndarray | None,
) -> list[str]:
    """Name each penalty that won at an end of its grid, unless nothing lies beyond that end."""
    size, ends = len(problem.S), []
    complete = best.edges == size * (size - 1) // 2
    if n_rows > 1 and (
        (best.lam1 == scored["lam1"].min() and best.lam1 > 0 and not complete)
        or (lam1s is not None and best.lam1 == lam1s.max() and best.edges > 0)
    ):
        ends.append("lam1")
    if lam2s is not None and len(set(lam2s)) > 1:
        precision = problem.fit(best.lam1, best.lam2, PATH_TOL).precision
        symmetry = problem.method.symmetry
        untied = (precision != symmetry.mirrored(precision))[symmetry.fused].any()
        if best.lam2 == lam2s.min() > 0 or (best.lam2 == lam2s.max() and untied):
            ends.append("lam2")
    return ends

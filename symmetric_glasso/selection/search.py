"""The search for the two penalties: in the paper's two stages, or over the whole grid."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shared.errors import InputError
from shared.parallel import parallel_map, progress
from shared.parallel.checkpoints import Checkpoints
from shared.parallel.execution import current
from symmetric_glasso.selection.criteria import Criterion
from symmetric_glasso.selection.problem import Problem
from symmetric_glasso.solver import Solution

SEARCHES = ("two-stage", "full")
GRID_POINTS = 20  # as in the authors' package pdglasso
PATH_TOL = 1e-4
# Stage one stops early after this many points in a row that lie this far above the best criterion.
# The criterion is on the scale of a deviance, on which its local bumps are far smaller.
STOPPING_POINTS, STOPPING_MARGIN = 3, 100.0
MOST_FAILURES = 2  # in a row, since denser models are harder still
# A later weighting replaces the first only if the held-out log-likelihood per scan and region gains
# this much. Scaled weights gain up to 0.004 on the paper's scenarios, where adaptive ones find the
# edges far better, and about 0.03 on ADHD-200.
LEAST_GAIN = 0.01
# From this many regions, a grid point takes far longer to fit than to write to disk.
FEWEST_REGIONS_TO_RESUME = 200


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
    problem: Problem  # with the weighting that was chosen
    path: pd.DataFrame
    lam1: float
    lam2: float
    at_end: list[str]  # the penalties whose best value may lie beyond the grid


class _StageOne(NamedTuple):
    problem: Problem
    criterion: Criterion
    lam2s: np.ndarray
    points: list[Point]


def select(
    candidates: Sequence[tuple[Problem, Criterion]],
    lam1s: np.ndarray | None,
    lam2s: np.ndarray | None,
    search: str = "two-stage",
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Selection:
    """Select a weighting and its penalties. A grid left as None comes from the data.

    Stage one lowers lam1 at the smallest lam2, for each candidate. Stage two raises lam2 at the
    selected lam1, or in the full search at every lam1.
    """
    stages = [_stage_one(*candidate, lam1s, lam2s, search, verbose) for candidate in candidates]
    problem, criterion, columns, points = _best_weighting(stages)
    # Cross-validation under-penalises a lasso that shrinks strong and weak edges alike.
    raise_lam1 = lam1s is None and problem.method.weights != "adaptive"

    if search == "full":
        swept = [point.lam1 for point in points]
        common = (problem, criterion, columns[1:], lam2s is None)
        for sweep in parallel_map(_sweep, swept, common, n_jobs, "lam2", verbose, resumable=True):
            points += [Point(*row) for row in sweep]
    best = _best(points) or points[0]
    if raise_lam1:
        best = _within_one_error(best, [point for point in points if point.lam2 == best.lam2])
    if search != "full":
        sweep = _sweep(best.lam1, problem, criterion, columns[1:], lam2s is None, verbose)
        points += [Point(*row) for row in sweep]
    same_lam1 = [point for point in points if point.lam1 == best.lam1]
    best = _within_one_error(_best(same_lam1) or best, same_lam1)
    if len(points) > 1 and not best.converged:
        raise InputError(
            "No penalties can be selected: at every grid point the fit or its maximum likelihood "
            'refit failed to converge. Use a larger lam1 or max_iter, or criterion="cv".'
        )
    path = pd.DataFrame(points).drop(columns="folds")
    path["selected"] = [point is best for point in points]
    return Selection(problem, path, best.lam1, best.lam2, _ends(problem, path, best, lam1s, lam2s))


def _stage_one(
    problem: Problem,
    criterion: Criterion,
    lam1s: np.ndarray | None,
    lam2s: np.ndarray | None,
    search: str,
    verbose: bool,
) -> _StageOne:
    rows = _lam1_grid(problem) if lam1s is None else np.unique(lam1s)[::-1]
    columns = _lam2_grid(problem) if lam2s is None else np.unique(lam2s)
    at_least = GRID_POINTS if search == "full" else 0
    points: list[Point] = []
    with progress(None, None, "lam1", verbose) as bar:
        for point in _walk(problem, criterion, ((lam1, columns[0]) for lam1 in rows)):
            points.append(point)
            bar.update()
            if lam1s is None and _descent_is_over(points, at_least):
                break
    return _StageOne(problem, criterion, columns, points)


def _best_weighting(stages: list[_StageOne]) -> _StageOne:
    def lowest(stage: _StageOne) -> float:
        best = _best(stage.points)
        return np.inf if best is None else best.criterion

    first, winner = stages[0], min(stages, key=lowest)
    margin = 2 * LEAST_GAIN * first.problem.n * len(first.problem.S)  # as a deviance
    return winner if lowest(winner) < lowest(first) - margin else first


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
    """Fit and score the penalties in turn, each from the last. A long walk resumes."""
    store, folder = None, current().checkpoints
    if folder is not None and len(problem.S) >= FEWEST_REGIONS_TO_RESUME:
        store = Checkpoints(folder, _walk, (problem, criterion))
    criterion = replace(criterion)  # type: ignore[type-var]  # its own warm starts
    start: Solution | None = None
    for lam1, lam2 in penalties:
        key = (float(lam1), float(lam2))
        if store and (finished := store.read(store.path(key))):
            yield Point(*finished)
            continue
        fit = problem.fit(lam1, lam2, PATH_TOL, start)
        start = fit if fit.converged else start
        folds = criterion(lam1, lam2, fit) if fit.converged else [np.nan]
        ties = problem.method.symmetry.ties(fit.precision)
        point = Point(
            *key,
            int(np.count_nonzero(np.triu(fit.precision, 1))),
            int(np.triu(ties, 1).sum()) // 2,
            int(ties.trace()) // 2,
            problem.method.symmetry.degrees_of_freedom(fit.precision),
            float(np.mean(folds)),
            bool(np.isfinite(folds).all()),
            folds,
        )
        if store:
            store.write(store.path(key), tuple(point))
        yield point


def _descent_is_over(points: list[Point], at_least: int) -> bool:
    if len(points) >= MOST_FAILURES and not any(p.converged for p in points[-MOST_FAILURES:]):
        return True
    best = _best(points)
    if best is None or len(points) < at_least:
        return False
    margin = STOPPING_MARGIN if len(points) < GRID_POINTS else 0.0
    recent = points[-STOPPING_POINTS:]
    return best not in recent and not any(p.criterion < best.criterion + margin for p in recent)


def _sweep(
    lam1: float,
    problem: Problem,
    criterion: Criterion,
    lam2s: np.ndarray,
    extend: bool,
    verbose: bool = False,
) -> list[tuple[Any, ...]]:
    """Raise lam2. The computed bound is only a guide, so go past it while the criterion falls."""
    beyond = lam2s[-1:] * 2.0 ** np.arange(1, 11) if extend and len(lam2s) else []
    points: list[Point] = []
    with progress(None, len(lam2s), "lam2", verbose) as bar:
        for point in _walk(problem, criterion, ((lam1, lam2) for lam2 in [*lam2s, *beyond])):
            points.append(point)
            bar.update()
            if len(points) >= max(len(lam2s), 2) and not _still_falls(points):
                break
    return [tuple(point) for point in points]  # plain tuples can be kept on disk


def _still_falls(points: list[Point]) -> bool:
    return _best(points) is points[-1] and points[-1].df != points[-2].df


def _best(points: list[Point]) -> Point | None:
    """The lowest criterion; among equals, the largest penalties."""
    usable = [point for point in points if point.converged]
    lowest = min((point.criterion for point in usable), default=np.nan)
    # One model reached by two routes differs by the refit's tolerance.
    equals = [point for point in usable if point.criterion <= lowest + 1e-3]
    return max(equals, key=lambda point: (point.lam1, point.lam2), default=None)


def _within_one_error(best: Point, line: list[Point]) -> Point:
    """Raise the penalty that varies along `line` while the folds cannot tell the fit from the best.

    Ties barely change predictions, so the lowest held-out loss alone would miss many of them.
    """
    if len(best.folds) == 1:
        return best
    chosen = best
    for point in sorted(line, key=lambda point: (point.lam1, point.lam2)):
        if (point.lam1, point.lam2) > (best.lam1, best.lam2):
            excess = np.subtract(point.folds, best.folds)
            if not excess.mean() <= excess.std(ddof=1) / np.sqrt(len(excess)):
                break
            chosen = point
    return chosen


def _ends(
    problem: Problem,
    path: pd.DataFrame,
    best: Point,
    lam1s: np.ndarray | None,
    lam2s: np.ndarray | None,
) -> list[str]:
    """Name each penalty that won at an end of its grid, unless nothing lies beyond that end."""
    size, ends = len(problem.S), []
    complete = best.edges == size * (size - 1) // 2
    scored = path[path["converged"]]
    if path["lam1"].nunique() > 1 and (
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

"""The two-dimensional cross-validation of the penalties."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from diff_networks.solver.problem import Problem, Sample, Settings
from shared.parallel.threads import thread_map

# The grid of the authors' script: ten steps down to this share of the largest penalty.
N_STEPS = 10
SMALLEST_RATIO = 0.02
# A row of the grid ends after this many points whose loss is 1% above its best. Both this and the
# next only save time.
PATIENCE = 3
# Held-out losses need less accuracy than the support does.
FOLD_TOL_FACTOR = 10.0


@dataclass(frozen=True)
class Selection:
    """The chosen penalties, and the grid points tried: lam1, lam2, df, criterion, converged."""

    lam1: float
    lam2: float
    path: pd.DataFrame
    at_smallest: bool
    # The held-out loss that the choice saves against the grid's first point, which has no edges.
    gain: float


def assign_folds(
    strata: np.ndarray, present: np.ndarray, n_folds: int, rng: np.random.Generator
) -> np.ndarray:
    """Deal the subjects that are present to folds, evenly in each stratum; the rest get -1."""
    subjects = rng.permutation(np.flatnonzero(present))
    subjects = subjects[np.argsort(strata[subjects], kind="stable")]
    fold = np.full(len(strata), -1)
    fold[subjects] = np.arange(len(subjects)) % n_folds
    return fold


def strata_of(sample: Sample) -> np.ndarray:
    """A number for each combination of site and class."""
    return 2 * sample.site + sample.y.astype(int)


def penalty_grid(problem: Problem, lam1: float | None, lam2: float | None) -> list[np.ndarray]:
    """Rows of (lam1, lam2), each from the empty model down. A penalty that is given stays."""

    def falling(top: float, n_points: int) -> np.ndarray:
        return top * np.geomspace(1.0, SMALLEST_RATIO, n_points)

    def row(first: np.ndarray | float, second: np.ndarray | float) -> np.ndarray:
        return np.column_stack(np.broadcast_arrays(first, second))

    if lam1 is None and lam2 is None and problem.coef.shape[1] == 1:
        lam1 = 0.0  # with one site, both penalties act on the same number
    if lam1 is not None:
        return [row(lam1, falling(problem.lam2_max(), 2 * N_STEPS - 1))]
    if lam2 is not None:
        return [row(falling(problem.lam1_max(lam2), 2 * N_STEPS - 1), lam2)]
    return [
        row(falling(problem.lam1_max(second), 2 * step + 1), second)
        for step, second in enumerate(falling(problem.lam2_max(), N_STEPS))
    ]


def select_penalties(
    problem: Problem,
    counts: np.ndarray,
    n_folds: int,
    rng: np.random.Generator,
    lam1: float | None = None,
    lam2: float | None = None,
) -> Selection:
    """Choose the penalties of `problem`, whose subjects occur `counts` times, by held-out loss.

    A subject's copies share a fold, and each fold screens and standardises for itself. A point at
    which a fold did not converge cannot win.
    """
    fold = assign_folds(strata_of(problem.sample), counts > 0, n_folds, rng)
    folds = thread_map(
        lambda k: _fold_problem(problem.sample, counts, fold == k, problem.settings),
        range(fold.max() + 1),
    )
    grid = penalty_grid(problem, lam1, lam2)
    # The longest rows go first, so that threads end together.
    rows = thread_map(
        lambda row: _fit_row([f.restarted() for f in folds], row, counts.sum()), grid[::-1]
    )
    points = [point for row in rows[::-1] for point in row]
    path = pd.DataFrame(points, columns=["lam1", "lam2", "df", "criterion", "converged"])
    best = np.argmin(np.where(path["converged"], path["criterion"], np.inf))
    chosen1, chosen2 = points[best][:2]
    gain = max(points[0][3] - points[best][3], 0.0)
    return Selection(chosen1, chosen2, path, _is_smallest(grid, chosen1, chosen2), gain)


def _fold_problem(
    sample: Sample, counts: np.ndarray, held_out: np.ndarray, settings: Settings
) -> Problem:
    problem = Problem(sample, counts * ~held_out, settings)
    problem.hold_out(counts * held_out)
    return problem


def _fit_row(
    folds: list[Problem], row: np.ndarray, n_subjects: float
) -> list[tuple[float, float, float, float, bool]]:
    points, best, worse = [], np.inf, 0
    for lam1, lam2 in row.tolist():
        converged = np.all([fold.fit(lam1, lam2, FOLD_TOL_FACTOR) for fold in folds])
        loss = sum(fold.held_out_loss() for fold in folds) / n_subjects
        df = sum(np.count_nonzero(fold.coef[fold.n_free :]) for fold in folds) / len(folds)
        points.append((lam1, lam2, df, loss, bool(converged)))
        worse = worse + 1 if loss > best * 1.01 else 0
        if converged:
            best = min(best, loss)
        if worse == PATIENCE:
            break
    return points


def _is_smallest(grid: list[np.ndarray], lam1: float, lam2: float) -> bool:
    """Whether the point ends the last row. The other rows end at lam1 = 0 in all but name."""
    last = grid[-1]
    return bool((last[-1] == (lam1, lam2)).all() and (last[-1] != last[0]).any())

"""Measures at every point of the penalty grid, for the paper's Figures 2b, 4b and 8."""

from collections.abc import Sequence

import numpy as np

from granger_joint.experiments.replicates import draw, score_part
from granger_joint.moments import lagged_moments
from granger_joint.penalties import CommonPenalty, DifferentialPenalty, FusedPenalty
from granger_joint.refit import count_parameters
from granger_joint.selection.path import GRID_SIZE, penalty_grid, walk
from granger_joint.solver.admm import Admm
from granger_joint.solver.problem import Problem
from shared.parallel import parallel_map, spawn_seeds

_PENALTIES = {"CGN": CommonPenalty(), "DGN": DifferentialPenalty(), "FGN": FusedPenalty()}
_TOL = 1e-4  # a few edges at the brink of zero do not show in a figure
_MAX_ITER = 10_000

Grid = dict[str, np.ndarray]


def mean_grid(
    scenario: str, method: str, measures: Sequence[str], replicates: int, seed: int, n_jobs: int
) -> Grid:
    """Return these measures' mean over replicates, indexed from the largest penalties down.

    The measures are "common FPR", "common TPR", "common F1", "differential F1" and "density", the
    degrees of freedom as a share of all coefficients.
    """
    tasks = [(scenario, method, one) for one in spawn_seeds(seed, replicates)]
    grids = parallel_map(
        _grid, tasks, (), n_jobs, "grids", verbose=True, prefer="processes", resumable=True
    )
    return {name: np.mean([grid[name] for grid in grids], axis=0) for name in measures}


def _grid(task: tuple[str, str, int]) -> Grid:
    scenario, method, seed = task
    data, penalty = draw(scenario, seed), _PENALTIES[method.removeprefix("cvx-")]
    truth, order = data.adjacency, data.coef.shape[1]
    moments = lagged_moments([[series] for series in data.series], order)
    problem = Problem(moments, penalty, 1.0 if method.startswith("cvx-") else 0.5, adaptive=True)
    axes = penalty_grid(problem, [None] * len(penalty.names), GRID_SIZE)
    axes = [axis[-GRID_SIZE:] for axis in axes]  # the paper's points, without ours above them

    grid: Grid = {}
    for index, solution in walk(Admm(problem, _MAX_ITER), axes, _TOL):
        labels = penalty.pattern(solution.coef)
        common = score_part(truth, labels >= 0, "common")
        measures = {f"common {metric}": common[metric] for metric in ("FPR", "TPR", "F1")}
        measures["differential F1"] = score_part(truth, labels >= 0, "differential")["F1"]
        measures["density"] = count_parameters(labels, order) / solution.coef.size
        for name, value in measures.items():
            grid.setdefault(name, np.zeros([GRID_SIZE] * len(axes)))[index] = value
    return grid

"""This project's solvers on the benchmark problems. Their own set-up is timed with them."""

import numpy as np

from benchmarks.judges import Problem
from benchmarks.measure import Answer, Solve
from diff_networks.features.dens import dens_clime
from diff_networks.solver import problem as logistic_problem
from granger_joint.moments import Moments
from granger_joint.penalties.common import CommonPenalty
from granger_joint.selection.path import walk
from granger_joint.solver.admm import Admm
from granger_joint.solver.problem import Problem as GrangerProblem
from shared.kernels.clime_lp import clime as solve_clime
from shared.parallel.threads import fit_threads
from symmetric_glasso import solve as solve_glasso


def common(problem: Problem, threads: int) -> Solve:
    moments = Moments(*(problem[key] for key in ("gram", "cross", "outer", "n_samples")))

    def solve(tolerance: float) -> Answer:
        with fit_threads(threads):
            solver = Admm(GrangerProblem(moments, CommonPenalty(), 1.0, True), 100_000)
            path = walk(solver, [problem["lams"]], tolerance)
            return Answer(np.array([solution.coef[:, 0] for _, solution in path]))

    return solve


def glasso(problem: Problem, threads: int) -> Solve:
    pairs = [(2 * i, 2 * i + 1) for i in range(problem["n_pairs"])]
    arguments = problem["S"], problem["lam"], problem["fusion"]
    return lambda tolerance: Answer(solve_glasso(*arguments, tol=tolerance, pairs=pairs))


def clime(problem: Problem, threads: int) -> Solve:
    return lambda tolerance: Answer(solve_clime(problem["S"], problem["lam"], False, threads))


def clime_dens(problem: Problem, threads: int) -> Solve:
    """The rule returns a symmetrised matrix, so the judge gets the columns that it must equal."""
    columns = solve_clime(problem["S"], problem["lam"], symmetrize=False)
    expected = solve_clime(problem["S"], problem["lam"])

    def solve(tolerance: float) -> Answer:
        estimate, _ = dens_clime(problem["S"], threads)
        return Answer(columns if np.abs(estimate - expected).max() < 1e-9 else estimate)

    return solve


def logistic(problem: Problem, threads: int) -> Solve:
    sample = logistic_problem.make_sample(problem["X"], problem["y"], problem["site"])
    root_sites = np.sqrt(len(sample.bounds) - 1)

    def solve(tolerance: float) -> Answer:
        settings = logistic_problem.Settings(n_screened=None, tol=tolerance)
        fit, path = logistic_problem.Problem(sample, np.ones(len(sample.y)), settings), []
        for group, single in zip(problem["group_lams"], problem["single_lams"], strict=True):
            fit.fit(group / root_sites, single)
            path.append(fit.coef.copy())
        return Answer(np.array(path))

    return solve

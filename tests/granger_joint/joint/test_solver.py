"""The solvers against cvxpy and the optimality conditions, through the estimators."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest

from granger_joint import CommonGrangerNet, DifferentialGrangerNet, FusedGrangerNet
from granger_joint.baselines.gregorova import Greg15
from granger_joint.baselines.songsiri import Song15
from granger_joint.moments import lagged_moments
from granger_joint.simulate import simulate
from granger_joint.solver.admm import Admm
from granger_joint.solver.problem import Problem

MODELS = [CommonGrangerNet, DifferentialGrangerNet, FusedGrangerNet]
N_REGIONS = 5


def uneven_series(order, seed=0, lengths=(60, 80, 45)):
    """Unequal lengths, and regions in very different units."""
    drawn = simulate("similar", N_REGIONS, len(lengths), order, 80, 0.25, 0.1, 0.25, 0.4, seed)
    units = np.array([1.0, 4.0, 0.3, 1.0, 2.0])
    return [
        series[:length] * units + 3.0 for series, length in zip(drawn.series, lengths, strict=True)
    ]


def penalties(model, first, second):
    return (
        {"lam": first} if model in (CommonGrangerNet, Greg15) else {"lam1": first, "lam2": second}
    )


class Objective:
    """The paper's objective written out plainly, on one `(target, lag * n + source)` per model."""

    def __init__(self, fit, series):
        self.fit, self.regressions = fit, []
        for scans in series:
            scans = scans - scans.mean(axis=0)
            past = np.hstack([scans[fit.order - r : -r] for r in range(1, fit.order + 1)])
            self.regressions.append((past, scans[fit.order :]))
        self.first = [np.linalg.lstsq(*pair)[0].T for pair in self.regressions]

    def groups(self, models):
        """Yield (penalty, group) with `models` as arrays or as cvxpy variables."""
        fit, stack = self.fit, np.hstack if isinstance(models[0], np.ndarray) else cp.hstack
        for i, j in np.argwhere(~np.eye(N_REGIONS, dtype=bool)):
            blocks = [model[i, j::N_REGIONS] for model in models]
            if hasattr(fit, "lam"):
                yield fit.lam, stack(blocks)
                continue
            yield from ((fit.lam1, block) for block in blocks)
            if isinstance(fit, DifferentialGrangerNet):
                yield fit.lam2, stack(blocks)
                continue
            for a, b in combinations(range(len(blocks)), 2):
                if b == a + 1 or not isinstance(fit, Song15):
                    yield fit.lam2, blocks[a] - blocks[b]

    def __call__(self, models):
        fit, lib = self.fit, np if isinstance(models[0], np.ndarray) else cp
        norm = np.linalg.norm if lib is np else cp.norm
        total = sum(
            lib.sum(lib.square(present - past @ model.T)) / (2 * len(past))
            for (past, present), model in zip(self.regressions, models, strict=True)
        )
        for (lam, group), (_, first) in zip(
            self.groups(models), self.groups(self.first), strict=True
        ):
            weight = np.linalg.norm(first) ** -fit.q if fit.weights == "adaptive" else 1.0
            total += lam * weight * (norm(group) if fit.q == 1 else norm(group) ** fit.q)
        if isinstance(fit, Greg15):
            own = np.tile(np.eye(N_REGIONS), fit.order)
            total += fit.lam * sum(lib.sum(lib.square(lib.multiply(own, m))) for m in models)
        return total

    def minimum(self):
        variables = [cp.Variable(first.shape) for first in self.first]
        return cp.Problem(cp.Minimize(self(variables))).solve("CLARABEL")


def flat(coef):
    return [np.hstack(list(model)) for model in coef]


@pytest.mark.parametrize(
    ("model", "order", "weights"),
    [
        *((model, 1, "uniform") for model in (*MODELS, Song15, Greg15)),
        *((model, 2, "adaptive") for model in MODELS),
    ],
)
def test_convex_fit_reaches_cvxpy_objective(model, order, weights):
    series, size = uneven_series(order), 0.2 if weights == "uniform" else 0.03
    fit = model(order, 1, weights=weights, standardize=False, **penalties(model, size, size / 2))
    objective = Objective(fit.fit(series), series)
    assert fit.converged_
    assert 0 < fit.adjacency_.sum() < 3 * 20
    assert objective(flat(fit.penalized_coef_)) <= objective.minimum() + 1e-6


@pytest.mark.filterwarnings("ignore:The network has more edges")
@pytest.mark.parametrize("model", MODELS)
def test_fewer_scans_than_coefficients_reaches_cvxpy_objective(model):
    series = uneven_series(3, lengths=(14, 16, 15))
    fit = model(3, 1, weights="uniform", standardize=False, **penalties(model, 1.5, 0.5))
    objective = Objective(fit.fit(series), series)
    assert objective(flat(fit.penalized_coef_)) <= objective.minimum() + 1e-6


@pytest.mark.parametrize("solver", ["admm", "paper"])
@pytest.mark.parametrize("model", MODELS)
def test_non_convex_fit_is_a_local_minimum(model, solver):
    series = uneven_series(2, seed=1)
    fit = model(2, 0.5, standardize=False, solver=solver, **penalties(model, 0.04, 0.02))
    objective, found = Objective(fit.fit(series), series), np.array(flat(fit.penalized_coef_))
    assert fit.converged_
    assert 0 < fit.adjacency_.sum() < 3 * 20
    value = objective(list(found))
    assert value < objective(objective.first)
    rng = np.random.default_rng(0)
    for _ in range(10):
        # A step that keeps the zeros and ties would gain in one direction if a gradient were left.
        smooth = 1e-4 * found * rng.standard_normal(found.shape[1:])
        for step in (smooth, -smooth, 1e-4 * rng.standard_normal(found.shape)):
            assert objective(list(found + step)) >= value - 1e-8


@pytest.mark.parametrize("model", MODELS)
def test_the_papers_solver_agrees_when_convex(model):
    series = uneven_series(2, seed=2)
    ours, papers = (
        model(2, 1, solver=solver, **penalties(model, 0.01, 0.005)).fit(series)
        for solver in ("admm", "paper")
    )
    np.testing.assert_array_equal(ours.adjacency_, papers.adjacency_)
    np.testing.assert_allclose(ours.penalized_coef_, papers.penalized_coef_, atol=2e-3)
    np.testing.assert_allclose(ours.coef_, papers.coef_, atol=1e-8)


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("q", [1, 0.5])
def test_fused_ties_are_exact_in_the_datas_units(q, standardize):
    fit = FusedGrangerNet(2, q, 0.005, 100.0, standardize=standardize).fit(uneven_series(2))
    edges = ~np.eye(N_REGIONS, dtype=bool)
    for coef in (fit.penalized_coef_, fit.coef_):
        assert coef[0][:, edges].any()
        assert (coef[:, :, edges] == coef[0][:, edges]).all()
        assert (coef[0][:, ~edges] != coef[1][:, ~edges]).all()


@pytest.mark.parametrize("model", MODELS)
def test_no_penalty_is_statsmodels_var(model):
    from statsmodels.tsa.api import VAR

    series = uneven_series(2)
    fit = model(2, **penalties(model, 0.0, 0.0)).fit(series)
    expected = [VAR(scans - scans.mean(axis=0)).fit(2, trend="n").coefs for scans in series]
    np.testing.assert_allclose(fit.coef_, expected, atol=1e-9)
    np.testing.assert_allclose(fit.penalized_coef_, expected, atol=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_large_problem_that_sheds_finished_targets(model):
    """Targets are independent, so any of them is solved as well as by the paper's solver."""
    series = simulate("similar", 50, 2, 1, 200, 0.02, 0.01, 0.3, 0.5, 0).series
    ours, papers = (
        model(1, 1, solver=solver, tol=1e-8, **penalties(model, 0.01, 0.005)).fit(series)
        for solver in ("admm", "paper")
    )
    np.testing.assert_allclose(ours.penalized_coef_, papers.penalized_coef_, atol=1e-5)


@pytest.mark.parametrize("q", [1, 0.5])
@pytest.mark.parametrize("model", [*MODELS, Song15])
def test_a_penalty_with_its_own_prox_takes_the_same_steps_as_the_compiled_loop(model, q):
    calls = []

    class Counting(type(model.penalty)):
        def prox(self, *arguments):
            calls.append(1)
            return super().prox(*arguments)

    moments = lagged_moments([[series - series.mean(axis=0)] for series in uneven_series(2)], 2)
    lams = [0.02, 0.01][: len(model.penalty.names)]
    compiled, own = (
        Admm(Problem(moments, penalty, q, True), 10_000).solve(lams, 1e-8)
        for penalty in (model.penalty, Counting())
    )
    assert len(calls) > own.iterations == compiled.iterations
    np.testing.assert_allclose(own.coef, compiled.coef, rtol=0, atol=1e-12)

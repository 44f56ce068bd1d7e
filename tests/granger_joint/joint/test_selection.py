"""The path, eBIC, the edge search and the choice of order."""

import warnings

import numpy as np
import pytest
from scipy.special import gammaln

from granger_joint import CommonGrangerNet, DifferentialGrangerNet, FusedGrangerNet
from granger_joint.experiments.replicates import score_part
from granger_joint.moments import lagged, lagged_moments
from granger_joint.penalties import CommonPenalty, DifferentialPenalty, FusedPenalty
from granger_joint.selection.ebic import Ebic, ebic_gamma
from granger_joint.selection.edge_search.clustering import design_effects
from granger_joint.selection.path import PathSearch, penalty_grid
from granger_joint.simulate import simulate, simulate_series
from granger_joint.solver import admm
from granger_joint.solver.admm import Admm
from granger_joint.solver.problem import Problem
from shared.errors import ConvergenceWarning, DataWarning

MODELS = [CommonGrangerNet, DifferentialGrangerNet, FusedGrangerNet]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def small(seed=0, **settings):
    return simulate("similar", 8, 3, common_density=0.15, random_state=seed, **settings)


def test_gamma_has_the_values_of_the_authors_code():
    assert ebic_gamma(2000, 20 * 99) == pytest.approx(0.751, abs=5e-4)
    assert ebic_gamma(116**2 * 2, 116 * 6156) == pytest.approx(0.509, abs=5e-4)


@pytest.mark.parametrize("noise", ["diagonal", "full"])
def test_criterion_is_the_ebic_of_the_refit(noise):
    series = small().series
    settings = {"standardize": False, "noise": noise, "gamma": 0.6, "selection": "ebic"}
    fit = DifferentialGrangerNet(1, 1, 0.02, 0.01, **settings)
    fit.fit(series)
    misfit = 0.0
    for scans, coef in zip(series, fit.coef_, strict=True):
        past, present = lagged(scans, 1)
        errors = present - past @ coef[0].T
        covariance = errors.T @ errors / 99
        misfit += 99 * np.linalg.slogdet(covariance * (np.eye(8) if noise == "diagonal" else 1))[1]
    df, total = np.count_nonzero(fit.coef_), fit.coef_.size
    choices = gammaln(total + 1) - gammaln(df + 1) - gammaln(total - df + 1)
    assert fit.path_["df"].item() == df
    assert fit.path_["criterion"].item() == pytest.approx(misfit + df * np.log(99) + 1.2 * choices)


@pytest.mark.parametrize("q", [1, 0.5])
@pytest.mark.parametrize("penalty", [CommonPenalty(), DifferentialPenalty(), FusedPenalty()])
def test_screening_and_skipping_find_the_best_of_the_whole_grid(penalty, q):
    moments = lagged_moments([[series] for series in small(1).series], 1)
    solver = Admm(Problem(moments, penalty, q, adaptive=True), 10_000)
    axes = penalty_grid(solver.problem, [None] * len(penalty.names), 12)
    quick, whole = (PathSearch(solver, Ebic(moments, None, False), axes, 1e-7) for _ in range(2))
    best = quick.run().point
    for index in np.ndindex(*map(len, axes)):
        lams = [axis[i] for axis, i in zip(axes, index, strict=True)]
        whole.evaluate(index, solver.solve(lams, 1e-7), 1e-7)
    assert len(quick.points) < len(whole.points)
    assert best.criterion == pytest.approx(min(p.criterion for p in whole.points.values()))
    assert whole.points[(0,) * len(axes)].edges == 0


@pytest.mark.parametrize("q", [1, 0.5])
@pytest.mark.parametrize("model", [DifferentialGrangerNet, FusedGrangerNet])
def test_rows_shared_with_a_helper_give_the_same_fit_on_any_threads(model, q, monkeypatch):
    series = small(2).series
    alone = model(q=q, selection="ebic").fit(series)
    monkeypatch.setattr(admm, "_WORTH_A_HELPER", 0)
    one, two = (model(q=q, selection="ebic", n_jobs=n).fit(series) for n in (1, 2))
    assert one.path_.equals(two.path_)
    assert set(one.path_["lam2"]) == set(alone.path_["lam2"])
    np.testing.assert_array_equal(one.coef_, alone.coef_)


def test_the_critical_penalty_is_where_the_first_edge_enters():
    series = small().series
    top = CommonGrangerNet(q=1).fit(series).path_["lam"].max()
    convex = CommonGrangerNet(q=1, selection="ebic")
    assert not convex.set_params(lam=top).fit(series).adjacency_.any()
    assert convex.set_params(lam=0.99 * top).fit(series).adjacency_.any()


@pytest.mark.parametrize("q", [1, 0.5])
@pytest.mark.parametrize("model", MODELS)
def test_the_selected_penalties_give_the_same_fit_when_given(model, q):
    series = small(2).series
    selected = model(q=q, selection="ebic").fit(series)
    given = selected.repeat().fit(series)
    np.testing.assert_allclose(given.penalized_coef_, selected.penalized_coef_, atol=1e-4)
    np.testing.assert_array_equal(given.adjacency_, selected.adjacency_)
    path = selected.path_
    assert path["criterion"][path["selected"]].item() == path["criterion"].min()
    assert not given.searched_


@pytest.mark.parametrize("model", MODELS)
def test_repeat_gives_a_searched_fit_again_and_bare_penalties_say_why_they_do_not(model):
    series = small(3, floor=0.2).series
    fit = model(order="auto").fit(series)
    again = fit.repeat().fit(series)
    np.testing.assert_array_equal(again.coef_, fit.coef_)
    assert (len(again.path_), again.order_path_, again.searched_) == (1, None, True)

    with pytest.warns(DataWarning, match=r"search is skipped.*fit\.repeat\(\)"):
        bare = fit.repeat().set_params(selection="search").fit(series)
    assert not np.array_equal(bare.adjacency_, fit.adjacency_)
    assert "no edge search, because a value was given for lam" in bare.summary()


def test_one_penalty_given_and_the_other_selected():
    fit = DifferentialGrangerNet(q=1, lam2=0.001, selection="ebic").fit(small().series)
    assert set(fit.path_["lam2"]) == {0.001}
    assert fit.path_["lam1"].nunique() > 5
    np.testing.assert_array_equal(fit.penalized_coef_ != 0, fit.coef_ != 0)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("shape", [(5, 100, 20), (2, 30, 40), (1, 200, 4), (6, 60, 3)])
def test_white_noise_gives_an_empty_network(model, shape):
    for seed in range(3):
        fit = model().fit(np.random.default_rng(seed).standard_normal(shape))
        assert not fit.adjacency_.any()
    assert "None: no region" in fit.summary()
    assert fit.edges().empty


def test_best_penalty_at_the_end_of_the_grid_is_said_once():
    """An edge in huge units lifts the grid so far that only its last point has the other edge."""
    coef = np.zeros((1, 1, 4, 4))
    coef[0, 0, [1, 3], [0, 2]] = 0.8
    scans = simulate_series(coef, 20_000, 0.0, np.random.default_rng(0))[0]
    series = [scans * [1.0, 1.0, 1 / 890, 1 / 890]]
    with pytest.warns(DataWarning, match="end of the grid .the smallest lam") as caught:
        CommonGrangerNet(q=1, standardize=False, selection="ebic").fit(series)
    assert len(caught) == 1


@pytest.mark.parametrize("failing_below", [np.inf, 1e-4], ids=["screening", "polishing"])
def test_unconverged_points_are_said_once_and_cannot_win(failing_below, monkeypatch):
    estimator = CommonGrangerNet(q=1, selection="ebic")
    winner, solve = estimator.fit(small().series).lam_, Admm.solve

    def fail_at_the_winner(self, lams, tol, start=None):
        solution = solve(self, lams, tol, start)
        if lams[0] == winner and tol < failing_below:
            solution.violation = 1.0
        return solution

    monkeypatch.setattr(Admm, "solve", fail_at_the_winner)
    with pytest.warns(ConvergenceWarning, match="1 of .* could not be selected") as caught:
        fit = estimator.fit(small().series)
    assert len(caught) == 1
    assert fit.converged_
    assert fit.lam_ != winner
    assert fit.path_["lam"][~fit.path_["converged"]].tolist() == [winner]


def test_a_warning_points_at_the_line_that_called_fit():
    with pytest.warns(ConvergenceWarning) as caught:
        CommonGrangerNet(lam=0.001, max_iter=1, selection="ebic").fit(small().series)
    assert {warning.filename for warning in caught} == {__file__}


def test_an_unconverged_fit_says_so():
    with pytest.warns(ConvergenceWarning, match="did not converge in 2 iterations"):
        fit = FusedGrangerNet(lam1=0.01, lam2=0.01, max_iter=2, selection="ebic").fit(
            small().series
        )
    assert not fit.converged_
    assert "DID NOT CONVERGE" in fit.summary()


@pytest.mark.parametrize("model", MODELS)
def test_weights_work_where_least_squares_does_not_exist(model):
    drawn = simulate("similar", 40, 4, 1, 36, 0.015, 0.0, 0.6, random_state=3)
    for selection, least in (("search", 80), ("ebic", 60)):
        fit = model(selection=selection, q=1).fit(drawn.series)
        assert score_part(drawn.adjacency, fit.adjacency_, "total")["F1"] > least


def test_search_ties_shared_edges_and_frees_unequal_ones():
    coef = np.zeros((2, 1, 6, 6))
    coef[:, 0, 1, 0], coef[:, 0, 3, 2], coef[0, 0, 5, 4] = 0.5, (0.7, 0.3), 0.5
    fit = FusedGrangerNet().fit(simulate_series(coef, 1500, 0.0, np.random.default_rng(0)))
    assert fit.adjacency_[coef[:, 0].transpose(0, 2, 1) != 0].all()
    assert fit.coef_[0, 0, 1, 0] == fit.coef_[1, 0, 1, 0]
    np.testing.assert_allclose(fit.coef_, coef, atol=0.08)


def test_subjects_who_differ_count_for_less_than_their_scans():
    rng = np.random.default_rng(0)
    alike, unlike = np.zeros((12, 1, 6, 6)), 0.15 * rng.standard_normal((12, 1, 6, 6))
    series = simulate_series(np.concatenate([alike, unlike]), 200, 0.0, rng)
    moments = lagged_moments([[scans] for scans in series], 1)
    effects = design_effects(moments, np.repeat([0, 1], 12), np.ones(24))
    assert effects[0] < 1.2
    assert effects[1] == pytest.approx(1 + 200 * 0.15**2, rel=0.3)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_auto_finds_the_order(order):
    drawn = simulate("differential", 10, 3, order, 150, floor=0.2, random_state=order)
    fit = DifferentialGrangerNet(order="auto").fit(drawn.series)
    assert fit.order_ == order
    np.testing.assert_array_equal(fit.coef_, DifferentialGrangerNet(order).fit(drawn.series).coef_)


def test_auto_finds_a_lone_late_lag_and_warns_at_its_limit():
    coef = np.zeros((2, 5, 4, 4))
    coef[:, 4, 1, 0] = 0.7
    series = simulate_series(coef, 200, 0.0, np.random.default_rng(0))
    with pytest.warns(DataWarning, match="largest one tried, 5"):
        assert CommonGrangerNet(order="auto").fit(series).order_ == 5


def test_auto_on_short_series_tries_only_what_they_allow():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        fit = CommonGrangerNet(order="auto").fit(small(n_scans=25).series)
    assert list(fit.order_path_["order"]) == [1, 2]


def test_a_grid_that_is_out_of_reach_is_cut_short_and_says_so():
    with pytest.warns(ConvergenceWarning, match="grid was cut short") as caught:
        fit = FusedGrangerNet(q=1, selection="ebic", tol=1e-12, max_iter=12).fit(small().series)
    assert len(caught) == 1
    assert not fit.converged_
    assert len(fit.path_) < 60
    assert fit.path_["converged"][fit.path_["selected"]].item()

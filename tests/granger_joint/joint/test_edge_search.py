"""Each step of the edge search against a plain, independent version, and the search itself."""

import itertools
import warnings

import numpy as np
import pytest
from scipy import integrate, special, stats

from granger_joint import CommonGrangerNet, DifferentialGrangerNet
from granger_joint.estimators import joint
from granger_joint.experiments.null_cohorts import null_cohort
from granger_joint.moments import lagged, lagged_moments
from granger_joint.selection.edge_search import evidence, prior, search
from granger_joint.selection.smoothness import serial_inflation, smoothness_discount
from granger_joint.simulate import simulate, simulate_series
from shared.errors import DataWarning
from shared.parallel import execution


def moments_of(series, order=1):
    return lagged_moments([[scans - scans.mean(axis=0)] for scans in series], order)


def test_statistics_are_likelihood_ratios_after_any_sequence_of_moves():
    order, n, target, rng = 2, 6, 1, np.random.default_rng(2)
    series = simulate("common", n, 3, order, 60, floor=0.2, random_state=0).series
    support = rng.random((3, n)) < 0.5
    fits = evidence.empty_regressions(moments_of(series, order))
    evidence.regress(fits, target, support)
    for k, source in zip(rng.integers(3, size=60), rng.integers(n, size=60), strict=True):
        support[k, source] ^= True
        evidence.update(fits, target, support)

    for k, source in np.ndindex(3, n):
        past, present = lagged(series[k], order)
        errors, kept = [], support[k].copy()
        for kept[source] in (False, True):
            design, y = past[:, np.tile(kept, order)], present[:, target]
            errors.append(np.sum((y - design @ np.linalg.lstsq(design, y)[0]) ** 2))
        freedom = len(past) - order * kept.sum()  # Bartlett's correction is 0 at order 2
        assert fits.statistic[k, source] == pytest.approx(freedom * np.log(errors[0] / errors[1]))
        own = np.tile(np.flatnonzero(kept) == source, order)
        covariance = np.linalg.inv(design.T @ design)[np.ix_(own, own)] * errors[1] / freedom
        assert fits.information[k, source] == pytest.approx(np.linalg.det(covariance) ** -0.5)


def test_copies_of_one_model_share_its_evidence_so_many_times_over():
    series = simulate("common", 6, 1, 2, floor=0.2, random_state=0).series
    fits = evidence.empty_regressions(moments_of(series * 3, 2))
    evidence.regress(fits, 0, np.tile(np.arange(6) < 3, (3, 1)))
    np.testing.assert_allclose(fits.statistic[3], 3 * fits.statistic[0])


def bayes_factor_by_quadrature(statistic, information, scale, order):
    """Integrate over the coefficients' length: given it, the statistic is non-central chi2."""
    length = stats.chi(order + 2 * prior.MOMENT, scale=np.sqrt(scale))

    def density(size):
        return stats.ncx2.pdf(statistic, order, information * size**2) * length.pdf(size)

    sizes = np.linspace(1e-9, 12 * np.sqrt(scale), 4001)
    return integrate.simpson(density(sizes), x=sizes) / stats.chi2.pdf(statistic, order)


@pytest.mark.parametrize("order", [1, 2, 5])
def test_the_bayes_factor_equals_its_integral(order):
    scales, statistic = np.array([0.002, 0.05]), np.array([0.01, 1.0, 9.0, 60.0])
    information, found = np.array([100.0, 30.0, 400.0, 150.0]), np.empty((4, 4))
    prior.bayes_factors(scales, order, statistic, information, found)
    expected = [
        [bayes_factor_by_quadrature(*edge, scale, order) for edge in np.c_[statistic, information]]
        for scale in scales
    ]
    np.testing.assert_allclose(found[:2] / found[2], expected, rtol=1e-6)
    np.testing.assert_allclose(found[2], np.exp(-found[3]))


def posterior_of(statistic, rng):
    """The posterior under a random prior, with that prior and each edge's log Bayes factors."""
    models, n = len(statistic) - 1, statistic.shape[1]
    scales, weights = np.array([[0.01, 0.04], [0.005, 0.02]]), rng.dirichlet([1, 1], 2)
    own = prior.EdgePrior(1, prior.RATES, rng.dirichlet(np.ones(8)), scales, weights)
    factors, found = np.empty((models + 1, 4, n)), prior.empty_posterior(own, models, n)
    information, stale = np.full(statistic.shape, 100.0), np.ones(models + 1, dtype=bool)
    prior.update_factors(own, statistic, information, stale, factors)
    prior.update_posterior(own, factors, found)
    rows = weights[np.arange(models + 1) // models]
    return found, own, np.log(np.einsum("ks,kse->ke", rows, factors[:, :2])) + factors[:, 3]


def test_the_posterior_equals_a_sum_over_all_patterns():
    rng = np.random.default_rng(0)
    found, own, log_factors = posterior_of(4 * rng.chisquare(1, (10, 7)), rng)
    patterns = np.array(list(itertools.product([0, 1], repeat=9)))
    counts = patterns.sum(axis=1, keepdims=True)
    chance = (own.rates**counts * (1 - own.rates) ** (9 - counts)) @ own.kind_weights[:-1]
    apart = chance[:, None] * np.exp(patterns @ log_factors[:-1])
    shared = own.kind_weights[-1] * np.exp(log_factors[-1])
    total = apart.sum(axis=0) + shared
    np.testing.assert_allclose(found.log_evidence, np.log(total))
    np.testing.assert_allclose(found.present, (patterns.T @ apart + shared) / total)
    np.testing.assert_allclose(found.kinds[-1], shared / total)


def test_overwhelming_evidence_in_hundreds_of_models_does_not_overflow():
    statistic = np.tile([0.0, 5000.0, 0.0], (401, 1))
    statistic[:100, 2] = 5000.0
    found, own, log_factors = posterior_of(statistic, np.random.default_rng(0))
    np.testing.assert_array_equal(found.present > 0.5, statistic[:-1] > 0)
    with np.errstate(divide="ignore"):
        absent, present = np.log1p(-own.rates)[:, None, None], np.log(own.rates)[:, None, None]
    kinds = np.vstack([np.logaddexp(absent, present + log_factors[:-1]).sum(1), log_factors[-1]])
    expected = special.logsumexp(kinds, axis=0, b=own.kind_weights[:, None])
    np.testing.assert_allclose(found.log_evidence, expected)


def test_the_prior_learns_how_many_edges_there_are():
    rng = np.random.default_rng(0)
    effects = 4.0 * (rng.random((60, 1, 60)) < 0.2) * rng.choice([-1, 1], (60, 4, 60))
    scores = effects + rng.standard_normal(effects.shape)
    statistic = np.concatenate([scores, scores.sum(axis=1, keepdims=True) / 2], axis=1) ** 2
    information = np.ones_like(statistic) * np.array([1, 1, 1, 1, 4])[:, None]
    learnt, log_evidence = prior.estimate_prior(statistic, information, 1)
    assert learnt.kind_weights[0] == pytest.approx(0.8, abs=0.03)
    assert learnt.kind_weights[-2:].sum() == pytest.approx(0.2, abs=0.03)  # in all models
    assert log_evidence > 1000


@pytest.mark.parametrize("start", [False, True], ids=["empty", "full"])
def test_the_search_ends_with_the_edges_that_are_more_probable_than_not(start):
    truth = simulate(n_regions=12, n_scans=200, random_state=1)
    found = search.search_edges(moments_of(truth.series), np.full((5, 12, 12), start), False)
    edges = found.support & ~np.eye(12, dtype=bool)
    np.testing.assert_array_equal(edges, found.present > 0.5)
    assert np.count_nonzero(edges != truth.adjacency) <= 2


def test_a_copied_region_enters_a_regression_only_once():
    coef = np.zeros((2, 1, 4, 4))
    coef[:, 0, 1, 0] = 0.8
    series = simulate_series(coef, 200, 0.0, np.random.default_rng(0))
    moments = moments_of([scans[:, [0, 1, 2, 3, 0]] for scans in series])
    found = search.search_edges(moments, np.ones((2, 5, 5), dtype=bool), False)
    assert found.support[:, [0, 4], 1].sum(axis=1).tolist() == [1, 1]


@pytest.mark.parametrize("order", [1, 2])
def test_the_inflation_is_that_of_the_statistics_of_absent_edges(order):
    noise = np.random.default_rng(0).standard_normal((1005, 30))
    moments = moments_of(
        [np.column_stack([np.convolve(x, [1, 4, 6, 4, 1]) for x in noise.T])], order
    )
    fits, statistics = evidence.empty_regressions(moments), []
    for target, own in enumerate(np.eye(30, dtype=bool)):
        evidence.regress(fits, target, own[None])
        statistics.append(fits.statistic[0, ~own] / order)
    assert serial_inflation(moments)[0] == pytest.approx(np.mean(statistics), rel=0.1)


def test_a_slow_source_in_a_true_var_is_not_taken_for_smoothness():
    coef = np.zeros((2, 1, 8, 8))
    coef[:, 0, 0, 0], coef[:, 0, 1:, 0] = 0.97, 0.4
    moments = moments_of(simulate_series(coef, 300, 0.0, np.random.default_rng(0)))
    assert serial_inflation(moments)[0] > 1.5
    assert smoothness_discount(moments) == 1


@pytest.mark.parametrize("selection", ["search", "ebic"])
def test_smooth_series_with_no_influence_do_not_fill_the_network(selection):
    series = null_cohort("no noise", 6, 40, 60, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        fit = CommonGrangerNet(selection=selection).fit(series)
    assert fit.common_.sum() < 10
    assert fit.spectral_radius_.max() < 1
    assert "scans counted as one" in fit.summary()


def test_an_interrupted_fit_resumes_after_its_last_stage(tmp_path, monkeypatch):
    series, rounds, one_round = simulate(n_regions=8, random_state=0).series, [], search._round
    expected = DifferentialGrangerNet().fit(series)

    def fails_the_second_time(*arguments, **options):
        rounds.append(1)
        if len(rounds) == 2:
            raise KeyboardInterrupt
        return one_round(*arguments, **options)

    monkeypatch.setattr(joint, "_WORTH_A_CHECKPOINT", 0)
    monkeypatch.setattr(search, "_round", fails_the_second_time)
    with execution(checkpoints=tmp_path):
        with pytest.raises(KeyboardInterrupt):
            DifferentialGrangerNet().fit(series)
        with monkeypatch.context() as patch:
            patch.delattr(joint, "PathSearch")
            resumed = DifferentialGrangerNet(n_jobs=2).fit(series)
        assert len(rounds) <= 4
        other = DifferentialGrangerNet(q=1).fit(series)
    np.testing.assert_array_equal(resumed.coef_, expected.coef_)
    assert resumed.path_.equals(expected.path_)
    assert other.lam1_ != expected.lam1_

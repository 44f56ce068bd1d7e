import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError

import shared
from granger_joint import SameScanNet
from granger_joint.experiments.null_cohorts import NULL_KINDS, null_cohort
from granger_joint.same_scan.simulate import random_arrows, simulate_scans
from shared.errors import InputError
from shared.metrics import recovery_scores
from shared.series import Runs


def simulated(weights=(0.3, 0.6), n_regions=8, n_subjects=10, n_scans=200, seed=0):
    rng = np.random.default_rng(seed)
    coef = random_arrows(n_regions, weights, rng)
    return simulate_scans(coef, n_subjects, n_scans, rng), coef.T != 0


@pytest.fixture(scope="module")
def fit():
    return SameScanNet().fit(simulated()[0])


@pytest.mark.parametrize("weights", [(0.15, 0.15), (0.3, 0.7)])
def test_the_floor_follows_the_strength_of_the_network(weights):
    scores = []
    for seed in range(100, 105):
        series, truth = simulated(weights, n_regions=15, seed=seed)
        scores.append(recovery_scores(truth, SameScanNet().fit(series).adjacency_)["F1"])
    assert np.mean(scores) >= 90


def test_directions_that_pass_are_right(fit):
    truth = simulated()[1]
    assert not (fit.directed_ & ~truth).any()
    assert fit.directed_.sum() >= 0.75 * truth.sum()


def test_a_loop_that_leaves_no_correlation_is_found():
    coef = np.zeros((4, 4))
    coef[2, 0] = coef[3, 1] = coef[3, 2] = 0.5
    coef[2, 3] = -0.5
    series = simulate_scans(coef, 10, 1000, np.random.default_rng(0))
    assert abs(np.corrcoef(np.vstack(series).T)[2, 3]) < 0.03
    fit = SameScanNet().fit(series)
    np.testing.assert_array_equal(np.sign(fit.coef_), np.sign(coef))
    assert fit.edges().query("reciprocal")["directed"].tolist() == [False, False]


def test_the_finding_does_not_rank_weights_that_are_not_determined(fit):
    changed = pickle.loads(pickle.dumps(fit))
    coef = np.zeros_like(fit.coef_)
    coef[1, 0], coef[3, 2], coef[2, 3], coef[5, 4] = 0.95, 0.9, -0.8, 0.4
    changed.coef_, changed.adjacency_ = coef, coef.T != 0
    for passed in (False, True):
        changed.directed_ = changed.adjacency_ & ~changed.adjacency_.T & passed
        analysis = changed.analysis()
        assert analysis.finding.count("(") == 1
        assert "(0.4)" in analysis.finding
        assert "large and cancel" in " ".join(analysis.trust)
    assert "large and cancel" not in " ".join(fit.analysis().trust)


def test_the_filter_undoes_smoothing():
    series = [lfilter([1], [1, -0.8], one, axis=0)[50:] for one in simulated(n_scans=400)[0]]
    filtered, plain = SameScanNet().fit(series), SameScanNet(filter_lags=0).fit(series)
    assert filtered.negentropy_.mean() > 2 * plain.negentropy_.mean()


@pytest.mark.parametrize("kind", NULL_KINDS)
def test_no_direction_passes_where_no_region_influences_another(kind):
    fit = SameScanNet().fit(null_cohort(kind, n_subjects=12, n_regions=20, random_state=100))
    assert not fit.directed_.any()
    assert not fit.networks()[0].arrows.any()
    if kind != "independent":
        assert "No direction passed its test" in fit.analysis().finding
        assert "\u2192" not in fit.analysis().finding
        assert "Read all the pairs as undirected" in fit.summary()


def test_independent_smooth_regions_give_an_empty_network():
    fit = SameScanNet().fit(null_cohort("independent", 10, 40, random_state=100))
    assert fit.edges().empty
    assert "empty" in fit.analysis().finding


def test_units_order_and_threads_do_not_matter(fit):
    order = np.random.default_rng(1).permutation(8)
    series = [one[:, order] * 10.0 ** np.arange(8) + 5 for one in simulated()[0][::-1]]
    other = SameScanNet(n_jobs=2).fit(series)
    np.testing.assert_allclose(other.coef_, fit.coef_[np.ix_(order, order)], atol=1e-4)
    np.testing.assert_array_equal(other.directed_, fit.directed_[np.ix_(order, order)])


def test_censored_scans_have_no_effect():
    series, flags = simulated()[0], np.arange(200) % 37 == 0
    spoilt = [np.where(flags[:, None], 1e6, one) for one in series]
    first, second = (
        SameScanNet().fit([Runs([one], censored=[flags]) for one in cohort])
        for cohort in (series, spoilt)
    )
    np.testing.assert_array_equal(first.coef_, second.coef_)
    assert first.n_scans_ == 10 * (~flags).sum()


def test_one_subject_is_tested_over_blocks_of_time_and_says_so():
    fit = SameScanNet().fit(simulated(n_subjects=1, n_scans=2000)[0])
    assert fit.directed_.any()
    assert "20 blocks of time" in fit.summary()
    assert "not for other people" in " ".join(fit.analysis().trust)


def test_too_few_scans_test_nothing_and_say_so():
    fit = SameScanNet().fit(simulated((0.7, 0.8), n_subjects=1, n_scans=80)[0])
    assert fit.adjacency_.any()
    assert np.isnan(fit.p_values_).all()
    assert "too few scans" in fit.analysis().finding


def test_repeat_gives_the_same_network():
    series = simulated((0.15, 0.25))[0]
    fit = SameScanNet().fit(series)
    assert fit.repeat().floor == fit.floor_ < 0.15
    np.testing.assert_array_equal(fit.repeat().fit(series).coef_, fit.coef_)


def test_a_fit_survives_saving_and_pickling(fit, tmp_path):
    fit.save(tmp_path / "fit.npz")
    for copy in (shared.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        pd.testing.assert_frame_equal(copy.edges(), fit.edges())
        assert copy.summary() == fit.summary()
        assert copy.analysis().methods == fit.analysis().methods
    with pytest.raises(NotFittedError):
        clone(fit).summary()


def test_the_input_is_unchanged():
    series = simulated(n_subjects=2)[0]
    SameScanNet().fit(series)
    np.testing.assert_array_equal(series, simulated(n_subjects=2)[0])


def test_a_fit_that_stops_early_warns():
    with pytest.warns(ConvergenceWarning):
        fit = SameScanNet(max_iter=1, tol=1e-12).fit(simulated()[0])
    assert "DID NOT CONVERGE" in fit.summary()


@pytest.mark.parametrize(
    ("settings", "shape", "message"),
    [
        ({"floor": 2}, (50, 3), "floor"),
        ({"alpha": 0}, (50, 3), "alpha"),
        ({"filter_lags": 50}, (50, 3), "in a row"),
        ({}, (10, 3), "20 usable scans"),
        ({}, (50, 1), "two regions"),
    ],
)
def test_bad_input_is_named(settings, shape, message):
    with pytest.raises(InputError, match=message):
        SameScanNet(**settings).fit([np.random.default_rng(0).standard_normal(shape)])

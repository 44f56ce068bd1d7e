"""The estimators' conventions, invariances, forecasts and refusals."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import shared
from granger_joint import CommonGrangerNet, DifferentialGrangerNet, FusedGrangerNet
from granger_joint.moments import lagged_moments
from granger_joint.simulate import simulate, simulate_series
from shared.errors import DataWarning, InputError
from shared.series import Runs

MODELS = [CommonGrangerNet, DifferentialGrangerNet, FusedGrangerNet]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def series():
    return simulate("similar", 8, 4, common_density=0.15, random_state=0).series


@pytest.fixture(scope="module")
def a_drives_b():
    coef = np.zeros((3, 2, 3, 3))
    coef[:, 1, 1, 0] = -0.8
    drawn = simulate_series(coef, 300, 0.0, np.random.default_rng(0))
    return [pd.DataFrame(scans, columns=list("ABC")) for scans in drawn]


@pytest.mark.parametrize("model", MODELS)
def test_edges_point_from_cause_to_effect(model, a_drives_b):
    fit = model(order=2).fit(a_drives_b)
    assert np.argwhere(fit.common_).tolist() == [[0, 1]]
    np.testing.assert_allclose(fit.coef_[:, 1, 1, 0], -0.8, atol=0.15)
    edges = fit.edges()
    assert set(zip(edges["source"], edges["target"], strict=True)) == {("A", "B")}
    np.testing.assert_allclose(edges[["weight", "lag1", "lag2"]].mean(), [0.8, 0, -0.8], atol=0.1)
    assert list(fit.to_networkx(0).edges) == [("A", "B")]
    coherence = fit.partial_directed_coherence([0.0, 0.1], tr=2.0)
    assert coherence.shape == (3, 2, 3, 3)
    assert coherence[:, :, 0, 1].min() > 0.5
    assert not coherence[:, :, 1, 0].any()


@pytest.mark.parametrize("model", MODELS)
def test_the_default_ignores_units_and_the_order_of_regions_and_subjects(model, series):
    rng = np.random.default_rng(1)
    regions, subjects = rng.permutation(8), [2, 0, 3, 1]
    units, gains = 10.0 ** rng.uniform(-4, 4, 8), 10.0 ** rng.uniform(-3, 3, 4)
    plain = model().fit(series)
    other = model().fit([(series[k] * units * gains[k] + 50.0)[:, regions] for k in subjects])
    expected = plain.coef_ * units[:, None] / units
    np.testing.assert_allclose(
        other.coef_, expected[subjects][..., regions, :][..., regions], rtol=1e-5
    )


@pytest.mark.parametrize("model", MODELS)
def test_scikit_learn_manners_and_saving(model, series, tmp_path):
    before = [scans.copy() for scans in series]
    fit = model(random_state=0, n_jobs=2).fit(series, groups=["b", "a", "b", "a"])
    np.testing.assert_array_equal(series, before)
    fit.save(tmp_path / "fit.npz")
    refitted = clone(fit).fit(series, groups=["b", "a", "b", "a"])
    for copy in (shared.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit)), refitted):
        np.testing.assert_array_equal(copy.coef_, fit.coef_)
        pd.testing.assert_frame_equal(copy.path_, fit.path_)
        assert copy.summary() == fit.summary()
        assert copy.score(series, list("baba")) == fit.score(series, list("baba"))
    np.testing.assert_array_equal(fit.adjacency_, fit.common_ | fit.differential_)
    with pytest.raises(NotFittedError):
        model().summary()


def test_groups_pool_as_runs_do_and_are_sorted(series):
    settings = {"q": 1, "lam1": 0.01, "lam2": 0.01, "standardize": False, "selection": "ebic"}
    pooled = DifferentialGrangerNet(**settings).fit(series, groups=[10, 2, 10, 2])
    runs = DifferentialGrangerNet(**settings).fit([Runs(series[1::2]), Runs(series[::2])])
    assert pooled.groups_.tolist() == [2, 10]
    assert pooled.n_samples_.tolist() == [198, 198]
    np.testing.assert_allclose(pooled.coef_, runs.coef_, atol=1e-10)


def test_groups_given_by_id_are_matched_by_id(series):
    named = dict(zip("wxyz", series, strict=True))
    expected = FusedGrangerNet().fit(named, ["p", "p", "p", "c"]).coef_
    for groups in (labels := {"z": "c", "w": "p", "y": "p", "x": "p"}, pd.Series(labels)):
        np.testing.assert_array_equal(FusedGrangerNet().fit(named, groups).coef_, expected)


def test_fit_from_moments_is_the_whole_fit(series):
    moments = lagged_moments([[scans] for scans in series], 1)
    direct = FusedGrangerNet().fit_moments(moments, [0, 1, 1, 0])
    np.testing.assert_allclose(direct.coef_, FusedGrangerNet().fit(series, [0, 1, 1, 0]).coef_)


@pytest.mark.parametrize("model", MODELS)
def test_no_lag_spans_a_gap(model):
    rng = np.random.default_rng(0)
    steps = [Runs([rng.standard_normal((100, 5)) + mean for mean in (0, 100)]) for _ in range(3)]
    assert not model().fit(steps).adjacency_.any()

    # B copies A only across the censored scans, so any lag over one would find the edge.
    scans, censored = rng.standard_normal((1200, 3)), np.arange(1200) % 4 == 3
    scans[4::4, 1] = 3 * scans[2:-2:4, 0]
    assert model().fit([scans[~censored]]).common_[0, 1]
    fit = model().fit([Runs([scans], censored=[censored])])
    assert not fit.adjacency_.any()
    assert fit.n_samples_.tolist() == [600]


def test_predict_and_score(a_drives_b):
    fit = DifferentialGrangerNet(order=2).fit(a_drives_b)
    shuffled = [frame[["C", "B", "A"]] + 7.0 for frame in a_drives_b]
    forecasts, shares = fit.predict(shuffled), []
    for frame, forecast, coef in zip(a_drives_b, forecasts, fit.coef_, strict=True):
        scans = frame.to_numpy()
        expected = scans[1:-1] @ coef[0].T + scans[:-2] @ coef[1].T
        assert np.isnan(forecast[:2]).all()
        np.testing.assert_allclose(forecast[2:], expected, atol=1e-10)
        shares.append(1 - ((scans[2:] - expected) ** 2).sum(0) / (scans[2:] ** 2).sum(0))
    assert fit.score(shuffled) == pytest.approx(np.mean(shares))
    assert fit.score(a_drives_b[:1], "mean") == pytest.approx(0.64 / 1.64 / 3, abs=0.04)
    np.testing.assert_array_equal(fit.predict(a_drives_b[2:], ["3"])[0], fit.predict(a_drives_b)[2])
    with pytest.raises(InputError, match="Say which of the 3 models"):
        fit.predict([frame[10:] for frame in a_drives_b[:2]])
    with pytest.raises(InputError, match="no model other"):
        fit.predict(a_drives_b[:1], ["other"])


def test_summary_reports_an_order_that_is_too_low():
    coef = np.zeros((1, 2, 3, 3))
    coef[0, 1] = -0.7 * np.eye(3)
    drawn = simulate_series(coef, 300, 0.0, np.random.default_rng(0))
    with pytest.warns(DataWarning, match="autocorrelated in 3 of 3 series.*Try order=2"):
        assert "autocorrelated in 3 of 3" in CommonGrangerNet(1).fit(drawn).summary()
    summary = CommonGrangerNet(2).fit(drawn).summary()
    assert "autocorrelated in 0 of 3" in summary
    assert "Stability: stable" in summary


@pytest.mark.parametrize("model", MODELS)
def test_identical_subjects_and_a_single_one(model, series):
    twins = model().fit([series[0], series[0]])
    assert twins.converged_
    assert twins.adjacency_.any()
    np.testing.assert_allclose(twins.coef_[0], twins.coef_[1], atol=1e-12)
    assert model().fit(series[:1]).adjacency_.any()


def test_band_passed_series_warn_once_and_still_fit():
    spectrum = np.fft.rfft(np.random.default_rng(0).standard_normal((2, 80, 30)), axis=1)
    spectrum[:, 10:] = 0
    with pytest.warns(DataWarning) as caught:
        fit = CommonGrangerNet().fit(np.fft.irfft(spectrum, axis=1))
    assert sum("look band-passed" in str(warning.message) for warning in caught) == 1
    assert np.isfinite(fit.coef_).all()


def test_a_refit_that_is_not_unique_warns():
    with pytest.warns(DataWarning) as caught:
        CommonGrangerNet(q=1, lam=0.0).fit(np.random.default_rng(0).standard_normal((2, 10, 14)))
    assert any("not unique" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"order": 0}, "order must be"),
        ({"order": 1.5}, "order must be"),
        ({"order": "best"}, "order must be"),
        ({"order": 101}, "limit is 100"),
        ({"order": 40}, "Subject 1 has 60 scans .* needs 82"),
        ({"order": 12, "noise": "full"}, 'noise="full" .* needs 105'),
        ({"q": 0.7}, "q must be one of 1, 0.5"),
        ({"lam1": -1}, "lam1 must be"),
        ({"lam2": float("nan")}, "lam2 must be"),
        ({"weights": "none"}, "weights must be"),
        ({"standardize": "no"}, "standardize must be"),
        ({"support": None}, "support must be"),
        ({"tol": 0}, "tol must be"),
        ({"max_iter": 0}, "max_iter must be"),
    ],
)
def test_bad_settings(settings, message, series):
    with pytest.raises(InputError, match=message):
        DifferentialGrangerNet(**settings).fit(series)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (["a", "b"], "each of the 4 subjects, and has 2"),
        ("abab", "each of the 4 subjects"),
        (["a", None, "b", "a"], "missing for subject 2"),
        (["a", 1, "b", "a"], "mixes text and numbers"),
    ],
)
def test_bad_groups(groups, message, series):
    with pytest.raises(InputError, match=message):
        DifferentialGrangerNet().fit(series, groups)


def test_what_cannot_fit_in_memory_is_refused_at_once():
    many = np.random.default_rng(0).standard_normal((2, 105, 3000))
    with pytest.raises(InputError, match="2 models of order 100 on 3,000 regions needs about"):
        CommonGrangerNet(order=100).fit(many)


def test_a_fit_large_enough_for_threads_does_not_depend_on_them():
    drawn = simulate("common", 90, 14, 1, 150, 0.01, floor=0.3, random_state=0)
    one, three = (CommonGrangerNet(n_jobs=n_jobs).fit(drawn.series) for n_jobs in (1, 3))
    np.testing.assert_array_equal(one.penalized_coef_, three.penalized_coef_)
    np.testing.assert_array_equal(one.coef_, three.coef_)
    np.testing.assert_array_equal(one.adjacency_, drawn.adjacency)


@pytest.mark.parametrize("model", MODELS)
def test_the_standardized_weight_is_signed_and_free_of_units(model, a_drives_b):
    loud = [frame * [1.0, 100.0, 1.0] for frame in a_drives_b]
    plain, scaled = (model(order=2).fit(frames) for frames in (a_drives_b, loud))
    np.testing.assert_allclose(scaled.edges()["weight"], 100 * plain.edges()["weight"])
    np.testing.assert_allclose(scaled.edges()["standardized"], plain.edges()["standardized"])
    assert plain.edges()["standardized"].mean() == pytest.approx(-0.8 / 1.64**0.5, abs=0.05)
    assert plain.networks()[0].draw_by == "standardized"


def test_supported_edges_are_marked_or_said_to_be_untested(a_drives_b):
    fit = CommonGrangerNet(order=2).fit(a_drives_b)
    np.testing.assert_array_equal(fit.supported_, fit.adjacency_)
    assert fit.edges()["supported"].tolist() == [True]
    assert "Supported: 1 of 1" in fit.summary()

    fit.set_params(support=False).fit(a_drives_b)
    assert "supported" not in fit.edges()
    assert "Supported: not tested" in fit.summary()
    with pytest.raises(NotFittedError, match="Refit"):
        fit.supported_  # noqa: B018


def test_an_unstable_fit_warns():
    coef = np.zeros((2, 1, 3, 3))
    coef[0, 0, 0, 0] = 1.03
    drawn = simulate_series(coef, 100, 0.0, np.random.default_rng(0))
    with pytest.warns(DataWarning, match="1 of 2 models are unstable.*Remove slow drifts"):
        fit = CommonGrangerNet().fit(drawn)
    assert fit.spectral_radius_[0] > 1 > fit.spectral_radius_[1]

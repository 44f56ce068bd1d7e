import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import shared
from granger_joint import SparseVAR
from granger_joint.dynamics import spectral_radius
from granger_joint.sparse_var.simulate import simulate_sparse_var
from shared.errors import DataWarning, InputError
from shared.series import Runs

METHODS = ["group_lasso", "lasso", "ridge_test", "granger"]


@pytest.fixture(scope="module")
def frame():
    """Region a inhibits region c, two scans later."""
    series = np.random.default_rng(0).standard_normal((400, 4))
    series[2:, 2] -= 0.7 * series[:-2, 0]
    return pd.DataFrame(series, columns=list("abcd"))


@pytest.mark.parametrize("method", METHODS)
def test_edge_runs_from_cause_to_effect_in_any_units(frame, method):
    units = np.array([1e-4, 1.0, 1e3, 5.0])
    fit, rescaled = (SparseVAR(3, method).fit(data) for data in (frame, frame * units + 7))
    edge = fit.edges().sort_values("score").iloc[-1]

    assert (edge["source"], edge["target"]) == ("a", "c")
    assert edge["lag2"] == pytest.approx(-0.7, abs=0.2)
    assert fit.coef_[1, 2, 0] == pytest.approx(-0.7, abs=0.2)
    assert fit.adjacency_.sum() <= 2
    np.testing.assert_array_equal(rescaled.adjacency_, fit.adjacency_)
    np.testing.assert_allclose(rescaled.coef_ * units / units[:, None], fit.coef_, atol=1e-6)
    assert fit.partial_directed_coherence([0.1])[0, 0, 2] > 0.4


@pytest.mark.parametrize("method", METHODS)
def test_saved_pickled_and_cloned_fits_agree(frame, method, tmp_path):
    before = frame.copy()
    fit = SparseVAR(2, method).fit(frame)
    fit.save(tmp_path / "fit.npz")
    copies = [shared.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))]
    for other in [*copies, clone(fit).set_params(n_jobs=2).fit(frame)]:
        assert other.summary() == fit.summary()
        pd.testing.assert_frame_equal(other.edges(), fit.edges())
    assert "Stability: stable" in fit.summary()
    pd.testing.assert_frame_equal(frame, before)


def test_the_chosen_penalty_given_back_gives_the_same_fit(frame):
    fit = SparseVAR(2).fit(frame)
    np.testing.assert_allclose(SparseVAR(2, lam=fit.lam_).fit(frame).coef_, fit.coef_)


def test_automatic_order_is_the_longest_lag(frame):
    assert SparseVAR("auto").fit(frame).order_ == 2


def test_no_lag_spans_two_runs(frame):
    first, second = frame[:150], frame[150:]
    fits = [SparseVAR(2, lam=0).fit(Runs(runs)) for runs in ([first, second], [second, first + 9])]
    assert fits[0].n_samples_ == 396
    np.testing.assert_allclose(fits[0].coef_, fits[1].coef_, atol=1e-10)


def test_predictions_are_aligned_by_name_and_scored_on_new_scans(frame):
    fit, new = SparseVAR(2).fit(frame[:250]), frame[250:]
    predicted, centred = np.asarray(fit.predict(new)), (new - new.mean()).to_numpy()
    assert np.isnan(predicted[:2]).all()
    np.testing.assert_allclose(predicted[2], fit.coef_[0] @ centred[1] + fit.coef_[1] @ centred[0])
    assert fit.score(new[list("dcba")]) == pytest.approx(fit.score(new))
    assert fit.score(new) == pytest.approx(0.49 / 1.49 / 4, abs=0.04)


@pytest.mark.parametrize("method", ["group_lasso", "lasso", "ridge_test"])
def test_more_coefficients_than_scans(method):
    series = np.random.default_rng(1).standard_normal((60, 35))
    series[1:, 5] += 2 * series[:-1, 9]
    fit = SparseVAR(2, method).fit(series)
    assert np.unravel_index(fit.scores_.argmax(), (35, 35)) == (9, 5)
    assert fit.converged_


@pytest.mark.parametrize(
    ("settings", "scans", "message"),
    [
        ({"method": "ridge"}, 400, "method must be one of"),
        ({"order": 0}, 400, "order must be"),
        ({"order": 1.5}, 400, "order must be"),
        ({"lam": -1}, 400, "lam must be"),
        ({"lam": np.nan}, 400, "lam must be"),
        ({"level": 5}, 400, "level must be a number between"),
        ({"method": "granger", "lam": 2}, 400, "no penalty"),
        ({"threshold": 0.5}, 400, "threshold applies"),
        ({}, 14, "only 9 scans have a full past"),
        ({"method": "granger"}, 26, "needs least squares"),
        ({"lam": 0}, 22, "needs least squares"),
        ({"lam": 0.05}, 22, "refit=False"),
    ],
)
def test_unusable_settings_are_named(frame, settings, scans, message):
    with pytest.raises(InputError, match=message):
        SparseVAR(**settings).fit(frame[:scans])


def test_band_passed_series_get_a_warning():
    spectrum = np.fft.rfft(np.random.default_rng(2).standard_normal((80, 20)), axis=0)
    spectrum[6:] = 0
    with pytest.warns(DataWarning, match="band-passed"):
        SparseVAR(1, "ridge_test").fit(np.fft.irfft(spectrum, axis=0))


@pytest.mark.parametrize("noise", ["white", "mixed"])
def test_simulated_noise_has_the_signals_power_and_its_own_colour(noise):
    clean, noisy = (simulate_sparse_var(kind, random_state=3) for kind in ("none", noise))
    added = noisy.series - clean.series
    assert clean.adjacency.sum() == 10
    assert not clean.adjacency.diagonal().any()
    assert spectral_radius(clean.coef) < 1
    assert np.linalg.norm(added) == pytest.approx(np.linalg.norm(clean.series))
    assert (SparseVAR(20, lam=1e9).fit(added).score(added) > 0.2) == (noise == "mixed")

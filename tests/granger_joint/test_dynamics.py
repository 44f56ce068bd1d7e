import numpy as np
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.api import VAR

from granger_joint import dynamics
from shared.errors import InputError

CHAIN = np.array([[[0.5, 0, 0], [0.4, 0.3, 0], [0, 0, -0.2]], np.diag([-0.3, 0.1, 0.2])])


def draw(coef, n_scans, rng):
    series = rng.standard_normal((n_scans + 50, coef.shape[1]))
    for time in range(len(coef), len(series)):
        series[time] += sum(matrix @ series[time - lag - 1] for lag, matrix in enumerate(coef))
    return series[50:] - series[50:].mean(axis=0)


def test_radius_residuals_and_whiteness_equal_statsmodels():
    series = draw(CHAIN, 300, np.random.default_rng(0))
    fit = VAR(series).fit(2, trend="n")
    errors = dynamics.residuals([series], fit.coefs)
    test = dynamics.whiteness(errors, order=2, lags=8)

    assert dynamics.spectral_radius(fit.coefs) == pytest.approx(1 / np.abs(fit.roots).min())
    np.testing.assert_allclose(errors[0], fit.resid, atol=1e-12)
    for region in range(3):
        expected = acorr_ljungbox(fit.resid[:, region], lags=[8], model_df=2).iloc[0]
        assert test.statistic[region] == pytest.approx(expected["lb_stat"])
        assert test.p_value[region] == pytest.approx(expected["lb_pvalue"])


def test_no_lag_spans_a_gap():
    rng = np.random.default_rng(1)
    segments = [rng.standard_normal((length, 3)) for length in (40, 2, 1, 60)]
    errors = dynamics.residuals(segments, CHAIN)

    assert [len(error) for error in errors] == [38, 58]
    np.testing.assert_allclose(
        dynamics.whiteness(errors, 2).statistic,
        dynamics.whiteness([errors[1] + 100, errors[0]], 2).statistic,
    )


@pytest.mark.parametrize(("n_segments", "length"), [(1, 80), (200, 40)])
def test_whiteness_holds_its_level_with_more_regions_than_scans(n_segments, length):
    rng = np.random.default_rng(2)
    noise = [rng.uniform(0.3, 3) * rng.standard_normal((length, 600)) for _ in range(n_segments)]
    assert 0.025 < np.mean(dynamics.whiteness(noise, order=0).p_value < 0.05) < 0.09


def test_whiteness_finds_the_regions_with_a_missed_lag():
    coef = np.zeros((2, 150, 150))
    coef[1, [3, 7], [3, 7]] = 0.7
    series = draw(coef, 120, np.random.default_rng(3))
    test = dynamics.whiteness(dynamics.residuals([series], coef[:1]), order=1)
    assert test.rejected()[[3, 7]].all()
    assert test.rejected().sum() <= 4


@pytest.mark.filterwarnings("error")
def test_p_values_at_the_ends_are_adjusted_quietly():
    test = dynamics.Whiteness(5, np.zeros(3), np.array([1.0, np.nan, 0.0]))
    assert test.rejected().tolist() == [False, False, True]


def test_description_names_instability_and_untested_residuals():
    short = dynamics.whiteness([np.random.default_rng(4).standard_normal((5, 3))], order=1)
    stability, residual = dynamics.describe_dynamics([0.5, 1.2], [short])
    assert stability == "Stability: 1 of 2 models unstable (largest root 1.200)"
    assert "too short" in residual


def test_coherence_runs_from_source_to_target():
    coherence = dynamics.partial_directed_coherence(CHAIN, [0.0, 0.25])
    assert coherence[0, 0, 1] == pytest.approx(0.4 / np.hypot(0.4, 1 - 0.5 + 0.3))
    assert coherence[1, 0, 1] == pytest.approx(0.4 / np.hypot(0.4, abs(1 + 0.5j - 0.3)))
    assert not coherence[:, 1, 0].any()
    np.testing.assert_allclose((coherence**2).sum(axis=2), 1)
    np.testing.assert_allclose(
        dynamics.partial_directed_coherence(CHAIN, [0.0, 0.125], tr=2.0), coherence
    )


def test_generalised_coherence_ignores_units():
    scale = np.array([1.0, 100.0, 0.1])
    rescaled = CHAIN * scale[:, None] / scale
    np.testing.assert_allclose(
        dynamics.partial_directed_coherence(rescaled, [0.1], noise_variance=scale**2),
        dynamics.partial_directed_coherence(CHAIN, [0.1]),
    )


@pytest.mark.parametrize("frequency", [0.3, -0.1, np.nan])
def test_frequency_outside_the_sampled_band_is_refused(frequency):
    with pytest.raises(InputError, match="0 to 0.25 Hz"):
        dynamics.partial_directed_coherence(CHAIN, [frequency], tr=2.0)

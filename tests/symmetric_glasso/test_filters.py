import numpy as np
import pytest
from arch.univariate import StudentsT
from scipy.optimize import minimize
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.vector_ar.var_model import VAR

from shared.errors import InputError
from symmetric_glasso import SymmetricGraphicalLasso
from symmetric_glasso.filters import FILTERS
from symmetric_glasso.filters.henderson import henderson_weights
from symmetric_glasso.filters.score_driven import fit_score_driven
from symmetric_glasso.observations import autocorrelation, variance_inflation

TRUE = np.array([0.6, 0.8, 0.7, 2.0, 5.0])  # omega, phi, kappa, sigma, nu


def score_driven_series(n, seed):
    omega, phi, kappa, sigma, nu = TRUE
    mu, series = omega / (1 - phi), []
    for v in sigma * np.random.default_rng(seed).standard_t(nu, n):
        series.append(mu + v)
        mu = omega + phi * mu + kappa * v / (1 + v**2 / (nu * sigma**2))
    return np.array(series)


def plain_filter(series, omega, phi, kappa, sigma, nu):
    mu, residuals = omega / (1 - phi), []
    for x in series:
        residuals.append(v := x - mu)
        mu = omega + phi * mu + kappa * v / (1 + v**2 / (nu * sigma**2))
    return np.array(residuals)


def loglikelihood_by_arch(series, parameters):
    sigma, nu = parameters[3:]
    variance = np.full(len(series), sigma**2 * nu / (nu - 2))
    return StudentsT().loglikelihood([nu], plain_filter(series, *parameters), variance)


def autoregressive(n, size, seed=0, phi=0.6):
    series = lfilter([1], [1, -phi], np.random.default_rng(seed).normal(size=(n, size)), axis=0)
    return series - series.mean(axis=0)


def test_score_driven_fit_recovers_its_parameters_with_honest_standard_errors():
    fits = [fit_score_driven(score_driven_series(3000, seed)) for seed in range(100)]
    assert all(fit.converged for fit in fits)
    estimates = np.array([fit.estimates for fit in fits])
    z = (estimates - TRUE) / [fit.standard_errors for fit in fits]
    assert np.allclose(estimates.mean(axis=0), TRUE, rtol=0.04)
    assert np.allclose(z.std(axis=0), 1, atol=0.22)  # three standard errors of a spread of 100


def test_score_driven_fit_maximises_archs_student_t_likelihood():
    series = score_driven_series(300, seed=1)
    fit = fit_score_driven(series)
    assert np.allclose(fit.residuals, plain_filter(series, *fit.estimates))
    assert fit.loglikelihood == pytest.approx(loglikelihood_by_arch(series, fit.estimates))
    bounds = [(None, None), (-0.99, 0.99), (0, 1.5), (0.1, None), (2.1, 200)]
    other = minimize(lambda x: -loglikelihood_by_arch(series, x), TRUE, bounds=bounds)
    assert fit.loglikelihood >= -other.fun - 1e-6
    assert np.allclose(fit.estimates, other.x, rtol=0.01)


def test_score_driven_filter_does_not_follow_spikes():
    series = score_driven_series(1000, seed=2)
    spiked, spikes = series.copy(), np.arange(50, 1000, 100)
    spiked[spikes] += 100
    clean, disturbed = fit_score_driven(series), fit_score_driven(spiked)
    # A linear filter would carry about half of each spike into the next scan.
    assert np.abs(disturbed.residuals - clean.residuals)[spikes + 1].max() < 3
    assert disturbed.estimates[1] == pytest.approx(clean.estimates[1], abs=0.05)


def test_score_driven_filter_starts_afresh_after_a_gap():
    series = score_driven_series(400, seed=3)
    fit = fit_score_driven(series, gaps=[150])
    expected = [plain_filter(part, *fit.estimates) for part in (series[:150], series[150:])]
    assert np.allclose(fit.residuals, np.concatenate(expected))


def test_gaussian_series_reach_the_bound_of_nu_and_get_no_standard_error_for_it():
    fit = fit_score_driven(np.random.default_rng(0).uniform(size=500))
    assert fit.estimates[4] > 199
    assert np.isnan(fit.standard_errors[4])


def test_henderson_weights_are_the_classical_ones_and_pass_cubics():
    classical = [0.24006, 0.21434, 0.14736, 0.06549, 0, -0.02786, -0.01935]
    assert np.allclose(henderson_weights()[6:], classical, atol=5e-6)
    powers = np.linspace(-2, 2, 30)[:, None] ** np.arange(5)
    (residuals,) = FILTERS["henderson"]([powers]).segments
    assert residuals.shape == (18, 5)
    assert np.abs(residuals[:, :4]).max() < 1e-12 < np.abs(residuals[:, 4]).min()


def test_var_residuals_are_statsmodels():
    series = autoregressive(100, 5)
    (residuals,) = FILTERS["var"]([series]).segments
    assert np.allclose(residuals, VAR(series).fit(1, trend="n").resid)


def test_uncorrelated_var_residuals_keep_the_cross_products():
    found = FILTERS["var"]([autoregressive(61, 40)])
    (residuals,) = found.segments
    assert found.independent.shape == (20, 40)
    assert np.allclose(found.independent.T @ found.independent, residuals.T @ residuals)


@pytest.mark.parametrize(
    ("name", "lengths"), [("var", [59, 78]), ("dcs", [60, 1, 79]), ("henderson", [48, 67])]
)
def test_no_filter_reaches_across_a_gap(name, lengths):
    """If one did, the order of the stretches would matter."""
    segments = np.split(autoregressive(140, 3), [60, 61])
    forward, backward = FILTERS[name](segments).segments, FILTERS[name](segments[::-1]).segments
    assert [len(part) for part in forward] == lengths
    assert np.allclose(np.concatenate(forward), np.concatenate(backward[::-1]), atol=1e-3)


@pytest.mark.parametrize("name", FILTERS)
def test_series_too_short_for_a_filter_are_refused(name):
    with pytest.raises(InputError, match="needs"):
        FILTERS[name]([autoregressive(12, 4)])


def test_ljung_box_is_statsmodels():
    series = autoregressive(120, 3, phi=0.2)
    found = SymmetricGraphicalLasso(pairs=[]).fit(series).whiteness()
    for row, column in zip(found.itertuples(), series.T, strict=True):
        expected = acorr_ljungbox(column, lags=[10], model_df=0).iloc[0]
        assert np.allclose([row.ljung_box, row.p_value], expected)


@pytest.mark.parametrize("phi", [0.0, 0.5, 0.8])
def test_variance_inflation_is_bartletts_factor(phi):
    found = variance_inflation(autocorrelation([autoregressive(4000, 20, phi=phi)]))
    assert found == pytest.approx((1 + phi**2) / (1 - phi**2), rel=0.05)

import numpy as np
import pytest
from sklearn.covariance import ledoit_wolf

from diff_networks.features import dens
from diff_networks.features.measures import (
    edge_matrices,
    edge_values,
    fisher_partial,
    shrunk_correlation,
)
from diff_networks.features.whitening import temporal_whitener, whiten_alone
from shared.kernels import clime


def scans(n_scans, n_regions, seed=0, rho=0.0):
    rng = np.random.default_rng(seed)
    series = rng.normal(size=(n_scans, n_regions)) + 0.6 * rng.normal(size=(n_scans, 1))
    for t in range(1, n_scans):
        series[t] += rho * series[t - 1]
    return series - series.mean(axis=0)


def literal_dens_rule(S):
    lams = np.geomspace(1e-8, 0.6, 10)
    while True:
        shares = np.array([np.abs(clime(S, lam)).sum() for lam in lams])
        shares /= np.abs(np.linalg.inv(S)).sum()
        if np.abs(shares - 0.5).min() <= 0.05:
            return lams[np.abs(shares - 0.5).argmin()]
        lams = np.append(lams, np.geomspace(lams[shares > 0.5].max(), lams[shares < 0.5].min(), 4))


@pytest.mark.parametrize("target", [-3.0, dens.TANGENT_TARGET, 0.9])
@pytest.mark.parametrize("shape", [(10, 25), (30, 25), (300, 12), (2000, 4), (50, 2)])
def test_dens_rule_picks_what_the_full_grid_would(shape, target, monkeypatch):
    monkeypatch.setattr(dens, "TANGENT_TARGET", target)
    S = dens.perturbed(np.corrcoef(scans(*shape).T))
    assert np.linalg.cond(S) <= len(S) * (1 + 1e-9)
    precision, lam = dens.dens_clime(S)
    assert lam == pytest.approx(literal_dens_rule(S))
    np.testing.assert_allclose(precision, clime(S, lam), atol=1e-9)


def test_shrinkage_is_scikit_learns():
    series = scans(40, 15)
    np.testing.assert_allclose(shrunk_correlation(series), ledoit_wolf(series / series.std(0))[0])


def test_fisher_z_has_the_partial_correlations_sign_and_is_always_finite():
    assert fisher_partial(np.array([[4.0, -1.0], [-1.0, 1.0]])) == pytest.approx(np.arctanh(0.5))
    broken = np.array([[0.0, 1.0, 1.0], [1.0, 1.0, -3.0], [1.0, -3.0, 1.0]])
    assert fisher_partial(broken).tolist() == [0, 0, pytest.approx(np.arctanh(0.999))]


def test_edges_go_row_by_row_and_back():
    matrices = edge_matrices(np.arange(1, 7)[None])
    assert matrices[0, 0].tolist() == [0, 1, 2, 3]
    assert edge_values(matrices).tolist() == [[1, 2, 3, 4, 5, 6]]


def autocorrelation(series):
    return np.vdot(series[1:], series[:-1]) / np.vdot(series, series)


def test_whitening_removes_autocorrelation():
    group = [scans(60, 30, seed, rho=0.6) for seed in range(20)]
    assert autocorrelation(group[0]) > 0.4
    assert abs(np.mean([autocorrelation(whiten_alone([each])) for each in group])) < 0.03
    whitener = temporal_whitener(group)
    assert abs(np.mean([autocorrelation(whitener @ each) for each in group])) < 0.03


def test_no_lag_spans_a_gap():
    parts = [scans(30, 5, 0, 0.6), scans(20, 5, 1, 0.6), np.ones((1, 5))]
    forward, backward = whiten_alone(parts), whiten_alone(parts[::-1])
    assert len(forward) == 51
    np.testing.assert_allclose(forward.T @ forward, backward.T @ backward)

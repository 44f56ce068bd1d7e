import cvxpy as cp
import numpy as np
import pytest
from scipy.stats import ttest_ind

from diff_networks.baselines import zhu_li
from diff_networks.baselines.sdncmv import sdncmv
from diff_networks.baselines.t_test import t_test_p_values
from diff_networks.experiments.recovery import best_rates, rates

SHARE = np.array([0.6, 0.4])


def group_means(cohort):
    correlations = np.array([np.corrcoef(series.T) for series in cohort.series])
    return np.array([correlations[cohort.y == g].mean(axis=0) for g in (0, 1)])


@pytest.mark.parametrize("solver", [zhu_li.proximal_gradient, zhu_li.admm])
def test_group_graphical_lasso_is_that_of_cvxpy(planted, solver):
    R, off = group_means(planted()), 1 - np.eye(8)
    each, group = SHARE[:, None, None] * 0.02 * off, 0.03 * off
    fits = [cp.Variable((8, 8), symmetric=True) for _ in R]
    objective = cp.norm(cp.vstack([cp.vec(fit, order="C") for fit in fits]), axis=0) @ group.ravel()
    for fit, correlation, share, penalty in zip(fits, R, SHARE, each, strict=True):
        objective += share * (cp.trace(correlation @ fit) - cp.log_det(fit))
        objective += cp.sum(cp.multiply(penalty, cp.abs(fit)))
    cp.Problem(cp.Minimize(objective)).solve(solver="CLARABEL")
    ours = solver(R, SHARE, each, group, np.array(2 * [np.eye(8)]), 1e-7)
    np.testing.assert_allclose(ours, [fit.value for fit in fits], atol=2e-4)


def test_truncation_leaves_large_entries_unshrunk(planted):
    R = group_means(planted(n_scans=2000))
    fit, convex = zhu_li.solve_truncated(R, SHARE, 0.02, 0.02, 1e-5)
    free = np.linalg.inv(R[1])[0, 5]
    assert fit[1, 0, 5] == pytest.approx(free, abs=0.005)
    assert abs(convex[1, 0, 5]) < abs(free) - 0.02
    assert fit[0, 0, 5] == 0


def test_t_test_is_scipys_and_sdncmv_ranks_the_shifted_edges_first():
    y = np.arange(60) % 3 == 0
    features = np.random.default_rng(0).normal(size=(60, 100)) + 2 * np.outer(y, np.arange(100) < 4)
    expected = ttest_ind(features[y], features[~y]).pvalue
    np.testing.assert_allclose(t_test_p_values(features, y, 0 * y)[0], expected)
    frequency = sdncmv(features, y, 20, seed=0).frequency()[0]
    assert frequency[:4].min() == 1 > np.quantile(frequency[4:], 0.9)


def test_rates_and_the_best_threshold():
    truth, score = np.array([1, 1, 1, 0, 0, 0, 0], bool), np.array([9, 7, 0, 8, 1, 0, 0])
    np.testing.assert_allclose(rates(truth, score > 0), [200 / 3, 50, 50])
    np.testing.assert_allclose(best_rates(truth, score), [200 / 3, 75, 200 / 3])

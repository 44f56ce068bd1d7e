from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import approx_fprime

from granger_joint.same_scan.contrast import filtered_asymmetry
from granger_joint.same_scan.dependence import _t_test, direction_p_values
from granger_joint.same_scan.filtering import apply_filter, pad_segments
from granger_joint.same_scan.objective import Objective, fit_weights
from granger_joint.same_scan.scans import Scans
from granger_joint.same_scan.simulate import random_arrows, simulate_scans
from granger_joint.same_scan.skeleton import find_skeleton, next_subset
from shared.series import Runs, as_cohort


def scans_of(coef, n_subjects=4, n_scans=333, seed=0):
    series = simulate_scans(np.array(coef), n_subjects, n_scans, np.random.default_rng(seed))
    return Scans.of(as_cohort(series))


def plain_objective(values, coef):
    unmixing = np.eye(len(coef)) - coef
    residuals = unmixing @ values
    u = stats.zscore(residuals, axis=1)
    a = (u * np.exp(-(u**2) / 2)).mean(axis=1)
    b = np.exp(-(u**2) / 2).mean(axis=1) - np.sqrt(0.5)
    entropy = np.log(residuals.std(axis=1)) - 7.412889 * a**2 - 33.669423 * b**2
    return entropy.sum() - np.linalg.slogdet(unmixing)[1] + 0.001 * (coef**2).sum()


@pytest.mark.parametrize("seed", range(3))
def test_the_objective_is_its_formula_and_has_the_right_gradient(seed):
    rng = np.random.default_rng(seed)
    scans = scans_of(random_arrows(6, (0.3, 0.6), rng), seed=seed)
    arrows = (rng.random((6, 6)) < 0.5) & ~np.eye(6, dtype=bool)
    coef = arrows * rng.uniform(-0.4, 0.4, (6, 6))
    objective = Objective(scans.values, scans.correlation(), arrows)
    value, gradient = objective(coef[arrows])
    assert value == pytest.approx(plain_objective(scans.values, coef), abs=1e-7)
    differences = approx_fprime(coef[arrows], lambda weights: objective(weights)[0], 1e-7)
    np.testing.assert_allclose(gradient, differences, atol=2e-6)


def test_the_filters_objective_is_its_formula_and_has_the_right_gradient():
    rng = np.random.default_rng(0)
    runs = Runs([rng.exponential(size=(n, 3)) for n in (90, 3, 60)])
    scans, taps = Scans.of(as_cohort([runs])), rng.standard_normal(5)
    padded, weights = pad_segments(scans, 2)
    value, gradient = filtered_asymmetry(padded, weights, taps)
    apply_filter(scans, taps)
    u = scans.values
    assert value == pytest.approx(((u * np.exp(-(u**2) / 2)).mean(axis=1) ** 2).sum())
    differences = approx_fprime(taps, lambda t: filtered_asymmetry(padded, weights, t)[0], 1e-7)
    np.testing.assert_allclose(gradient, differences, atol=1e-8)


def test_the_filter_spans_no_gap():
    scans = Scans(np.zeros((1, 12)), np.array([0, 12]), np.array([0, 6, 12]))
    scans.values[0, 5] = 1.0
    apply_filter(scans, np.ones(5))
    assert list(np.flatnonzero(scans.values[0] > 0)) == [3, 4, 5]


def test_the_weights_of_a_loop_are_recovered():
    coef = np.array([[0, -0.3, 0], [0.5, 0, 0], [0, 0.4, 0]])
    scans = scans_of(coef, n_scans=20_000)
    mixing = np.linalg.inv(np.eye(3) - coef)
    scale = np.linalg.norm(mixing, axis=1)
    solution = fit_weights(scans.values, scans.correlation(), 0.1 * (coef != 0), 1e-6, 200)
    assert solution.converged
    np.testing.assert_allclose(solution.coef, coef * scale / scale[:, None], atol=0.03)


def test_subsets_come_once_each_with_the_first_items_first():
    chosen, seen = np.arange(3), [(0, 1, 2)]
    while next_subset(chosen, 6):
        seen.append(tuple(chosen))
    assert seen == sorted(combinations(range(6), 3), key=lambda subset: subset[::-1])


def plain_skeleton(correlation, least):
    def partial(members):
        precision = np.linalg.inv(correlation[np.ix_(members, members)])
        return precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])

    adjacent = ~np.eye(len(correlation), dtype=bool)
    for size in range(5):
        before = adjacent.copy()
        for i, j in np.argwhere(before):
            others = [k for k in np.flatnonzero(before[i]) if k != j]
            if any(abs(partial([i, j, *given])) < least for given in combinations(others, size)):
                adjacent[i, j] = adjacent[j, i] = False
    return adjacent


@pytest.mark.parametrize("seed", range(4))
def test_the_skeleton_is_that_of_the_plain_search(seed):
    factors = np.random.default_rng(seed).standard_normal((9, 12))
    correlation = np.corrcoef(factors)
    found = find_skeleton(correlation, 0.03)
    np.testing.assert_array_equal(found != 0, plain_skeleton(correlation, 0.03))


def test_the_streaming_t_test_is_scipys():
    values = np.random.default_rng(0).normal(0.4, 1.0, (9, 5))
    np.testing.assert_allclose(_t_test(values)[1], stats.ttest_1samp(values, 0).pvalue)


@pytest.mark.parametrize("weight", [0.5, -0.5])
def test_an_arrow_passes_and_its_reverse_does_not_whatever_its_sign(weight):
    coef = np.array([[0, 0], [weight, 0]])
    scans = scans_of(coef, n_subjects=10, n_scans=500)
    assert direction_p_values(scans, coef)[1, 0] < 0.001
    assert direction_p_values(scans, coef.T)[0, 1] == 1

import cvxpy as cp
import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit
from scipy.stats import ttest_ind

from diff_networks.solver.descent import FREE_RIDGE
from diff_networks.solver.problem import Problem, Settings, make_sample

SIZES = (40, 25, 55)


def sample(seed=0, n_edges=30, signal=1.0, n_confounders=1):
    rng = np.random.default_rng(seed)
    site = np.repeat(np.arange(3), SIZES)
    features = rng.normal(size=(len(site), n_edges)) + 0.5 * rng.normal(size=(len(site), 1))
    confounders = rng.normal(size=(len(site), n_confounders))
    logit = signal * (features[:, 0] - features[:, 1] * (site > 0)) + confounders.sum(axis=1)
    y = rng.random(len(site)) < expit(logit)
    return make_sample(3 * features + site[:, None], y, site, confounders)


def whole(data, **settings):
    return Problem(data, np.ones(len(data.y)), Settings(**{"tol": 1e-7, **settings}))


def standardised(data):
    """(subjects, variables), by site, computed without the code under test."""
    X = data.variables.T.copy()
    for m in range(3):
        own = X[data.site == m, 1:]
        X[data.site == m, 1:] = (own - own.mean(axis=0)) / own.std(axis=0)
    return X


@pytest.mark.parametrize(
    ("lam1", "lam2", "ridge_ratio", "least_squares"),
    [(0.01, 0.01, 0, False), (0.004, 0, 0, False), (0, 0.003, 9, False), (0.01, 0.005, 0, True)],
)
def test_convex_objective_is_that_of_cvxpy(lam1, lam2, ridge_ratio, least_squares):
    data = sample()
    X, y = standardised(data), data.y
    coef = cp.Variable((X.shape[1], 3))
    logit = cp.sum(cp.multiply(X @ coef, np.eye(3)[data.site]), axis=1)
    losses = (
        (4 * y - 2 - logit) ** 2 / 8
        if least_squares
        else cp.logistic(logit) - cp.multiply(y, logit)
    )
    edges = coef[2:]
    objective = (
        cp.mean(losses)
        + np.sqrt(3) * lam1 * cp.sum(cp.norm(edges, axis=1))
        + lam2 * (cp.sum(cp.abs(edges)) + ridge_ratio * cp.sum_squares(edges) / 2)
        + FREE_RIDGE * cp.sum_squares(coef[:2]) / 2
    )
    optimum = cp.Problem(cp.Minimize(objective)).solve(solver="CLARABEL")
    problem = whole(data, ridge_ratio=ridge_ratio, least_squares=least_squares)
    assert problem.fit_from_zero(lam1, lam2)
    coef.value = problem.coef
    assert objective.value == pytest.approx(optimum, abs=1e-7)
    assert (problem.coef == 0).any()


@pytest.mark.parametrize("gamma", [3.0, 10.0, 120.0])
@pytest.mark.parametrize("seed", range(3))
def test_no_small_move_lowers_the_non_convex_objective(gamma, seed):
    data, lam1, lam2 = sample(seed), 0.012, 0.01
    X = standardised(data)

    def penalty(t, lam):
        capped = np.minimum(np.abs(t), gamma * lam)
        return np.sum(lam * capped - capped**2 / (2 * gamma))

    def objective(coef):
        logit = np.einsum("iv,vi->i", X, coef[:, data.site])
        loss = np.mean(np.logaddexp(0, logit) - data.y * logit)
        loss += FREE_RIDGE * np.sum(coef[:2] ** 2) / 2
        groups = np.linalg.norm(coef[2:], axis=1)
        return loss + penalty(groups, np.sqrt(3) * lam1) + penalty(coef[2:], lam2)

    problem = whole(data, gamma=gamma, tol=1e-5)
    assert problem.fit_from_zero(lam1, lam2)
    assert problem.coef[2:].any()
    value, rng = objective(problem.coef), np.random.default_rng(0)
    for row in np.repeat(np.arange(len(problem.coef)), 10):
        moved = problem.coef.copy()
        moved[row] += 1e-5 * rng.normal(size=3) * (rng.random(3) < 0.7)
        assert objective(moved) >= value - 1e-10


def test_no_penalty_gives_each_sites_logistic_regression():
    data = sample(n_edges=2, signal=0.5)
    problem = whole(data)
    assert problem.fit(0.0, 0.0)
    _, coef = problem.solution()
    for m in range(3):
        here = data.site == m
        expected = sm.Logit(data.y[here], data.variables.T[here]).fit(disp=False).params
        np.testing.assert_allclose(coef[:, m], expected, atol=1e-3)


def test_largest_penalties_are_exactly_where_edges_enter():
    problem = whole(sample())
    lam2 = problem.lam2_max()
    for first, second in ((0.0, lam2), (problem.lam1_max(lam2 / 3), lam2 / 3)):
        for factor, enters in ((1.001, False), (0.999, True)):
            problem.fit_from_zero(factor * first, factor * second)
            assert problem.coef[2:].any() == enters


def test_counts_equal_repeated_subjects():
    data, settings = sample(), Settings(n_screened=10, tol=1e-8)
    counts = np.random.default_rng(0).poisson(1.0, len(data.y))
    drawn = np.repeat(np.arange(len(counts)), counts)
    X = data.variables.T[drawn]
    repeated = make_sample(X[:, 2:], data.y[drawn], data.site[drawn], X[:, 1:2])
    solutions = []
    for problem in (
        Problem(data, counts.astype(float), settings),
        Problem(repeated, np.ones(len(drawn)), settings),
    ):
        problem.fit_from_zero(0.01, 0.01)
        solutions.append(problem.solution())
    assert np.array_equal(solutions[0][0], solutions[1][0])
    np.testing.assert_allclose(solutions[0][1], solutions[1][1], atol=1e-6)


def test_screening_keeps_the_largest_t_statistics_of_one_site():
    rng = np.random.default_rng(0)
    features, y = rng.normal(size=(50, 200)), np.arange(50) < 20
    problem = whole(make_sample(features, y, np.zeros(50, dtype=int)), n_screened=15)
    t = np.abs(ttest_ind(features[y], features[~y]).statistic)
    assert set(problem.rows[1:] - 1) == set(np.argsort(-t)[:15])


def test_constant_edges_stay_out_and_separable_classes_stay_finite():
    data = sample(signal=50.0, n_confounders=0)
    data.variables[5], data.variables[6] = 0.0, 0.1
    data.variables[1, data.site == 1] = 0.7
    problem = whole(data, gamma=10.0, tol=1e-3)
    assert problem.fit_from_zero(0.001, 0.001)
    assert np.isfinite(problem.coef).all()
    assert not problem.coef[5:7].any()
    assert problem.coef[1, 1] == 0 != problem.coef[1, 0]

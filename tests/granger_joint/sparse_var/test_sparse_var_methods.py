"""Each of SparseVAR's methods against an independent computation."""

import cvxpy as cp
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold, cross_val_score
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.api import VAR
from statsmodels.tsa.tsatools import lagmat

from granger_joint import SparseVAR
from granger_joint.simulate import simulate_series
from granger_joint.sparse_var.significance import simultaneous_p_values
from granger_joint.sparse_var.simulate import simulate_sparse_var

ORDER, REGIONS = 2, 4
PAIRS = ~np.eye(REGIONS, dtype=bool)


@pytest.fixture(scope="module")
def series():
    drawn = simulate_sparse_var("mixed", REGIONS, 202, ORDER, 4, random_state=0).series
    return (drawn - drawn.mean(axis=0)) * [1.0, 2.0, 0.5, 1.0]


def design(series):
    return lagmat(series, ORDER, trim="both", original="sep")


@pytest.mark.parametrize("method", ["group_lasso", "lasso", "ridge_test", "granger"])
def test_unpenalised_fit_equals_statsmodels(series, method):
    fit = SparseVAR(ORDER, method, lam=0).fit(series)
    np.testing.assert_allclose(fit.coef_, VAR(series).fit(ORDER, trend="n").coefs, atol=1e-10)


@pytest.mark.parametrize("method", ["group_lasso", "lasso"])
@pytest.mark.parametrize("penalize_self", [True, False])
@pytest.mark.parametrize("lam", [40.0, 100.0])
def test_lassos_minimise_the_papers_objective(series, method, penalize_self, lam):
    fit = SparseVAR(
        ORDER, method, lam=lam, standardize=False, penalize_self=penalize_self, refit=False
    ).fit(series)

    past, present = design(series)
    unknown = cp.Variable((ORDER * REGIONS, REGIONS))
    groups = [unknown[source::REGIONS, target] for source, target in np.argwhere(PAIRS)]
    if penalize_self:
        groups.append(cp.hstack([unknown[own::REGIONS, own] for own in range(REGIONS)]))
    penalty = sum(cp.norm(group, 2 if method == "group_lasso" else 1) for group in groups)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(present - past @ unknown) + lam * penalty))
    optimum, expected = problem.solve(cp.CLARABEL), unknown.value
    unknown.value = fit.coef_.swapaxes(1, 2).reshape(-1, REGIONS)

    assert 0 < fit.adjacency_.sum() < PAIRS.sum()
    assert problem.objective.value == pytest.approx(optimum, rel=1e-7)
    np.testing.assert_allclose(unknown.value, expected, atol=1e-3)


@pytest.mark.parametrize("method", ["group_lasso", "lasso"])
def test_a_pairs_score_is_the_penalty_at_which_it_enters(series, method):
    scores = SparseVAR(ORDER, method, lam=0).fit(series).scores_
    for source, target in np.argwhere(scores >= np.sort(scores.ravel())[-5]):
        for factor, present in ((1.17, False), (1 / 1.17, True)):  # one step of the grid
            fit = SparseVAR(ORDER, method, lam=factor * scores[source, target]).fit(series)
            assert fit.adjacency_[source, target] == present


def test_refit_is_least_squares_on_the_edges_kept(series):
    fit = SparseVAR(ORDER, lam=60.0).fit(series)
    past, present = design(series)
    for target in range(REGIONS):
        kept = np.tile(fit.adjacency_[:, target] | ~PAIRS[target], ORDER)
        expected = np.zeros(len(kept))
        expected[kept] = sm.OLS(present[:, target], past[:, kept]).fit().params
        np.testing.assert_allclose(fit.coef_[:, target].ravel(), expected, atol=1e-9)


def test_ridge_and_its_cross_validation_equal_scikit_learn(series):
    fit = SparseVAR(ORDER, "ridge_test", standardize=False, penalize_self=True).fit(series)
    past, present = design(series)
    expected = Ridge(fit.lam_, fit_intercept=False).fit(past, present).coef_
    np.testing.assert_allclose(np.hstack(list(fit.coef_)), expected, atol=1e-10)

    fold_model = Ridge(0.9 * fit.lam_, fit_intercept=False)  # the same penalty per sample
    scoring = "neg_mean_squared_error"
    errors = -cross_val_score(fold_model, past, present, cv=KFold(10), scoring=scoring)
    assert fit.path_["cv_error"].min() == pytest.approx(errors.mean())


def test_ridge_statistics_follow_the_papers_formulas(series):
    past, present = design(series)
    smoother = np.linalg.solve(past.T @ past + 40 * np.eye(past.shape[1]), past.T)
    leftover = np.eye(len(past)) - past @ smoother
    noise = np.sum((leftover @ present) ** 2, axis=0) / np.trace(leftover @ leftover.T)
    statistic = smoother @ present / np.sqrt(np.outer(np.sum(smoother**2, axis=1), noise))
    expected = np.abs(statistic).reshape(ORDER, REGIONS, REGIONS).max(axis=0)
    fit = SparseVAR(ORDER, "ridge_test", lam=40, standardize=False, penalize_self=True).fit(series)
    np.testing.assert_allclose(fit.scores_[PAIRS], expected[PAIRS])


def test_ridge_statistics_without_a_penalty_are_statsmodels_t_values(series):
    t_values = np.abs(VAR(series).fit(ORDER, trend="n").tvalues)
    expected = t_values.reshape(ORDER, REGIONS, REGIONS).max(axis=0)
    fit = SparseVAR(ORDER, "ridge_test", lam=0).fit(series)
    np.testing.assert_allclose(fit.scores_[PAIRS], expected[PAIRS])


def test_simultaneous_p_values_equal_genzs_integral():
    correlation = 0.3 * np.eye(5) + 0.7
    thresholds = np.array([1.0, 2.0, 2.8])
    ours = simultaneous_p_values(
        thresholds, np.linalg.cholesky(correlation), 30, np.random.default_rng(0)
    )
    law = stats.multivariate_t(shape=correlation, df=30, seed=0)
    expected = [1 - law.cdf(np.full(5, t), lower_limit=np.full(5, -t)) for t in thresholds]
    np.testing.assert_allclose(ours, expected, atol=0.011)  # three Monte Carlo errors at most


def test_granger_tests_and_jackknife_equal_explicit_regressions(series):
    fit = SparseVAR(ORDER, "granger").fit(series)
    past, present = design(series)
    var = VAR(series).fit(ORDER, trend="n")
    p_values = []
    for source, target in np.argwhere(PAIRS):
        others = np.arange(past.shape[1]) % REGIONS != source

        def models(rows, target=target, others=others):
            response = present[rows, target]
            return sm.OLS(response, past[rows]).fit(), sm.OLS(response, past[rows][:, others]).fit()

        full, reduced = models(slice(None))
        statistic, p_value, _ = full.compare_f_test(reduced)
        assert statistic == pytest.approx(
            var.test_causality(int(target), int(source)).test_statistic
        )
        p_values.append(p_value)
        partial = [models(rows) for rows, _ in KFold(10).split(past)]
        spread = 3 * np.std([np.log(without.ssr / whole.ssr) for whole, without in partial])
        assert fit.scores_[source, target] == pytest.approx(np.log(reduced.ssr / full.ssr) / spread)
    np.testing.assert_allclose(
        fit.p_values_[PAIRS], multipletests(p_values, method="holm-sidak")[1]
    )


@pytest.mark.parametrize(("method", "families"), [("granger", 1), ("ridge_test", 10)])
def test_level_holds_for_autocorrelated_regions_with_correlated_noise(method, families):
    rng, unconnected = np.random.default_rng(1), np.tile(0.7 * np.eye(10), (100, 1, 1, 1))
    fits = [SparseVAR(1, method).fit(one) for one in simulate_series(unconnected, 200, 0.6, rng)]
    wrong = np.array([fit.adjacency_.reshape(-1, families).any(axis=0) for fit in fits])
    assert wrong.sum() <= stats.binom.ppf(0.999, wrong.size, 0.05)

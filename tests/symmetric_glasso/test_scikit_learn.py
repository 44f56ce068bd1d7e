import numpy as np
import pytest
from nilearn.connectome import ConnectivityMeasure
from scipy.stats import multivariate_normal
from sklearn.model_selection import GridSearchCV
from sklearn.utils import estimator_checks

from symmetric_glasso import SymmetricCohort, SymmetricGraphicalLasso
from symmetric_glasso.simulate import sparse_model

TRUTH = sparse_model(n_pairs=6, n_ties=5, n_untied=4, random_state=0)
X, OTHER = TRUTH.sample(300, 0), TRUTH.sample(200, 1)

WORDING = "The input is refused, but in terms of scans and regions, not in scikit-learn's words."
CANNOT_APPLY = {
    "check_complex_data": WORDING,
    "check_estimator_sparse_array": WORDING,
    "check_estimator_sparse_matrix": WORDING,
    "check_estimator_sparse_tag": WORDING,
    "check_estimators_empty_data_messages": WORDING,
    "check_fit2d_1feature": WORDING,
    "check_fit2d_1sample": WORDING,
    "check_n_features_in_after_fitting": WORDING,
    "check_dtype_object": "A cell that is no number is an InputError, where it wants a TypeError.",
}


@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks():
    model = SymmetricGraphicalLasso(0.1, 0.1, "none", weights="scaled")
    results = estimator_checks.check_estimator(model, on_fail=None, on_skip=None)
    assert {r["check_name"] for r in results if r["status"] == "failed"} <= set(CANNOT_APPLY)
    assert sum(r["status"] == "passed" for r in results) > 25


@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_parameters_default_constructible,
        estimator_checks.check_no_attributes_set_in_init,
        estimator_checks.check_get_params_invariance,
        estimator_checks.check_set_params,
    ],
)
def test_the_cohort_passes_the_checks_that_do_not_fit(check):
    """The others fit one table of samples by features, and a cohort is a list of series."""
    assert check("SymmetricCohort", SymmetricCohort()) is None


def test_score_is_the_mean_log_likelihood():
    fit = SymmetricGraphicalLasso(pairs="halves").fit(X)
    expected = multivariate_normal(OTHER.mean(axis=0), fit.covariance_).logpdf(OTHER).mean()
    assert fit.score(OTHER) == pytest.approx(expected)


def test_grid_search_prefers_a_moderate_penalty():
    model = SymmetricGraphicalLasso(lam2=0.02, pairs="halves", weights="scaled")
    assert GridSearchCV(model, {"lam1": [0.0, 0.03, 1.0]}).fit(X).best_params_ == {"lam1": 0.03}


def test_nilearn_takes_the_model_as_its_covariance_estimator():
    model = SymmetricGraphicalLasso(pairs="halves")
    found = ConnectivityMeasure(model, kind="partial correlation").fit_transform([X, OTHER])
    assert np.allclose(found[1], model.fit(OTHER).partial_correlation_)

"""What a user of scikit-learn tries first, and its own checks of an estimator."""

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.utils.estimator_checks import check_estimator

from granger_joint import CommonGrangerNet, DifferentialGrangerNet, FusedGrangerNet, SparseVAR
from granger_joint.simulate import simulate
from shared.errors import DataWarning, InputError
from shared.series import as_cohort

_WORDING = "The input is refused, in words about subjects, scans and regions."
_TIME = "Rows are scans in time: a forecast needs the rows before it, in their order."
INAPPLICABLE = {
    "check_complex_data": _WORDING,
    "check_dtype_object": "Objects that are no numbers get an InputError, and not a TypeError.",
    "check_estimator_sparse_array": _WORDING,
    "check_estimator_sparse_matrix": _WORDING,
    "check_estimator_sparse_tag": _WORDING,
    "check_estimators_empty_data_messages": _WORDING,
    "check_fit2d_1feature": _WORDING,
    "check_fit2d_1sample": _WORDING,
    "check_fit2d_predict1d": _WORDING,
    "check_n_features_in_after_fitting": _WORDING,
    "check_methods_sample_order_invariance": _TIME,
    "check_methods_subset_invariance": _TIME,
}


class OneSubject:
    """The checks pass one table, where the joint models take a list of them and optional groups."""

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = True, False
        return tags

    def fit(self, X, y=None):
        return super().fit([X])

    def predict(self, X):
        return super().predict([X])[0]

    def score(self, X, y=None):
        return float(np.nanmean(self.predict(X) ** 2))


class OneCommon(OneSubject, CommonGrangerNet):
    pass


class OneDifferential(OneSubject, DifferentialGrangerNet):
    pass


class OneFused(OneSubject, FusedGrangerNet):
    pass


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "estimator",
    [OneCommon(), OneDifferential(lam2=0.0), OneFused(lam2=0.0), SparseVAR(1, folds=2, lam=1.0)],
    ids=lambda estimator: type(estimator).__name__,
)
def test_every_estimator_check_passes_or_has_its_reason(estimator):
    results = check_estimator(estimator, expected_failed_checks=INAPPLICABLE)
    assert sum(result["status"] == "passed" for result in results) >= 25


@pytest.fixture(scope="module")
def series():
    return simulate("similar", 8, 6, common_density=0.15, random_state=0).series


@pytest.mark.filterwarnings("ignore:These series have no ids")
@pytest.mark.parametrize("folds", [2, 3, 4])
@pytest.mark.parametrize("container", [list, np.array, as_cohort])
def test_cross_validation_forecasts_new_subjects_by_the_mean_model(folds, container, series):
    expected = [
        CommonGrangerNet().fit([series[k] for k in train]).score([series[k] for k in test], "mean")
        for train, test in KFold(folds).split(series)
    ]
    scores = cross_val_score(CommonGrangerNet(), container(series), cv=folds, error_score="raise")
    np.testing.assert_allclose(scores, expected)


def test_grid_search_finds_the_order():
    drawn = simulate("similar", 6, 6, 2, floor=0.3, random_state=0).series
    assert GridSearchCV(CommonGrangerNet(), {"order": [1, 2]}, cv=3).fit(drawn).best_params_ == {
        "order": 2
    }


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("model", [CommonGrangerNet, DifferentialGrangerNet])
def test_a_fitted_subject_gets_its_own_model_wherever_it_stands(model, series):
    named = dict(zip("abcdef", series, strict=True))
    fit = model().fit(named)
    own = fit.predict(named, list("abcdef"))
    np.testing.assert_allclose(fit.predict(series[::-1])[::-1], own)
    later = {"e": series[4][50:]}
    np.testing.assert_allclose(fit.predict(later), fit.predict(later, ["e"]))


def test_other_people_are_never_silently_given_the_models_in_order(series):
    fit, others = DifferentialGrangerNet().fit(series[:3]), series[3:]
    with pytest.raises(InputError, match="Say which"):
        fit.score(dict(zip("xyz", others, strict=True)))
    with pytest.warns(DataWarning, match="get the models in order"):
        assert fit.score(others) == fit.score(others, fit.models_)
    with pytest.warns(DataWarning, match="get the mean of the models"):
        CommonGrangerNet().fit(series[:3]).score(others)

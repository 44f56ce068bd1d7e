"""scikit-learn's own checks. They pass one table, so each of its rows is made a subject here."""

import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from diff_networks import JointDifferentialNetworks, SubjectNetworks

_WORDING = "The input is refused, in words about subjects and regions."
_NO_SUBJECTS = "A vector or a sparse table has no rows that could be made subjects."
_NO_FEATURES = "A subject has regions, kept in `regions_`, and no fixed number of features."
INAPPLICABLE = {
    "check_classifier_data_not_an_array": "Labels are a list, an array, a Series or a dict.",
    "check_classifier_not_supporting_multiclass": _WORDING,
    "check_classifiers_regression_target": _WORDING,
    "check_complex_data": _WORDING,
    "check_dtype_object": "Objects that are no numbers get an InputError, and not a TypeError.",
    "check_estimator_sparse_array": _NO_SUBJECTS,
    "check_estimator_sparse_matrix": _NO_SUBJECTS,
    "check_estimator_sparse_tag": _NO_SUBJECTS,
    "check_estimators_empty_data_messages": _WORDING,
    "check_fit1d": _NO_SUBJECTS,
    "check_fit2d_1sample": _WORDING,
    "check_fit2d_predict1d": _NO_SUBJECTS,
    "check_n_features_in": _NO_FEATURES,
    "check_n_features_in_after_fitting": _NO_FEATURES,
    "check_requires_y_none": _WORDING,
    "check_supervised_y_2d": "A column of labels is refused, not flattened with a warning.",
}


def as_matrices(table):
    """Each row as the edges of one region with all the others."""
    table = np.asarray(table)
    matrices = np.zeros((len(table), table.shape[1] + 1, table.shape[1] + 1), table.dtype)
    matrices[:, 0, 1:] = matrices[:, 1:, 0] = table
    return matrices


class OnRows:
    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = True, False
        return tags

    def fit(self, X, y=None):
        return super().fit(as_matrices(X), y)


class Classifier(OnRows, JointDifferentialNetworks):
    def predict_proba(self, X, *given):
        return super().predict_proba(as_matrices(X))

    def score(self, X, y):
        return np.mean(self.predict(X) == y)


class Transformer(OnRows, SubjectNetworks):
    def transform(self, X):
        return super().transform(as_matrices(X))

    def fit_transform(self, X, y=None):
        return self.fit(X).transform(X)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "estimator",
    [
        Classifier(3, features="precomputed", error_rate=None, overall=False, lam1=0.01, lam2=0.01),
        Transformer("precomputed"),
    ],
    ids=["JointDifferentialNetworks", "SubjectNetworks"],
)
def test_every_estimator_check_passes_or_has_its_reason(estimator):
    results = check_estimator(estimator, expected_failed_checks=INAPPLICABLE)
    assert sum(result["status"] == "passed" for result in results) >= 35

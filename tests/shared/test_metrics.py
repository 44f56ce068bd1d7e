import numpy as np
import pytest
from sklearn import metrics

from shared.metrics import recovery_scores


@pytest.mark.parametrize("seed", range(5))
def test_scores_agree_with_scikit_learn(seed):
    truth, found = np.random.default_rng(seed).random((2, 200)) < 0.3
    specificity = metrics.recall_score(~truth, ~found)
    expected = {
        "F1": metrics.f1_score(truth, found),
        "FPR": 1 - specificity,
        "TPR": metrics.recall_score(truth, found),
        "TNR": specificity,
        "PPV": metrics.precision_score(truth, found),
        "ACC": metrics.accuracy_score(truth, found),
        "MCC": metrics.matthews_corrcoef(truth, found),
    }
    assert recovery_scores(truth, found) == pytest.approx({k: 100 * v for k, v in expected.items()})


def test_an_empty_estimate_scores_zero():
    scores = recovery_scores([True, False], [False, False])
    assert (scores["F1"], scores["PPV"], scores["MCC"]) == (0, 0, 0)

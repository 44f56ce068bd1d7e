"""Scores of an estimated network against the true one."""

import math

import numpy as np
from numpy.typing import ArrayLike


def recovery_scores(truth: ArrayLike, found: ArrayLike) -> dict[str, float]:
    """F1, FPR, TPR, TNR, PPV, ACC and MCC in percent, over all the cells given.

    A score whose denominator is zero is 0. The counts are taken directly, because penalty grids
    call this thousands of times and scikit-learn's checks would dominate.
    """
    truth, found = np.asarray(truth, dtype=bool), np.asarray(found, dtype=bool)
    if truth.shape != found.shape:
        raise ValueError(f"The truth has shape {truth.shape} and the estimate {found.shape}.")
    tp = int(np.count_nonzero(truth & found))
    fp = int(np.count_nonzero(found)) - tp
    fn = int(np.count_nonzero(truth)) - tp
    tn = truth.size - tp - fp - fn
    margins = (tp + fp) * (tp + fn) * (tn + fp) * (tn + fn)
    return {
        "F1": _percent(2 * tp, 2 * tp + fp + fn),
        "FPR": _percent(fp, fp + tn),
        "TPR": _percent(tp, tp + fn),
        "TNR": _percent(tn, fp + tn),
        "PPV": _percent(tp, tp + fp),
        "ACC": _percent(tp + tn, truth.size),
        "MCC": _percent(tp * tn - fp * fn, math.sqrt(margins)),
    }


def _percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else 0.0

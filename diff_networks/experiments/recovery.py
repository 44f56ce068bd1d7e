"""Scoring one site's estimated edges against the true ones, in percent."""

import numpy as np

from shared.metrics import recovery_scores

# The true positive rate, the true negative rate, and the true discovery rate (precision).
METRICS = ("TPR", "TNR", "TDR")
CURVE_POINTS = 60


def rates(truth: np.ndarray, found: np.ndarray) -> np.ndarray:
    """METRICS. Without any edge found the TDR is NaN, so that it stays out of a mean."""
    scores = recovery_scores(truth, found)
    return np.array([scores["TPR"], scores["TNR"], scores["PPV"] if found.any() else np.nan])


def best_rates(truth: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The rates at the threshold that maximises TPR + TDR: the paper's rule, which needs truth."""
    thresholds = np.unique(score[truth & (score > 0)])
    if not len(thresholds):
        return rates(truth, score > 0)
    best = np.argmax(_curve(truth, score, thresholds).sum(axis=0))
    return rates(truth, score >= thresholds[best])


def precision_recall(truth: np.ndarray, score: np.ndarray) -> np.ndarray:
    """(recall, precision) as the threshold falls. Edges that score 0 never count as found."""
    ranks = np.geomspace(1, len(score) // 4, CURVE_POINTS).astype(int)
    return _curve(truth, score, np.sort(score)[::-1][ranks - 1])


def _curve(truth: np.ndarray, score: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    def reaching(scores: np.ndarray) -> np.ndarray:
        positive = np.sort(scores[scores > 0])
        return len(positive) - np.searchsorted(positive, thresholds)

    hits, found = reaching(score[truth]), reaching(score)
    return np.array([100 * hits / truth.sum(), 100 * hits / np.where(found > 0, found, np.nan)])

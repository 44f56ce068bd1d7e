"""Scoring one site's estimated edges against the true ones, in percent."""

import numpy as np

METRICS = ("TPR", "TNR", "TDR")
CURVE_POINTS = 60


def rates(truth: np.ndarray, found: np.ndarray) -> np.ndarray:
    """TPR, TNR and TDR, each NaN if its denominator is 0."""
    hits = np.count_nonzero(truth & found)
    right = np.array([hits, np.count_nonzero(~truth & ~found), hits])
    totals = np.array([truth.sum(), (~truth).sum(), found.sum()])
    return 100 * right / np.where(totals > 0, totals, np.nan)


def best_rates(truth: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The rates at the threshold that maximises TPR + TDR: the paper's rule, which needs truth."""
    thresholds = np.unique(score[truth & (score > 0)])
    candidates = [rates(truth, score >= threshold) for threshold in thresholds]
    return max(candidates, key=lambda each: each[0] + each[2], default=rates(truth, score > 0))


def precision_recall(truth: np.ndarray, score: np.ndarray) -> np.ndarray:
    """(recall, precision) as the threshold falls. Edges that score 0 never count as found."""
    ranks = np.geomspace(1, len(score) // 4, CURVE_POINTS).astype(int)
    thresholds = np.sort(score)[::-1][ranks - 1]
    return np.array([rates(truth, (score >= cut) & (score > 0))[[0, 2]] for cut in thresholds]).T

"""Within-site AUC and error of held-out predictions, with intervals."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtri

from diff_networks.design import Design

Z = ndtri(0.975)


def score_predictions(
    design: Design, subject: np.ndarray, split: np.ndarray, probability: np.ndarray
) -> pd.DataFrame:
    """A row per site, and a last one with the mean of their AUCs and the error over everyone.

    The AUC compares a case and a control only if they share a site and a split, so that neither
    a site's prevalence nor a fold's intercept counts as skill. The 95% score intervals (Wilson's,
    and Newcombe's for the AUC) count each subject once, however often it was tested.
    """
    y, site = design.labels[subject], design.site[subject]
    wrong = (probability > 0.5) != y
    rows, areas, variances = [], [], []
    for m in np.unique(site):
        here = site == m
        area, n_pairs = within_split_auc(y[here], probability[here], split[here])
        sizes = np.bincount(design.labels[np.unique(subject[here])], minlength=2)
        variances.append(partial(_auc_variance, sizes, n_pairs))
        areas.append(area)
        rows.append(_row(str(design.sites[m]), area, variances[-1], wrong[here], sizes.sum()))

    def variance_of_mean(area: float) -> float:
        return sum(variance(area) for variance in variances) / len(variances) ** 2

    n_subjects = len(np.unique(subject))
    rows.append(_row("all sites", sum(areas) / len(areas), variance_of_mean, wrong, n_subjects))
    columns = ["site", "n", "auc", "auc_low", "auc_high", "error", "error_low", "error_high"]
    return pd.DataFrame(rows, columns=columns)


def within_split_auc(y: np.ndarray, score: np.ndarray, split: np.ndarray) -> tuple[float, int]:
    """The share of same-split pairs in which the case scores higher, and the number of pairs."""
    wins, n_pairs = 0.0, 0
    for k in np.unique(split):
        # Counted directly: roc_auc_score spends far longer on checking a fold's input.
        cases, controls = score[(split == k) & (y == 1)], np.sort(score[(split == k) & (y == 0)])
        wins += np.sum(controls.searchsorted(cases) + controls.searchsorted(cases, "right")) / 2
        n_pairs += len(cases) * len(controls)
    return wins / n_pairs if n_pairs else np.nan, n_pairs


def _auc_variance(sizes: np.ndarray, n_pairs: int, area: float) -> float:
    """Hanley and McNeil's variance of an AUC, if only `n_pairs` pairs are compared."""
    shared = (1 - area) / (2 - area) + area / (1 + area)
    from_pairs = (1 - shared) / min(n_pairs, sizes.prod())
    return area * (1 - area) * (from_pairs + shared * sizes.mean() / sizes.prod())


def _score_interval(estimate: float, variance: Callable[[float], float]) -> tuple[float, float]:
    """The shares from which `estimate` lies within Z of their own standard errors."""
    if np.isnan(estimate):
        return np.nan, np.nan

    def excess(share: float) -> float:
        return (share - estimate) ** 2 - Z**2 * variance(share)

    inside = np.clip(estimate, 1e-9, 1 - 1e-9)
    low, high = (end if end == estimate else brentq(excess, end, inside) for end in (0.0, 1.0))
    return low, high


def _row(
    name: str, area: float, variance: Callable[[float], float], wrong: np.ndarray, n: int
) -> tuple:
    error_range = _score_interval(wrong.mean(), lambda share: share * (1 - share) / n)
    return (name, n, area, *_score_interval(area, variance), wrong.mean(), *error_range)

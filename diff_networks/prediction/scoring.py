"""Within-site AUC and error of held-out predictions, with intervals."""

import numpy as np
import pandas as pd

from diff_networks.design import Design

Z = 1.959964
CANDIDATES = np.linspace(0.0, 1.0, 2001)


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
        variance = _auc_variance(sizes, n_pairs) if n_pairs else CANDIDATES * np.nan
        rows.append(_row(str(design.sites[m]), area, variance, wrong[here], sizes.sum()))
        areas.append(area)
        variances.append(variance)
    variance = np.mean(variances, axis=0) / len(variances)
    rows.append(
        _row("all sites", sum(areas) / len(areas), variance, wrong, len(np.unique(subject)))
    )
    columns = ["site", "n", "auc", "auc_low", "auc_high", "error", "error_low", "error_high"]
    return pd.DataFrame(rows, columns=columns)


def within_split_auc(y: np.ndarray, score: np.ndarray, split: np.ndarray) -> tuple[float, int]:
    """The share of same-split pairs in which the case scores higher, and the number of pairs."""
    wins, n_pairs = 0.0, 0
    for k in np.unique(split):
        cases, controls = score[(split == k) & (y == 1)], np.sort(score[(split == k) & (y == 0)])
        wins += np.sum(controls.searchsorted(cases) + controls.searchsorted(cases, "right")) / 2
        n_pairs += len(cases) * len(controls)
    return wins / n_pairs if n_pairs else np.nan, n_pairs


def _auc_variance(sizes: np.ndarray, n_pairs: int) -> np.ndarray:
    """Hanley and McNeil's variance at each candidate AUC, if only `n_pairs` pairs are compared."""
    area = CANDIDATES
    shared = (1 - area) / (2 - area) + area / (1 + area)
    from_pairs = (1 - shared) / min(n_pairs, sizes.prod())
    return area * (1 - area) * (from_pairs + shared * sizes.mean() / sizes.prod())


def _interval(estimate: float, variance: np.ndarray) -> tuple[float, float]:
    inside = CANDIDATES[np.abs(CANDIDATES - estimate) <= Z * np.sqrt(variance)]
    return (inside[0], inside[-1]) if len(inside) else (np.nan, np.nan)


def _row(name: str, area: float, variance: np.ndarray, wrong: np.ndarray, n: int) -> tuple:
    error_range = _interval(wrong.mean(), CANDIDATES * (1 - CANDIDATES) / n)
    return (name, n, area, *_interval(area, variance), wrong.mean(), *error_range)

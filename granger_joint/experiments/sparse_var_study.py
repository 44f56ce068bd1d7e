"""The paper's comparison of the four methods, on simulated systems."""

import warnings
from itertools import product
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score, roc_curve

from granger_joint.moments import lagged_moments
from granger_joint.sparse_var.estimators import SparseVAR
from granger_joint.sparse_var.significance import granger_scores
from granger_joint.sparse_var.simulate import NOISES, simulate_sparse_var
from shared.errors import DataWarning
from shared.metrics import recovery_scores
from shared.parallel import parallel_map, spawn_seeds
from shared.reproduce import Cell, mean_cell

ORDERS = (5, 10)
_LASSOS = {"standardize": False, "penalize_self": True, "refit": False}
PAPER_SETTINGS: dict[str, dict[str, Any]] = {
    "Granger": {"method": "granger", "standardize": False, "threshold": 0.5},
    "Ridge": {"method": "ridge_test", "standardize": False, "penalize_self": True},
    "Lasso": {"method": "lasso", **_LASSOS},
    "Group lasso": {"method": "group_lasso", **_LASSOS},
}
# Our rows, each with the published row that it is compared with.
OUR_ROWS = {"Granger, F test (ours)": "Granger", "Group lasso, default (ours)": "Group lasso"}

# For each (noise, order, method): instances x (truth, score) x ordered pairs.
Evidence = dict[tuple[str, int, str], np.ndarray]


def collect_evidence(
    instances: int, seed: int, n_jobs: int | None = None, noise_sd: float = 0.2
) -> Evidence:
    """Every method's score for every pair of regions, on `instances` systems per kind of noise."""
    results = parallel_map(
        _instance,
        spawn_seeds(seed, instances),
        common=(noise_sd,),
        n_jobs=n_jobs,
        description="instances",
        verbose=True,
        prefer="processes",
        resumable=True,
    )
    keys = product(NOISES, ORDERS, [*PAPER_SETTINGS, *OUR_ROWS])
    return dict(zip(keys, np.stack(results, axis=1), strict=True))


def _instance(seed: int, noise_sd: float) -> np.ndarray:
    rows = []
    for noise in NOISES:
        system = simulate_sparse_var(noise, noise_sd=noise_sd, random_state=seed)
        pairs = ~np.eye(len(system.adjacency), dtype=bool)
        for order in ORDERS:
            scores = _scores(system.series, order)
            rows += [(system.adjacency[pairs], score[pairs]) for score in scores]
    return np.array(rows)


def _scores(series: np.ndarray, order: int) -> list[np.ndarray]:
    """A lasso's scores come from its whole path, so no penalty has to be chosen for them."""
    fits = {
        name: _fit(series, order, lam=None if name == "Ridge" else 0.0, **settings)
        for name, settings in PAPER_SETTINGS.items()
    }
    default = _fit(series, order, lam=0.0)
    f_test = granger_scores(lagged_moments([[series - series.mean(axis=0)]], order))
    return [*(fit.scores_ for fit in fits.values()), f_test, default.scores_]


def _fit(series: np.ndarray, order: int, **settings: Any) -> SparseVAR:
    # The added noise leaves the residuals autocorrelated by design.
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return SparseVAR(order, **settings).fit(series)


def auc_cells(evidence: Evidence) -> list[Cell]:
    """Table 1: the mean area under the ROC curve."""
    cells = []
    for order, method, noise in product(ORDERS, [*PAPER_SETTINGS, *OUR_ROWS], NOISES):
        areas = [roc_auc_score(*instance) for instance in evidence[noise, order, method]]
        setting = f"P={order}"
        counterpart = (setting, OUR_ROWS.get(method, method))
        metric, ours = f"AUC, noise {noise}", method in OUR_ROWS
        cells.append(mean_cell(setting, method, metric, areas, counterpart, ours=ours))
    return cells


def mean_roc(instances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """False positive rates, and the mean over instances of the best true positive rate at each."""
    rates = np.linspace(0, 1, np.count_nonzero(instances[0, 0] == 0) + 1)
    curves = []
    for truth, score in instances:
        false, true, _ = roc_curve(truth, score, drop_intermediate=False)
        curves.append(true[np.searchsorted(false, rates + 1e-9) - 1])
    return rates, np.mean(curves, axis=0)


def mean_curves(evidence: Evidence) -> dict[str, np.ndarray]:
    """Figure 2: `mean_roc` of each of the paper's methods, by "noise order method"."""
    return {
        f"{noise} {order} {method}": np.array(mean_roc(evidence[noise, order, method]))
        for noise, order, method in product(NOISES, ORDERS, PAPER_SETTINGS)
    }


def f1_cells(instances: int, seed: int, n_jobs: int | None = None) -> list[Cell]:
    """The F1 score of the one network that each method returns, at the true order."""
    scores = parallel_map(
        _f1_scores,
        spawn_seeds(seed, instances),
        n_jobs=n_jobs,
        description="instances",
        verbose=True,
        prefer="processes",
        resumable=True,
    )
    keys = product(("paper's settings", "defaults (ours)"), PAPER_SETTINGS, NOISES)
    return [
        mean_cell(settings, method, f"F1, noise {noise}", values)
        for (settings, method, noise), values in zip(keys, np.transpose(scores), strict=True)
    ]


def _f1_scores(seed: int) -> np.ndarray:
    systems = [simulate_sparse_var(noise, random_state=seed) for noise in NOISES]
    pairs = ~np.eye(len(systems[0].adjacency), dtype=bool)
    defaults = [{"method": settings["method"]} for settings in PAPER_SETTINGS.values()]
    scores = []
    for settings, system in product([*PAPER_SETTINGS.values(), *defaults], systems):
        found = _fit(system.series, 5, **settings).adjacency_
        scores.append(recovery_scores(system.adjacency[pairs], found[pairs])["F1"])
    return np.array(scores)

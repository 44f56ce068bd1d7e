"""One simulated data set, one method, and its scores."""

import warnings
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from granger_joint.baselines.gregorova import Greg15
from granger_joint.baselines.skripnikov import skrip19a, skrip19b
from granger_joint.baselines.songsiri import Song15
from granger_joint.estimators import CommonGrangerNet, DifferentialGrangerNet, FusedGrangerNet
from granger_joint.experiments.authors_way import authors_df, networks_with_residue, summed_axes
from granger_joint.experiments.valley import NotConverged, Valley
from granger_joint.moments import lagged_moments
from granger_joint.penalties import DifferentialPenalty
from granger_joint.selection.ebic import Ebic, ebic_gamma
from granger_joint.selection.path import GRID_SIZE, penalty_grid
from granger_joint.simulate import Simulation, simulate
from granger_joint.solver.problem import Problem
from shared.errors import DataWarning
from shared.metrics import recovery_scores
from shared.parallel import parallel_map, spawn_seeds

METRICS = ("F1", "FPR", "TPR", "ACC", "MCC")
AUTHORS_DF, AUTHORS_WAY = ", authors' df", ", authors' way"

_ORDER_3 = {"order": 3, "n_scans": 150, "floor": 0.2}
SCENARIOS: dict[str, dict[str, Any]] = {
    "differential 5%": {},
    "differential 1%": {"differential_density": 0.01},
    "common 20%": {"common_density": 0.2},
    "50 models": {"n_models": 50},
    "order 3": _ORDER_3,
    "weak": {"floor": 0.1},
    "correlated": {"noise_correlation": 0.5},
    "similar 5%": {"kind": "similar"},
    "similar 1%": {"kind": "similar", "differential_density": 0.01},
    "similar, order 3": {"kind": "similar", **_ORDER_3},
    "similar, weak": {"kind": "similar", "floor": 0.1},
    "similar, correlated": {"kind": "similar", "noise_correlation": 0.5},
}

_UNWEIGHTED = {"q": 1, "weights": "uniform"}
PUBLISHED: dict[str, tuple[Any, dict[str, Any]]] = {
    "CGN": (CommonGrangerNet, {"q": 0.5}),
    "cvx-CGN": (CommonGrangerNet, {"q": 1}),
    "DGN": (DifferentialGrangerNet, {"q": 0.5}),
    "cvx-DGN": (DifferentialGrangerNet, {"q": 1}),
    "FGN": (FusedGrangerNet, {"q": 0.5}),
    "cvx-FGN": (FusedGrangerNet, {"q": 1}),
    "Song17C": (CommonGrangerNet, _UNWEIGHTED),
    "Song17D": (DifferentialGrangerNet, _UNWEIGHTED),
    "Song15": (Song15, _UNWEIGHTED),
    "Greg15": (Greg15, _UNWEIGHTED),
}
_DEFAULTS = {
    "default CGN (ours)": CommonGrangerNet,
    "default DGN (ours)": DifferentialGrangerNet,
    "default FGN (ours)": FusedGrangerNet,
}
_SKRIPNIKOV = {"Skrip19a": skrip19a, "Skrip19b": skrip19b}


def paper_settings(series: Sequence[np.ndarray], order: int) -> dict[str, Any]:
    """Return the estimator settings behind the paper's Table 2, other than `q`."""
    n_scans, n = series[0].shape
    gamma = ebic_gamma(n * n * order * len(series), n * (n_scans - order))
    return {
        "order": order,
        "standardize": False,
        "selection": "ebic",
        "noise": "full",
        "gamma": gamma,
    }


def estimate(method: str, series: list[np.ndarray], order: int) -> dict[str, np.ndarray | None]:
    """Return the networks `(K, source, target)` of a method and of its variants, by name.

    They are None if the solver did not converge.
    """
    if method in _SKRIPNIKOV:
        found = np.swapaxes(_SKRIPNIKOV[method](series, order).any(axis=1), 1, 2)
        return dict.fromkeys(variants(method, order), found)
    if method in _DEFAULTS:
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the scores tell
            fit = _DEFAULTS[method](order=order, support=False).fit(series)
        return {method: fit.adjacency_ if fit.converged_ else None}
    try:
        networks = _published_networks(method, series, order)
    except NotConverged:
        return dict.fromkeys(variants(method, order))
    return dict(zip(variants(method, order), networks, strict=True))


def variants(method: str, order: int) -> list[str]:
    """A method as described, then any rows that come nearer to what the authors ran."""
    endings = {
        "FGN": [AUTHORS_DF],
        "cvx-FGN": [AUTHORS_DF, AUTHORS_WAY] if order == 1 else [AUTHORS_DF],
        "Song15": [AUTHORS_WAY],
        "Skrip19a": [AUTHORS_WAY],
    }
    return [method + ending for ending in ["", *endings.get(method, [])]]


def _published_networks(method: str, series: list[np.ndarray], order: int) -> list[np.ndarray]:
    estimator, own = PUBLISHED[method]
    moments = lagged_moments([[one - one.mean(axis=0)] for one in series], order)
    ebic = Ebic(moments, paper_settings(series, order)["gamma"], True)
    penalty, adaptive = estimator.penalty, own.get("weights") != "uniform"
    problem = Problem(moments, penalty, own["q"], adaptive)
    axes = penalty_grid(problem, [None] * len(penalty.names), GRID_SIZE)
    valley = Valley(problem, axes, ebic)
    patterns = [valley.select(penalty.degrees_of_freedom)[1]]
    if method == "Song15":
        lasso = Problem(moments, DifferentialPenalty(), 1, adaptive=False)
        unfused = Valley(lasso, summed_axes(axes), ebic)
        patterns.append(unfused.select(lasso.penalty.degrees_of_freedom)[1])
    elif method.endswith("FGN"):
        point, pattern = valley.select(authors_df)
        patterns.append(pattern)
    networks = [(pattern >= 0) & ~np.eye(moments.shape[2], dtype=bool) for pattern in patterns]
    if method == "cvx-FGN" and order == 1:
        networks.append(networks_with_residue(problem, valley.lams(point)))
    return networks


def score_part(
    truth: np.ndarray, found: np.ndarray, part: str, count_diagonal: bool = False
) -> dict[str, float]:
    """Score the "total", "common" or "differential" part of K networks, off the diagonal.

    With `count_diagonal` the self terms count as true negatives, as in the authors' Skrip19a.
    """
    off_diagonal, cells = ~np.eye(truth.shape[1], dtype=bool), []
    for networks in (truth, found):
        common = networks.all(axis=0, keepdims=True)
        chosen = {"total": networks, "common": common, "differential": networks & ~common}[part]
        cells.append(chosen & off_diagonal if count_diagonal else chosen[:, off_diagonal])
    scores = recovery_scores(*cells)
    return {metric: scores[metric] for metric in METRICS}


@lru_cache(maxsize=2)
def draw(scenario: str, seed: int) -> Simulation:
    """Return a scenario's data set; the methods that follow one another share it."""
    return simulate(**SCENARIOS[scenario], random_state=seed)


def _replicate(task: tuple[str, str, int]) -> list[dict[str, Any]]:
    scenario, method, seed = task
    data, rows = draw(scenario, seed), []
    for name, found in estimate(method, data.series, data.coef.shape[1]).items():
        for part in ("total", "common"):
            scores = dict.fromkeys(METRICS, np.nan)
            if found is not None:
                scores = score_part(data.adjacency, found, part, name == "Skrip19a" + AUTHORS_WAY)
            rows.append({"scenario": scenario, "method": name, "part": part, **scores})
    return rows


def collect(replicates: Mapping[tuple[str, str], int], seed: int, n_jobs: int) -> pd.DataFrame:
    """Score each `(scenario, method)` on its number of replicates; a row per scored part."""
    tasks = [
        (scenario, method, one)
        for number, one in enumerate(spawn_seeds(seed, max(replicates.values())))
        for (scenario, method), count in replicates.items()
        if number < count
    ]
    rows = parallel_map(
        _replicate, tasks, (), n_jobs, "fits", verbose=True, prefer="processes", resumable=True
    )
    return pd.DataFrame([row for several in rows for row in several])

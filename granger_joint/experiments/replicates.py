"""One simulated data set, one method, and its scores."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from granger_joint.baselines.gregorova import Greg15
from granger_joint.baselines.skripnikov import skrip19a, skrip19b
from granger_joint.baselines.songsiri import Song15
from granger_joint.estimators import CommonGrangerNet, DifferentialGrangerNet, FusedGrangerNet
from granger_joint.experiments.authors_df import fit_with_both_counts
from granger_joint.selection.ebic import ebic_gamma
from granger_joint.simulate import Simulation, simulate
from shared.metrics import recovery_scores
from shared.parallel import parallel_map, spawn_seeds

METRICS = ("F1", "FPR", "TPR", "ACC", "MCC")
AUTHORS_DF = ", authors' df"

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
_PUBLISHED: dict[str, tuple[Any, dict[str, Any]]] = {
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
    """Return a method's networks `(K, source, target)`, or None if it did not converge.

    FGN gives those of both counts of df.
    """
    if method in _SKRIPNIKOV:
        return {method: np.swapaxes(_SKRIPNIKOV[method](series, order).any(axis=1), 1, 2)}
    if method in _DEFAULTS:
        return {method: _networks(_DEFAULTS[method](order=order).fit(series))}
    estimator, own = _PUBLISHED[method]
    settings = paper_settings(series, order) | own
    if estimator is FusedGrangerNet:
        ours, theirs = fit_with_both_counts(series, **settings)
        return {method: _networks(ours), method + AUTHORS_DF: _networks(theirs)}
    return {method: _networks(estimator(**settings).fit(series))}


def _networks(fit: Any) -> np.ndarray | None:
    return fit.adjacency_ if fit.converged_ else None


def score_part(truth: np.ndarray, found: np.ndarray, part: str) -> dict[str, float]:
    """Score the "total", "common" or "differential" part of K networks, off the diagonal."""
    cells = []
    for networks in (truth, found):
        common = networks.all(axis=0, keepdims=True)
        chosen = {"total": networks, "common": common, "differential": networks & ~common}[part]
        cells.append(chosen[:, ~np.eye(truth.shape[1], dtype=bool)])
    scores = recovery_scores(*cells)
    return {metric: scores[metric] for metric in METRICS}


@lru_cache(maxsize=2)
def draw(scenario: str, seed: int) -> Simulation:
    """Return a scenario's data set; the methods that follow one another share it."""
    return simulate(**SCENARIOS[scenario], random_state=seed)


def _replicate(task: tuple[str, str, int]) -> list[dict[str, Any]]:
    scenario, method, seed = task
    data, unscored = draw(scenario, seed), dict.fromkeys(METRICS, np.nan)
    return [
        {"scenario": scenario, "method": name, "part": part, "seed": seed}
        | (unscored if found is None else score_part(data.adjacency, found, part))
        for name, found in estimate(method, data.series, data.coef.shape[1]).items()
        for part in ("total", "common")
    ]


def collect(replicates: Mapping[tuple[str, str], int], seed: int, n_jobs: int) -> pd.DataFrame:
    """Score each `(scenario, method)` on its number of replicates; a row per scored part."""
    tasks = [
        (scenario, method, one)
        for number, one in enumerate(spawn_seeds(seed, max(replicates.values())))
        for (scenario, method), count in replicates.items()
        if number < count and not method.endswith(AUTHORS_DF)  # those come with FGN's own
    ]
    rows = parallel_map(
        _replicate, tasks, (), n_jobs, "fits", verbose=True, prefer="processes", resumable=True
    )
    return pd.DataFrame([row for several in rows for row in several])

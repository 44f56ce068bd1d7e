"""SameScanNet where the answer is none, where arrows are weak, and between groups of children."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from granger_joint.experiments.known_networks import SAME_SCAN, arrow_scores
from granger_joint.experiments.null_cohorts import NULL_KINDS, null_cohort
from granger_joint.same_scan import SameScanNet
from granger_joint.same_scan.selection import HIGHEST_FLOOR
from granger_joint.same_scan.simulate import random_arrows, simulate_scans
from granger_joint.simulate import simulate
from shared.datasets import adhd200
from shared.parallel import parallel_map, spawn_seeds
from shared.reproduce import Cell, mean_cell
from shared.series import Cohort

GROUP_SIZE = 18
SHARED_INPUT = "skewed shared input"
STRENGTHS = {"weak (0.15)": (0.15, 0.15), "strong (0.3 to 0.7)": (0.3, 0.7), "mixed": (0.1, 0.7)}

Scores = list[tuple[str, str, str, float]]  # setting, method, metric, value


def null_cells(replicates: int, seed: int, n_jobs: int) -> list[Cell]:
    """Pairs and tested directions in cohorts where no region influences another."""
    return _mean_cells(_null_scores, replicates, seed, n_jobs)


def _null_scores(seed: int) -> Scores:
    cohorts = {kind: null_cohort(kind, GROUP_SIZE, 20, random_state=seed) for kind in NULL_KINDS}
    # This one breaks the model's assumption, and shows what that costs.
    rng = np.random.default_rng(seed)
    shared = rng.exponential(size=(GROUP_SIZE, 172, 1)) * rng.uniform(0.5, 1.5, 10)
    cohorts[SHARED_INPUT] = list(shared + rng.standard_normal(shared.shape))
    scores: Scores = []
    for kind, series in cohorts.items():
        fit = SameScanNet().fit(series)
        counts = {
            "pairs": _pairs(fit).sum() / 2,
            "directions that passed": fit.directed_.sum(),
            "cohorts with any %": 100 * fit.directed_.any(),
        }
        scores += [(kind, SAME_SCAN, name, float(n)) for name, n in counts.items()]
    return scores


def floor_cells(replicates: int, seed: int, n_jobs: int) -> list[Cell]:
    """F1 with the floor from the data and with a fixed one, and on a lagged model's series."""
    return _mean_cells(_floor_scores, replicates, seed, n_jobs)


def _floor_scores(seed: int) -> Scores:
    cases = {}
    for name, weights in STRENGTHS.items():
        rng = np.random.default_rng(seed)
        coef = random_arrows(20, weights, rng)
        cases[name] = simulate_scans(coef, 10, 200, rng), coef.T != 0
    lagged = simulate(n_models=10, differential_density=0.0, random_state=seed)
    cases["lagged arrows only"] = lagged.series, lagged.adjacency[0]
    floors = {"floor from the data": None, f"floor {HIGHEST_FLOOR}": HIGHEST_FLOOR}
    return [
        (name, method, metric, value)
        for name, (series, truth) in cases.items()
        for method, floor in floors.items()
        for metric, value in arrow_scores(truth, SameScanNet(floor).fit(series).adjacency_).items()
    ]


def replication_cells(replicates: int, seed: int, n_jobs: int) -> list[Cell]:
    """How alike the networks of two disjoint groups of NYU's controls are."""
    cohort, table = adhd200.jlmdn_cohort()
    controls = cohort.take(np.flatnonzero((table["site"] == "NYU") & (table["label"] == 0)))
    return _mean_cells(_replication_scores, replicates, seed, n_jobs, (controls,))


def _replication_scores(seed: int, controls: Cohort) -> Scores:
    order, scores = np.random.default_rng(seed).permutation(len(controls)), []
    for size in (GROUP_SIZE, len(controls) // 2):
        first, second = (SameScanNet().fit(controls.take(order[k::2][:size])) for k in (0, 1))
        dice = arrow_scores(first.adjacency_, second.adjacency_)
        both = _pairs(first) & _pairs(second)
        values = {
            "pairs": (_pairs(first).sum() + _pairs(second).sum()) / 4,
            "Dice of pairs %": dice["F1 of pairs"],
            "same likeliest direction %": 100
            * (first.adjacency_ == second.adjacency_)[both].mean(),
            "directions that passed": (first.directed_.sum() + second.directed_.sum()) / 2,
        }
        scores += [(f"{size} controls", SAME_SCAN, name, float(v)) for name, v in values.items()]
    return scores


def _pairs(fit: SameScanNet) -> np.ndarray:
    return fit.adjacency_ | fit.adjacency_.T


def _mean_cells(
    score: Callable[..., Scores],
    replicates: int,
    seed: int,
    n_jobs: int,
    common: Sequence[Any] = (),
) -> list[Cell]:
    seeds = spawn_seeds(seed, replicates)
    results = parallel_map(
        score, seeds, tuple(common), n_jobs, "replicates", verbose=True, resumable=True
    )
    cells = []
    for across in zip(*results, strict=True):
        setting, method, metric, _ = across[0]
        cells.append(mean_cell(setting, method, metric, [value for *_, value in across]))
    return cells

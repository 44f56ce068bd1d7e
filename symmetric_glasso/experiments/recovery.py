"""How well the adaptive weights recover edges and ties, beside the paper's method."""

import numpy as np

from shared.parallel import parallel_map, spawn_seeds
from shared.reproduce import Cell, mean_cell
from symmetric_glasso.baselines import oracle_fits, scores
from symmetric_glasso.estimators import SymmetricGraphicalLasso
from symmetric_glasso.experiments.simulation import N_SCANS
from symmetric_glasso.selection.criteria import CRITERIA
from symmetric_glasso.simulate import SCENARIOS, calibrated_model, sparse_model

GENERATORS = (*SCENARIOS, "sparse")
PAPER = "paper, oracle"
METRICS = {
    "eF1": "edge F1",
    "sF1": "tie F1",
    "sF1 off-diagonal": "tied-edge F1",
    "ePPV": "ePPV",
    "sPPV": "sPPV",
}


def recovery(replicates: int, seed: int, n_jobs: int | None = None) -> list[Cell]:
    """Score each method on a new model and sample per replicate, with the paired gains."""
    cells = []
    for generator, own_seed in zip(GENERATORS, spawn_seeds(seed, len(GENERATORS)), strict=True):
        seeds = spawn_seeds(own_seed, replicates)
        runs = parallel_map(
            _replicate, seeds, (generator,), n_jobs, generator, True, resumable=True
        )
        for method in runs[0]:
            for key, metric in METRICS.items():
                cells.append(mean_cell(generator, method, metric, [r[method][key] for r in runs]))
        for key, metric in list(METRICS.items())[:3]:
            gains = [run["adaptive, cv"][key] - run[PAPER][key] for run in runs]
            cells.append(mean_cell(generator, "adaptive, cv - paper, oracle", metric, gains))
    return cells


def _replicate(seed: int, generator: str) -> dict[str, dict[str, float]]:
    if generator in SCENARIOS:
        truth = calibrated_model(*SCENARIOS[generator], seed, closer=True)
    else:
        truth = sparse_model(random_state=seed)
    series = truth.sample(N_SCANS, seed)
    oracle = oracle_fits(series, truth)
    fits: dict[str, np.ndarray] = {
        "gl, oracle": oracle.graphical,
        PAPER: oracle.symmetric[oracle.chosen],
    }
    for label, weights in (("paper", "uniform"), ("adaptive", "adaptive")):
        for criterion in CRITERIA:
            model = SymmetricGraphicalLasso(pairs="halves", criterion=criterion, weights=weights)
            fits[f"{label}, {criterion}"] = model.fit(series).precision_
    return {method: scores(fit, truth) for method, fit in fits.items()}

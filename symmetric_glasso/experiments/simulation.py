"""The paper's simulation study: Tables 1 and 2, and Figure 1."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from shared.datasets import authors
from shared.parallel import parallel_map, spawn_seeds
from shared.reproduce import Cell, mean_cell
from symmetric_glasso.baselines import oracle_fits, scores
from symmetric_glasso.simulate import SCENARIOS, Truth, calibrated_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

N_SCANS = 400
# The paper's graphical lasso is tuned to the true density, so Table 2 reveals each model's edges.
TRUE_EDGES = {"A": (560, 547, 556, 559), "B": (763, 748, 758, 745)}
GENERATOR_NOTE = (
    "The authors' generator is unpublished. These are other matrices, from a generator "
    "that was fitted to the paper, so agreement is not independent evidence."
)
AUTHORS_MODEL = "authors' A"
_EDGE_METRICS = ("ePPV", "eTPR", "eTNR", "#edges")
_TABLE2_METRICS = {
    "gl": (*_EDGE_METRICS, "density"),
    "sgl": (*_EDGE_METRICS, "density", "sPPV", "sTPR", "sTNR", "#symm"),
}


def table1() -> list[Cell]:
    """Score the eleven fits to the authors' own sample."""
    example = authors.symmetric_example()
    truth = Truth(example.precision, example.edges, example.ties)
    fits = oracle_fits(example.X.to_numpy(), truth)
    found = scores(fits.graphical, truth)
    cells = [Cell("lam2 = 0", "gl", metric, found[metric]) for metric in _EDGE_METRICS]
    for number, fit in enumerate(fits.symmetric, start=1):
        found = scores(fit, truth)
        found["sPPV"] = found["sPPV off-diagonal"]  # as printed in this table, but not in Table 2
        found["sTPR+sTNR"] = round(found["sTPR"], 2) + round(found["sTNR"], 2)  # likewise
        metrics = (*_EDGE_METRICS, "sPPV", "sTPR", "sTNR", "sTPR+sTNR", "#symm")
        cells += [Cell(f"lam2 no. {number}", "sgl", metric, found[metric]) for metric in metrics]
    return cells


def replicates(samples: int, seed: int, n_jobs: int | None = None) -> pd.DataFrame:
    """Return the scores of gl and sgl on `samples` data sets from each of the eight models."""
    models = [(scenario, index) for scenario in TRUE_EDGES for index in range(4)]
    tasks = [
        (scenario, index, model_seed, sample_seed)
        for (scenario, index), model_seed in zip(models, spawn_seeds(seed, 8), strict=True)
        for sample_seed in spawn_seeds(model_seed, samples)
    ]
    found = parallel_map(_replicate, tasks, (), n_jobs, "data sets", True, resumable=True)
    return pd.DataFrame([row for rows in found for row in rows])


def table2(found: pd.DataFrame) -> list[Cell]:
    return [
        mean_cell(str(setting), str(method), metric, rows[metric])
        for (setting, method), rows in found.groupby(["setting", "method"])
        for metric in _TABLE2_METRICS[str(method)]
    ]


def table2_on_authors_model(samples: int, seed: int, n_jobs: int | None = None) -> list[Cell]:
    """Draw new samples from the one model that the authors published. It has A.3's 556 edges."""
    example = authors.symmetric_example()
    truth = Truth(example.precision, example.edges, example.ties)
    found = parallel_map(_score_sample, spawn_seeds(seed, samples), (truth,), n_jobs)
    cell = partial(mean_cell, AUTHORS_MODEL, variant=True)
    return [
        cell(method, metric, [each[method][metric] for each in found], ("A.3", method))
        for method, metrics in _TABLE2_METRICS.items()
        for metric in metrics
    ]


def figure1(found: pd.DataFrame) -> "Figure":
    """Draw sgl less gl, from Table 2's scores: a row per (setting, method, metric)."""
    from shared.report.figures import NEUTRAL, new_figure

    figure, axes = new_figure(3, 1, size=(7.0, 7.0), sharex=True)
    found = found.drop(AUTHORS_MODEL, level="setting", errors="ignore")
    for ax, metric in zip(axes, _EDGE_METRICS, strict=False):
        fits = found.xs(metric, level="metric")
        gains = fits.xs("sgl", level="method") - fits.xs("gl", level="method")
        ax.boxplot([row.dropna() for _, row in gains.iterrows()])
        ax.axhline(0, color=NEUTRAL, linestyle="--", linewidth=0.8)
        ax.set_ylabel(f"{metric}: sgl - gl (points)")
    axes[-1].set_xticks(np.arange(len(gains)) + 1, list(gains.index))
    axes[-1].set_xlabel("scenario and true model")
    return figure


def _replicate(task: tuple[str, int, int, int]) -> list[dict[str, object]]:
    scenario, index, model_seed, sample_seed = task
    n_edges, n_ties = TRUE_EDGES[scenario][index], SCENARIOS[scenario][1]
    truth = calibrated_model(n_edges, n_ties, model_seed, closer=True)
    keys = {"setting": f"{scenario}.{index + 1}", "sample": sample_seed}
    found = _score_sample(sample_seed, truth)
    return [{**keys, "method": method, **found[method]} for method in found]


def _score_sample(seed: int, truth: Truth) -> dict[str, dict[str, float]]:
    fits = oracle_fits(truth.sample(N_SCANS, seed), truth)
    return {"gl": scores(fits.graphical, truth), "sgl": scores(fits.symmetric[fits.chosen], truth)}

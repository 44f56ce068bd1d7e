"""The paper's ADHD-200 study: the cohort, its networks, and the top edges of Figures 4 and 5."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from diff_networks.baselines.sdncmv import sdncmv
from diff_networks.baselines.zhu_li import GRID, zhu_li
from diff_networks.experiments.methods import authors_settings
from diff_networks.features.measures import edge_matrices, edge_values, shrunk_correlation
from diff_networks.features.transformer import SubjectNetworks
from diff_networks.features.whitening import whiten_alone
from diff_networks.prediction.ensemble import fit_ensemble
from diff_networks.solver.problem import make_sample
from shared.datasets import adhd200
from shared.network import Network
from shared.parallel.threads import fit_threads
from shared.report.networks import draw_network
from shared.reproduce import Run
from shared.series import Cohort

SITES = ("NYU", "Peking")
N_SCREENED = 1000
N_TOP = 20
QUICK_PER_GROUP = 15


@dataclass(frozen=True)
class Children:
    """The cohort. `site` indexes SITES, and `clime` is (subjects, edges)."""

    cohort: Cohort
    y: np.ndarray
    site: np.ndarray
    confounders: pd.DataFrame
    clime: np.ndarray


def load_children(run: Run) -> Children:
    """The 370 children, or for a quick run the first few of each site and group."""
    run.require("adhd200")
    cohort, table = adhd200.jlmdn_cohort()
    # One child's sex is not recorded; most children at that site are boys.
    table["sex"] = table["sex"].fillna(table["sex"].mode()[0])
    if run.quick:
        table = table.groupby(["site", "label"]).head(QUICK_PER_GROUP)
        cohort = cohort.take(table.index)
    return Children(
        cohort,
        table["label"].to_numpy(dtype=int),
        np.searchsorted(SITES, table["site"].to_numpy(dtype=str)),
        table[["age", "sex"]].reset_index(drop=True),
        _clime_features(cohort, run.out / ".checkpoints" / "networks", run.jobs),
    )


def _clime_features(cohort: Cohort, cache: Path, n_jobs: int) -> np.ndarray:
    return SubjectNetworks("clime", True, cache, n_jobs, verbose=True).fit_transform(cohort)


def edge_scores(children: Children, site: int, run: Run) -> dict[str, np.ndarray]:
    """Each method's score for every edge at one site. As in the paper, nothing is adjusted for."""
    here, n_bootstraps = children.site == site, 30 if run.quick else 200
    settings = authors_settings(len(SITES), N_SCREENED)
    sample = make_sample(children.clime, children.y, children.site)
    joint = fit_ensemble(sample, settings, n_bootstraps, run.seed, n_jobs=run.jobs)[0]
    alone = sdncmv(children.clime[here], children.y[here], n_bootstraps, run.seed, N_SCREENED)
    scans = [whiten_alone(subject.segments) for subject in children.cohort.take(here)]
    correlations = np.array([shrunk_correlation(each, 0.0) for each in scans])
    grid = GRID[:1] if run.quick else GRID
    controls, cases = zhu_li(correlations, children.y[here], len(scans[0]), run.seed, grid)
    return {
        "JLMDN": joint.frequency()[site],
        "SDNCMV": alone.frequency()[0],
        "Non-Convex": np.abs(edge_values(cases - controls)),
    }


def draw_top_edges(run: Run, site: str) -> None:
    """Write one glass brain per method, with its top edges at `site`."""
    children = load_children(run)
    with fit_threads(run.jobs):
        scores = edge_scores(children, SITES.index(site), run)
    for method, score in scores.items():
        top = np.zeros(len(score))
        strongest = np.argsort(-score, kind="stable")[:N_TOP]
        top[strongest] = score[strongest]
        network = Network(f"{method}, {site}", edge_matrices(top), directed=False)
        measure = "difference in precision" if method == "Non-Convex" else "selection frequency"
        caption = (
            f"{method} at {site}, from a cohort of {len(children.y)} children: the top {N_TOP} "
            f"edges by {measure} ({score[strongest[-1]]:.2f} to {score.max():.2f}). A ranking "
            "always has a top; it does not show that these edges differ."
        )
        figure = draw_network(network, children.cohort.regions)
        run.figure(figure, caption, suffix="_" + method.lower().replace("-", ""))

"""The paper's ADHD-200 study: the cohort, its networks, and the top edges of Figures 4 and 5."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from diff_networks.baselines.sdncmv import sdncmv
from diff_networks.baselines.zhu_li import zhu_li
from diff_networks.experiments.figures import draw_top_edges
from diff_networks.experiments.methods import authors_settings
from diff_networks.features.matrices import fisher_partial
from diff_networks.features.measures import edge_values, shrunk_correlation
from diff_networks.features.transformer import SubjectNetworks
from diff_networks.features.whitening import whiten_alone
from diff_networks.prediction.ensemble import fit_ensemble
from diff_networks.solver.problem import make_sample
from shared.datasets import adhd200
from shared.parallel.threads import fit_threads
from shared.reproduce import Run
from shared.series import Cohort

SITES = ("NYU", "Peking")
N_SCREENED = 1000
N_TOP = 20
# SDNCMV's own default.
N_BOOTSTRAPS = 200


@dataclass(frozen=True)
class Children:
    """The cohort. `site` indexes SITES, and `clime` is (subjects, edges)."""

    cohort: Cohort
    y: np.ndarray
    site: np.ndarray
    confounders: pd.DataFrame
    clime: np.ndarray


def load_children(run: Run) -> Children:
    """The 370 children of the paper."""
    run.require("adhd200")
    cohort, table = adhd200.jlmdn_cohort()
    # One child's sex is not recorded; most children at that site are boys.
    table["sex"] = table["sex"].fillna(table["sex"].mode()[0])
    return Children(
        cohort,
        table["label"].to_numpy(dtype=int),
        np.searchsorted(SITES, table["site"].to_numpy(dtype=str)),
        table[["age", "sex"]].reset_index(drop=True),
        _clime_features(cohort, run.out / ".checkpoints" / "networks", run.jobs),
    )


def _clime_features(cohort: Cohort, cache: Path, n_jobs: int) -> np.ndarray:
    return SubjectNetworks("clime", True, cache, n_jobs, verbose=True).fit_transform(cohort)


def top_edges(run: Run, site: int) -> dict[str, np.ndarray]:
    """Each method's top edges at one site, as rows of (edge, score, sign of the difference).

    As in the paper, nothing is adjusted for.
    """
    children = load_children(run)
    here = children.site == site
    clime, y = children.clime[here], children.y[here]
    scans = [whiten_alone(subject.segments) for subject in children.cohort.take(here)]
    correlations = np.array([shrunk_correlation(each, 0.0) for each in scans])
    with fit_threads(run.jobs):
        settings = authors_settings(len(SITES), N_SCREENED)
        sample = make_sample(children.clime, children.y, children.site)
        joint = fit_ensemble(sample, settings, N_BOOTSTRAPS, run.seed, n_jobs=run.jobs)[0]
        alone = sdncmv(clime, y, N_BOOTSTRAPS, run.seed, N_SCREENED)
        controls, cases = zhu_li(correlations, y, len(scans[0]), run.seed)
    shift = clime[y == 1].mean(axis=0) - clime[y == 0].mean(axis=0)
    partial_shift = fisher_partial(cases) - fisher_partial(controls)
    scores = {
        "JLMDN": (joint.frequency()[site], shift),
        "SDNCMV": (alone.frequency()[0], shift),
        "Non-Convex": (np.abs(edge_values(cases - controls)), partial_shift),
    }
    found = {}
    for method, (score, difference) in scores.items():
        top = np.argsort(-score, kind="stable")[:N_TOP]
        found[method] = np.column_stack([top, score[top], np.sign(difference[top])])
    return found


def write_top_edges(run: Run, site: str) -> None:
    """Write one figure with the three methods' top edges at `site`, side by side."""
    run.require("adhd200")
    regions = adhd200.jlmdn_cohort()[0].regions
    found = run.arrays("edges", lambda: top_edges(run, SITES.index(site)))
    signs = {}
    for method, rows in found.items():
        signs[method] = np.zeros(len(regions) * (len(regions) - 1) // 2)
        signs[method][rows[:, 0].astype(int)] = rows[:, 2]
    frequency = found["JLMDN"][:, 1]
    caption = (
        f"Each method's top {N_TOP} edges at {site}: by selection frequency for JLMDN and SDNCMV, "
        "and by the difference in precision for Non-Convex. JLMDN's frequencies are "
        f"{frequency.min():.2f} to {frequency.max():.2f}. A ranking always has a top; it does not "
        "show that these edges differ."
    )
    run.figure(draw_top_edges(signs, regions), caption)

"""The model on real scans: what repeats between two scans, and whether its tests hold."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shared.datasets import adhd200
from shared.parallel import parallel_map, spawn_seeds
from shared.reproduce import Cell, mean_cell
from shared.series import Cohort, Runs, Subject, as_cohort, find_pairs
from symmetric_glasso import SymmetricGraphicalLasso, solve
from symmetric_glasso.estimators.gathering import fit_subjects
from symmetric_glasso.inference.groups import MEASURES, GroupTest, cut_like

PLAIN_PENALTIES = (0.02, 0.03, 0.045, 0.06, 0.09, 0.13)
CENSORED_SHARE, NULL_PERMUTATIONS = 0.3, 199
# The kind of run that the cases have, and the share of the children who are cases.
DESIGNS = {
    "random labels": ("whole", 1 / 2),
    "runs halved": ("halved", 1 / 2),
    "30% censored": ("censored", 1 / 2),
    "1 in 7 halved": ("halved", 1 / 7),
}


def scanned_twice() -> list[tuple[pd.DataFrame, pd.DataFrame]]:
    """Both runs of the children whose second run is in the data. Their first failed its check."""
    table = adhd200.jlmdn_cohort()[1].query("run == 2")
    return [(adhd200.read_run(i, 1), adhd200.read_run(i, 2)) for i in table["subject_id"]]


def between_scans(children: list[tuple[pd.DataFrame, pd.DataFrame]], n_jobs: int) -> list[Cell]:
    """The correlation of each measure between a child's two runs, with the default model."""
    first, second = (_measures(as_cohort([runs[k] for runs in children]), n_jobs) for k in range(2))
    return _correlations(f"{len(children)} children, two runs", first, second)


def prediction(children: list[tuple[pd.DataFrame, pd.DataFrame]], n_jobs: int) -> list[Cell]:
    """The log-likelihood per scan and region of one standardised run under a fit to the other.

    The plain graphical lasso gets the one penalty that is best for all children, in hindsight.
    """
    cells = []
    for setting, step in (("run 2 from run 1", 1), ("run 1 from run 2", -1)):
        tasks = [runs[::step] for runs in children]
        found = np.array(parallel_map(_predict, tasks, (), n_jobs, setting, True, resumable=True))
        ours, plain = found[:, 0], found[:, 1:]
        for penalty, own in zip(PLAIN_PENALTIES, plain.T, strict=True):
            cells.append(mean_cell(setting, f"plain at {penalty:g}", "log-likelihood", own))
        cells.append(mean_cell(setting, "cv", "log-likelihood", ours))
        gaps = ours - plain[:, plain.mean(axis=0).argmax()]
        # Which penalty is best depends on the children, so the scores are not kept.
        gap = mean_cell(setting, "cv - best plain", "log-likelihood", gaps)
        cells.append(replace(gap, scores=()))
    return cells


def _predict(runs: tuple[pd.DataFrame, pd.DataFrame]) -> list[float]:
    training, held_out = ((run - run.mean()) / run.std() for run in runs)
    S, other, size = training.cov().to_numpy(), held_out.cov(ddof=0).to_numpy(), training.shape[1]
    fits = [SymmetricGraphicalLasso(criterion="cv").fit(training).precision_]
    fits += [solve(S, lam * (1 - np.eye(size)), 0.0, 1e-4, pairs=[]) for lam in PLAIN_PENALTIES]
    losses = np.array([np.vdot(other, K) - np.linalg.slogdet(K)[1] for K in fits])
    return (-(losses / size + np.log(2 * np.pi)) / 2).tolist()


def null_designs(cohort: Cohort, draws: int, seed: int, n_jobs: int) -> list[Cell]:
    """How often groups drawn at random differ, with whole runs and with matched lengths.

    The children must have runs of one length. Also correlate the two halves of their runs.
    """
    n, length = len(cohort), cohort[0].n_scans
    kept = length - round(CENSORED_SHARE * length)
    halves = [np.array_split(child.stacked(), 2) for child in cohort]
    censored = [
        _censored(child, kept, own) for child, own in zip(cohort, spawn_seeds(seed, n), strict=True)
    ]
    versions = {
        "whole": cohort.subjects,
        "halved": as_cohort([first for first, _ in halves]).subjects,
        "censored": censored,
        # To fit each child once, its counterpart is always the child before it.
        "cut like censored": [cut_like(child, censored[k - 1]) for k, child in enumerate(cohort)],
        "second half": as_cohort([second for _, second in halves]).subjects,
    }
    fitted = {
        name: _measures(Cohort(tuple(children), cohort.regions), n_jobs)
        for name, children in versions.items()
    }
    cells = _correlations(f"{n} children, half runs", fitted["halved"], fitted["second half"])
    for design, (kind, share) in DESIGNS.items():
        common = (fitted, kind, max(round(share * n), 2))
        found = pd.DataFrame(parallel_map(_null_draw, spawn_seeds(seed, draws), common, n_jobs))
        cells += [
            mean_cell(f"{n} children, {design}", method, f"{name}, % rejected", found[method, name])
            for method, name in list(found)
        ]
    return cells


def _null_draw(
    seed: int, fitted: dict[str, pd.DataFrame], kind: str, n_cases: int
) -> dict[tuple[str, str], float]:
    is_case = np.random.default_rng(seed).permutation(len(fitted[kind])) < n_cases
    whole = fitted["whole"].copy()
    whole[is_case] = fitted[kind][is_case]
    labels = pd.DataFrame({"subject": whole.index.astype(str), "group": is_case.astype(str)})
    test = GroupTest(labels, labels[[]], NULL_PERMUTATIONS, random_state=seed)
    cut = test.counterparts(whole["scans"].to_numpy()) != whole.index
    matched = whole.copy()
    matched[cut] = fitted["cut like censored" if kind == "censored" else "halved"][cut]
    rejected = {}
    for method, table in (("whole runs", whole), ("matched lengths", matched)):
        for measure in MEASURES:
            values, known = table[[measure]].to_numpy(), table[measure].notna().to_numpy()
            p_value = test.run(values, known, table["scans"].to_numpy()).p[0]
            rejected[method, measure] = 100.0 * (p_value <= test.alpha)
    return rejected


def _censored(child: Subject, n_kept: int, seed: int) -> Subject:
    left_out = np.random.default_rng(seed).permutation(child.n_scans) >= n_kept
    return as_cohort([Runs([child.stacked()], [left_out])])[0]


def _measures(cohort: Cohort, n_jobs: int) -> pd.DataFrame:
    template = SymmetricGraphicalLasso(pairs=find_pairs(cohort.regions).pairs)
    fits = fit_subjects(cohort.subjects, cohort.regions, template, {}, n_jobs, verbose=True)
    return pd.DataFrame([fit["row"] for fit in fits])[[*MEASURES, "scans"]]


def _correlations(setting: str, first: pd.DataFrame, second: pd.DataFrame) -> list[Cell]:
    n, cells = len(first), []
    for measure in MEASURES:
        value = float(first[measure].corr(second[measure]))
        error = (1 - value**2) / np.sqrt(max(n - 3, 1))
        cells.append(Cell(setting, "two fits", f"{measure}, correlation", value, error, n))
    return cells

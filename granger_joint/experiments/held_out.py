"""How well networks fitted on the paper's 36 children forecast other children's scans."""

from typing import Any

import numpy as np

from granger_joint.experiments.adhd_study import SCHEMES, STUDY_SETTINGS
from shared.parallel import parallel_map
from shared.reproduce import Cell, mean_cell
from shared.series import Cohort

_DEFAULTS = {"support": False}  # the test of arrows changes no forecast
_NO_EDGES = {**STUDY_SETTINGS, "lam1": 1e9, "lam2": 0.0}

Labelled = tuple[Cohort, np.ndarray]


def adhd_split() -> tuple[Labelled, Labelled]:
    """Return the paper's cohort, and the other NYU children whose scans passed quality control."""
    from shared.datasets import adhd200
    from shared.series import as_cohort

    cohort, table = adhd200.granger_cohort()
    everyone, known = adhd200.jlmdn_cohort()
    others = np.flatnonzero((known["site"] == "NYU") & ~known["subject_id"].isin(cohort.ids))
    groups = np.where(known["label"].to_numpy()[others] == 1, "ADHD", "TDC")
    test = as_cohort(everyone.take(others), regions=cohort.regions)
    return (cohort, table["group"].to_numpy(dtype=str)), (test, groups)


def held_out_cells(train: Labelled, test: Labelled, schemes: list[str], n_jobs: int) -> list[Cell]:
    """Return the percentage of variance explained in each test subject, and the paired gains."""
    tasks: list[tuple[str, dict[str, Any]]] = [("D2K", _NO_EDGES)]
    tasks += [(scheme, settings) for scheme in schemes for settings in (STUDY_SETTINGS, _DEFAULTS)]
    results = parallel_map(_fit_and_score, tasks, (train, test), n_jobs, "fits", verbose=True)
    cells = [mean_cell("no edges", "own past only", "explained %", results[0][0])]
    sizes = []
    for scheme, paper, ours in zip(schemes, results[1::2], results[2::2], strict=True):
        for method, (explained, edges) in (("paper's settings", paper), ("default (ours)", ours)):
            cells.append(mean_cell(scheme, method, "explained %", explained))
            sizes.append(Cell(scheme, method, "edges a group", edges))
        cells.append(mean_cell(scheme, "default (ours)", "gain", ours[0] - paper[0]))
    return cells + sizes


def _fit_and_score(
    task: tuple[str, dict[str, Any]], train: Labelled, test: Labelled
) -> tuple[np.ndarray, float]:
    (scheme, settings), (cohort, groups) = task, train
    estimator = SCHEMES[scheme]
    if scheme == "C18K":  # a new child has no model of its own, so it gets its group's mean
        members = {group: cohort.take(np.flatnonzero(groups == group)) for group in set(groups)}
        models = {group: (estimator(**settings).fit(own), "mean") for group, own in members.items()}
    else:
        fit = estimator(**settings).fit(cohort, groups)
        models = {group: (fit, [group]) for group in set(groups)}  # type: ignore[misc]
    explained = [
        models[group][0].score(test[0].take([child]), models[group][1])
        for child, group in enumerate(test[1])
    ]
    edges = np.mean([fit.adjacency_.sum(axis=(1, 2)).mean() for fit, _ in models.values()])
    return 100.0 * np.array(explained), float(edges)

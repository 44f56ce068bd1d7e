"""Symmetry in the children of ADHD-200."""

import numpy as np
import pandas as pd

from shared.datasets import adhd200
from shared.reproduce import Cell, mean_cell
from shared.series import Cohort
from symmetric_glasso import SymmetricCohort, SymmetricGraphicalLasso


def children() -> tuple[Cohort, pd.DataFrame]:
    cohort, table = adhd200.jlmdn_cohort()
    return cohort, table.assign(group=np.where(table["label"] == 1, "patient", "control"))


def first(cohort: Cohort, table: pd.DataFrame, per_cell: int) -> tuple[Cohort, pd.DataFrame]:
    """Keep the first few children of each site and group."""
    kept = (table.groupby(["site", "group"]).cumcount() < per_cell).to_numpy()
    return cohort.take(kept), table[kept]


def cohort_model(criterion: str, seed: int, n_jobs: int) -> SymmetricCohort:
    each = SymmetricGraphicalLasso(detrend="dcs", criterion=criterion)
    return SymmetricCohort(each, random_state=seed, n_jobs=n_jobs, verbose=True)


def findings(fit: SymmetricCohort) -> list[Cell]:
    cells = [
        mean_cell(str(site), str(group), metric, rows[metric])
        for (site, group), rows in fit.subjects_.groupby(["site", "group"])
        for metric in ("similarity", "symmetry_index", "edges", "tied_edges")
    ]
    if fit.tests_ is None:
        return cells
    n, tested = len(fit.subjects_), fit.ties_["p_value"].dropna()
    results = {
        (str(row["measure"]), metric): row[metric]
        for _, row in fit.tests_.query("group == 'patient'").iterrows()
        for metric in ("difference", "p_value")
    }
    results |= {("ties", "tested"): len(tested), ("ties", "differ"): (tested <= fit.alpha).sum()}
    return cells + [
        Cell("patient - control", method, metric, float(value), n=n)
        for (method, metric), value in results.items()
    ]

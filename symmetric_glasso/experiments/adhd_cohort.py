"""Symmetry in the children of ADHD-200, with checks of the test and of the index."""

import numpy as np
import pandas as pd
from sklearn.base import clone

from shared.datasets import adhd200
from shared.parallel import spawn_seeds
from shared.reproduce import Cell, mean_cell
from shared.series import Cohort
from symmetric_glasso.cohort import SymmetricCohort
from symmetric_glasso.estimators import SymmetricGraphicalLasso
from symmetric_glasso.permutation import compare_groups

LEVEL, NULL_PERMUTATIONS = 0.05, 199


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
        for metric in ("symmetry_index", "edges", "tied_edges")
    ]
    if fit.comparison_ is None or fit.p_value_ is None:
        return cells
    tested = fit.ties_["p_value"].dropna()
    results = {
        "index, patient - control": fit.comparison_["difference"].iloc[1],
        "p-value": fit.p_value_,
        "ties tested": len(tested),
        "ties that differ": (tested <= LEVEL).sum(),
    }
    n = len(fit.subjects_)
    return cells + [Cell("test", "within sites", k, float(v), n=n) for k, v in results.items()]


def level(fit: SymmetricCohort, shuffles: int, seed: int) -> list[Cell]:
    """Count rejections on labels shuffled within sites, with and without allowing for site."""
    table = fit.subjects_.dropna(subset="symmetry_index")
    index, sites = table[["symmetry_index"]].to_numpy(), table["site"].to_numpy(dtype=str)
    rejected: dict[str, list[float]] = {"within sites": [], "ignoring sites": []}
    for own_seed in spawn_seeds(seed, shuffles):
        rng = np.random.default_rng(own_seed)
        groups = table["group"].to_numpy(dtype=str)
        for site in np.unique(sites):
            groups[sites == site] = rng.permutation(groups[sites == site])
        for method, strata in zip(rejected, (sites, np.zeros(len(sites))), strict=True):
            p_value = compare_groups(index, groups, strata, NULL_PERMUTATIONS, own_seed).p_values[0]
            rejected[method].append(100.0 * (p_value <= LEVEL))
    return [mean_cell("shuffled", name, "% rejected", rates) for name, rates in rejected.items()]


def reliability(model: SymmetricCohort, cohort: Cohort, table: pd.DataFrame) -> Cell:
    """The correlation, within sites, between the indices of the two halves of each run."""
    indices = {}
    for half in (0, 1):
        parts = [np.array_split(subject.stacked(), 2)[half] for subject in cohort]
        series = [pd.DataFrame(part, columns=list(cohort.regions)) for part in parts]
        indices[half] = clone(model).fit(series).subjects_["symmetry_index"]
    both = pd.DataFrame(indices)
    centred = (both - both.groupby(table["site"].to_numpy()).transform("mean")).dropna()
    value, n = float(centred.corr().to_numpy()[0, 1]), len(centred)
    return Cell("halves", "index", "correlation", value, (1 - value**2) / np.sqrt(max(n - 3, 1)), n)

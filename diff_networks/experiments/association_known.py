"""Age and sex, which are known to change connectivity, and ADHD."""

import numpy as np
import pandas as pd

from diff_networks.association.estimator import NetworkAssociation
from diff_networks.experiments import association_peers as peers
from diff_networks.features.matrices import edge_values
from shared.inference import make_design
from shared.reproduce import Cell
from shared.series import Cohort

TRAITS = ("age", "sex", "ADHD")
# Methods find different numbers of edges, so signs are compared on equally many of the strongest.
STRONGEST = 200


def known_cells(cohort: Cohort, table: pd.DataFrame, seed: int, n_jobs: int) -> list[Cell]:
    """What each method finds for each trait, adjusted for the site and the other two."""
    series = [subject.stacked() for subject in cohort]
    values = {peers.GLM: peers.correlations(series), peers.TANGENT: peers.tangent_space(series)}
    samples = {"both": np.ones(len(table), dtype=bool)}
    samples |= {site: (table["site"] == site).to_numpy() for site in ("NYU", "Peking")}
    cells = []
    for trait in TRAITS:
        by_site: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {}
        for sample, rows in samples.items():
            here = table[rows].reset_index(drop=True)
            given = (here[trait], here["site"], here[[name for name in TRAITS if name != trait]])
            fit = NetworkAssociation(random_state=seed, n_jobs=n_jobs).fit(
                cohort.take(rows), *given
            )
            design = make_design(cohort.take(rows).ids, *given)
            found = {peers.OURS: (fit.statistics_[0], edge_values(fit.significant_))}
            for method, own in values.items():
                found[method] = peers.glm(own[rows], design.tested, design.nuisance)
            metric = "edges" if sample == "both" else f"edges at {sample}"
            for method, result in found.items():
                cells.append(_cell(trait, method, metric, result[1].sum()))
                if sample != "both":
                    by_site.setdefault(method, []).append(result)
            if sample == "both":
                n_edges = peers.nbs_edges(values[peers.GLM], design, fit.n_permutations, seed)
                cells += [_cell(trait, peers.NBS, "edges in subnetworks", n_edges)]
                cells += _answer_cells(trait, fit)
        for method, results in by_site.items():
            cells += _sign_cells(trait, method, results)
    return cells


def _answer_cells(trait: str, fit: NetworkAssociation) -> list[Cell]:
    answers = {
        "overall p": fit.p_value_,
        "regions": fit.region_table_["significant"].sum(),
        "pairs of lobes": fit.lobe_pairs_["significant"].sum(),
        "edges in subnetworks": len(fit.subnetwork_edges_.drop_duplicates(["source", "target"])),
    }
    return [_cell(trait, peers.OURS, metric, value) for metric, value in answers.items()]


def _sign_cells(trait: str, method: str, sites: list[tuple[np.ndarray, np.ndarray]]) -> list[Cell]:
    """Of one site's edges, the percentage with the same sign at the other, over both directions."""
    same = np.sign(sites[0][0]) == np.sign(sites[1][0])
    chosen = {
        "same sign, found (%)": [np.flatnonzero(declared) for _, declared in sites],
        f"same sign, top {STRONGEST} (%)": [np.argsort(-np.abs(z))[:STRONGEST] for z, _ in sites],
    }
    kept = {metric: same[np.concatenate(edges)] for metric, edges in chosen.items()}
    return [
        _cell(trait, method, metric, 100 * signs.mean())
        for metric, signs in kept.items()
        if len(signs) >= 20  # a percentage of fewer says little
    ]


def _cell(trait: str, method: str, metric: str, value: float) -> Cell:
    return Cell(trait, method, metric, float(value), ours=method == peers.OURS)

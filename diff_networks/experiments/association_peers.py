"""The children on whom the test of association is judged, and the tests in common use."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from diff_networks.association.answers import find_subnetworks
from diff_networks.features.matrices import count_regions, edge_values, fisher_z
from shared.datasets.adhd200 import jlmdn_cohort
from shared.inference.design import Design
from shared.inference.engine import Graph, permute
from shared.series import Cohort

OURS = "associate"
GLM = "GLM on correlations"
TANGENT = "GLM in tangent space"
NBS = "NBS, t > 3.1"
ALPHA = 0.05
NO_MOTION = "Nothing is adjusted for head motion, which these files lack."


def children() -> tuple[Cohort, pd.DataFrame]:
    """The 369 children of NYU and Peking whose sex is known, with site, age, sex and ADHD."""
    cohort, table = jlmdn_cohort()
    known = table["sex"].notna().to_numpy()
    table = table[known].rename(columns={"label": "ADHD"}).reset_index(drop=True)
    return cohort.take(known), table[["site", "age", "sex", "ADHD"]]


def correlations(series: Sequence[np.ndarray]) -> np.ndarray:
    """Fisher's z of the plain correlations, `(subjects, edges)`."""
    return np.array([fisher_z(edge_values(np.corrcoef(scans.T))) for scans in series])


def tangent_space(series: Sequence[np.ndarray]) -> np.ndarray:
    """nilearn's tangent space, `(subjects, edges)`."""
    from nilearn.connectome import ConnectivityMeasure

    scaled = [scans / scans.std(axis=0) for scans in series]
    return edge_values(ConnectivityMeasure(kind="tangent").fit_transform(scaled))


def glm(
    values: np.ndarray, tested: np.ndarray, nuisance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The signed root of each column's F test, and whether Benjamini and Hochberg declare it."""
    k = tested.shape[1]
    basis, triangle = np.linalg.qr(np.column_stack([nuisance, tested]))
    parts, df = basis.T @ values, len(values) - basis.shape[1]
    F = np.mean(parts[-k:] ** 2, axis=0) / (np.sum((values - basis @ parts) ** 2, axis=0) / df)
    declared = stats.false_discovery_control(stats.f.sf(F, k, df)) <= ALPHA
    return np.sign(parts[-1] * triangle[-1, -1]) * np.sqrt(F), declared


def nbs_edges(values: np.ndarray, design: Design, n_permutations: int, seed: int) -> int:
    """The number of edges in the significant components of the network-based statistic.

    bctpy's takes no confounders, so this is our unweighted one, which the tests compare with it.
    """
    graph = Graph(np.array(np.triu_indices(count_regions(values.shape[1]), 1)), threshold=3.1)
    found = permute(values, design, [(seed, n_permutations)], graph=graph, robust=False)
    components = find_subnetworks([found], graph, ALPHA)
    return sum(len(one.edges) for one in components if one.p_value <= ALPHA)

"""Changes of known edges, planted in real scans."""

import numpy as np
import pandas as pd

from diff_networks.association.estimator import NetworkAssociation
from diff_networks.experiments import association_peers as peers
from diff_networks.features.matrices import edge_values
from shared.reproduce import Cell, mean_cell
from shared.series import Cohort

# The added signal's share of a region's variance, which is the rise in correlation. That of the
# single edges was set, on other seeds and from the peer alone, so that tangent space finds about
# three quarters of them.
SETTINGS = {"10 weak edges": 0.04, "a weak network of 15 regions": 0.04}
PER_GROUP_AND_SITE = 30

Scores = dict[str, dict[str, float]]


def plant(
    scans: np.ndarray, cliques: np.ndarray, share: float, shared: bool, rng: np.random.Generator
) -> np.ndarray:
    """Add a signal to each region of the `(cliques, members)`: one per clique, or one each.

    Cases share the signal and controls do not, so only the correlations within cliques differ. A
    signal has the spectrum of one of the subject's regions, with random phases.
    """
    scans = scans / scans.std(axis=0)
    sources = rng.choice(scans.shape[1], (len(cliques), 1 if shared else cliques.shape[1]))
    spectra = np.fft.rfft(scans[:, sources], axis=0)
    phases = np.exp(2j * np.pi * rng.random(spectra.shape))
    signals = np.fft.irfft(spectra * phases, len(scans), axis=0)
    scans[:, cliques] = np.sqrt(1 - share) * scans[:, cliques] + np.sqrt(share) * signals
    return scans


def planted_replicate(task: tuple[str, int], cohort: Cohort, table: pd.DataFrame) -> Scores:
    """Each method's scores on 30 cases and 30 controls from each of the two sites."""
    setting, seed = task
    rng, n = np.random.default_rng(seed), len(cohort.regions)
    shape = (10, 2) if setting == "10 weak edges" else (1, 15)
    cliques, truth = rng.choice(n, shape, replace=False), np.zeros((n, n), dtype=bool)
    truth[cliques[:, :, None], cliques[:, None, :]] = True
    planted, series = edge_values(truth), []
    for _, rows in table.groupby("site"):
        chosen = rng.choice(rows.index, 2 * PER_GROUP_AND_SITE, replace=False)
        series += [
            plant(cohort[child].stacked(), cliques, SETTINGS[setting], k >= PER_GROUP_AND_SITE, rng)
            for k, child in enumerate(chosen)
        ]
    site, y = np.divmod(np.arange(len(series)) // PER_GROUP_AND_SITE, 2)
    fit = NetworkAssociation(random_state=seed, subnetworks=False).fit(series, y, site)
    declared = {peers.OURS: edge_values(fit.significant_)}
    for method, measure in ((peers.GLM, peers.correlations), (peers.TANGENT, peers.tangent_space)):
        declared[method] = peers.glm(measure(series), y[:, None], np.eye(2)[site])[1]
    scores = {
        method: {
            "found (%)": 100.0 * found[planted].mean(),
            "other edges": float(found[~planted].sum()),
            "any finding (%)": 100.0 * found.any(),
        }
        for method, found in declared.items()
    }
    scores[peers.OURS]["any finding (%)"] = 100.0 * (fit.p_value_ <= peers.ALPHA)
    return scores


def planted_cells(setting: str, replicates: list[Scores]) -> list[Cell]:
    """Means over the replicates."""
    return [
        mean_cell(
            setting,
            method,
            metric,
            [each[method][metric] for each in replicates],
            ours=method == peers.OURS,
        )
        for method, metrics in replicates[0].items()
        for metric in metrics
    ]

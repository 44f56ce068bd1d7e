"""How often each edge and tie survives a stationary block bootstrap."""

from typing import NamedTuple

import numpy as np

from shared.errors import InputError
from shared.inference.serial import FEWEST_SCANS_FOR_BLOCKS, block_length
from shared.parallel import parallel_map, spawn_seeds
from symmetric_glasso.observations import Observations
from symmetric_glasso.selection.problem import Method, Problem
from symmetric_glasso.selection.search import PATH_TOL


class Stability(NamedTuple):
    edge_frequency: np.ndarray
    tie_frequency: np.ndarray
    block_length: float
    n_failed: int


def bootstrap(
    observations: Observations,
    method: Method,
    penalties: tuple[float, float],
    n_bootstraps: int,
    random_state: int | None = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Stability:
    """Resample the residuals in blocks and fit again, with new weights and the same penalties."""
    if (n_rows := len(observations.rows)) < FEWEST_SCANS_FOR_BLOCKS:
        raise InputError(
            f"The bootstrap needs {FEWEST_SCANS_FOR_BLOCKS} residuals, and there are {n_rows}."
        )
    length = block_length([observations.rows])
    seeds = spawn_seeds(random_state, n_bootstraps)
    common = (observations, method, penalties, length)
    found = parallel_map(_resample, seeds, common, n_jobs, "bootstraps", verbose, resumable=True)
    usable = [structure for structure in found if structure is not None]
    size = len(observations.covariance)
    counts = np.zeros((2, size * size))
    for edges, ties in usable:
        counts[0, edges] += 1
        counts[1, ties] += 1
    frequencies = counts.reshape(2, size, size) / (len(usable) or np.nan)
    return Stability(frequencies[0], frequencies[1], length, len(found) - len(usable))


def _resample(
    seed: int,
    observations: Observations,
    method: Method,
    penalties: tuple[float, float],
    length: float,
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the flat positions of one resample's edges and ties; None if its fit failed."""
    from arch.bootstrap import StationaryBootstrap

    positions = np.arange(len(observations.rows))
    chosen = StationaryBootstrap(length, positions, seed=seed).update_indices()
    fit = Problem(*observations.of_rows(np.asarray(chosen)), method).fit(*penalties, PATH_TOL)
    if not fit.converged:
        return None
    edges = (fit.precision != 0) & ~np.eye(len(fit.precision), dtype=bool)
    return np.flatnonzero(edges), np.flatnonzero(method.symmetry.ties(fit.precision))

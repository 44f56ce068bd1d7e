"""Compare groups by permuting their labels within each site."""

from typing import NamedTuple

import numpy as np

from shared.errors import InputError
from shared.parallel import parallel_map, spawn_seeds

_BATCH = 500


class Comparison(NamedTuple):
    differences: np.ndarray  # (groups - 1, outcomes): each group less the first, within sites
    p_values: np.ndarray  # corrected for the number of outcomes


def compare_groups(
    outcomes: np.ndarray,
    groups: np.ndarray,
    sites: np.ndarray,
    n_permutations: int,
    random_state: int | None = None,
    n_jobs: int | None = None,
) -> Comparison:
    """Test each column of `outcomes` `(subjects, outcomes)` for a difference between the groups.

    The statistic is the share of the variance within sites that the groups explain. Each is
    compared with the largest over the columns, which holds the family-wise error rate.
    """
    site = np.unique(sites, return_inverse=True)[1]
    design = group_design(groups, sites)
    centred = _centre_within(outcomes.astype(float), site)
    differences = np.linalg.lstsq(design, centred, rcond=None)[0]
    norms = np.linalg.norm(centred, axis=0)
    varies = norms > 1e-12 * np.linalg.norm(outcomes.astype(float), axis=0)
    standardised = centred / np.where(varies, norms, np.inf)
    basis = np.linalg.qr(design)[0]
    observed = ((basis.T @ standardised) ** 2).sum(axis=0)

    sizes = np.diff([*range(0, n_permutations, _BATCH), n_permutations]).tolist()
    batches = list(zip(spawn_seeds(random_state, len(sizes)), sizes, strict=True))
    common = (basis, standardised, site)
    largest = np.sort(np.concatenate(parallel_map(_largest_shares, batches, common, n_jobs)))
    # Discrete outcomes tie with the observed value, and rounding must not break those ties.
    as_large = n_permutations - np.searchsorted(largest, observed - 1e-12)
    return Comparison(differences, (as_large + 1) / (n_permutations + 1))


def group_design(groups: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """Return an indicator for each group but the first, centred within the sites."""
    names = np.unique(groups)
    if len(names) < 2:
        raise InputError("A comparison needs at least two groups.")
    site = np.unique(sites, return_inverse=True)[1]
    design = _centre_within((groups[:, None] == names[1:]).astype(float), site)
    if np.linalg.matrix_rank(design, tol=1e-8) < design.shape[1]:
        raise InputError(
            "The groups cannot be told from the sites: some group shares no site with the others."
        )
    return design


def _centre_within(values: np.ndarray, site: np.ndarray) -> np.ndarray:
    return values - np.array([values[site == k].mean(axis=0) for k in range(site.max() + 1)])[site]


def _largest_shares(
    batch: tuple[int, int], basis: np.ndarray, outcomes: np.ndarray, site: np.ndarray
) -> np.ndarray:
    seed, count = batch
    rng = np.random.default_rng(seed)
    orders = np.empty((count, len(site)), dtype=int)
    for k in range(site.max() + 1):
        members = np.flatnonzero(site == k)
        orders[:, members] = rng.permuted(np.tile(members, (count, 1)), axis=1)
    return np.sum([(column[orders] @ outcomes) ** 2 for column in basis.T], axis=0).max(axis=1)

"""Error control: a permutation test of each edge at each site, in which the sites help each other.

An edge's statistic at a site is its studentised covariance with the label, net of confounders.
The edge gets more of the error budget there if the *other* sites show it to differ. Sites share no
subject, so these weights are independent of the site's own data, and a wrong weight costs power
but not validity (Genovese, Roeder and Wasserman 2006). The null distribution comes from permuting
the adjusted labels within each site, with the weights held fixed.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from diff_networks.inference.adjustment import (
    inverse_norms,
    nuisance_basis,
    residualise,
    site_slices,
)
from diff_networks.solver.problem import Sample
from shared.errors import InputError
from shared.parallel import parallel_map, spawn_seeds
from shared.parallel.threads import thread_map

# An edge that the other sites are sure of weighs as much as this share of all edges together.
SUPPORT = 0.1
# Their support fades to nothing as their own q-value for the edge rises to this.
DOUBT = 0.5
CELLS_PER_BLOCK = 2_000_000
# Keeps a perfect correlation's statistic finite.
ALMOST_ONE = 1 - 1e-12


@dataclass(frozen=True)
class EdgeTests:
    """Arrays (sites + 1, edges). The last row tests for a shift that all sites have in common."""

    difference: np.ndarray
    effect_size: np.ndarray
    p: np.ndarray
    q: np.ndarray


class SiteData(NamedTuple):
    """Adjusted edges (edges, subjects) with norm 1 or 0, and the adjusted label with its basis."""

    edges: np.ndarray
    squares: np.ndarray
    norms: np.ndarray
    label: np.ndarray
    basis: np.ndarray
    freedom: int

    def z_scores(self, labels: np.ndarray) -> np.ndarray:
        """A t statistic for each row of labels, on the normal scale (Wallace's approximation).

        Each subject's squared value stands for its own variance. With one pooled variance, a
        small and noisy group, such as patients who move, would beat its permutations too often.
        """
        adjusted = residualise(labels, self.basis)
        variance = labels.shape[1] * adjusted**2 @ self.squares.T
        r = adjusted @ self.edges.T / np.sqrt(variance + 1e-20)
        return np.copysign(np.sqrt((0.5 - self.freedom) * np.log1p(-ALMOST_ONE * r * r)), r)


def adjust_sites(sample: Sample) -> list[SiteData]:
    """Remove each site's intercept and confounders from its edges and labels."""
    return thread_map(partial(_adjust_site, sample), site_slices(sample))


def _adjust_site(sample: Sample, site: slice) -> SiteData:
    basis = nuisance_basis(sample.variables[: sample.n_free, site])
    raw = sample.variables[sample.n_free :, site]
    edges = residualise(raw, basis)
    scale = inverse_norms(edges, raw)
    freedom = raw.shape[1] - len(basis) - 1
    if freedom < 1:
        raise InputError(
            f"A site with {raw.shape[1]} subjects cannot carry {len(basis) - 1} confounder "
            "columns. Use fewer confounders, or merge or leave out small sites."
        )
    label = residualise(sample.y[site], basis)
    norms = np.linalg.norm(edges, axis=1) * (scale > 0)
    edges *= scale[:, None]
    return SiteData(edges, edges**2, norms, label, basis, freedom)


def permutation_tests(
    sample: Sample,
    n_permutations: int,
    seed: int,
    familywise: bool = False,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> EdgeTests:
    """Test every edge at every site.

    `q` is adjusted over all sites and edges together, for the false discovery rate or the
    family-wise error rate. The common shift is a family of its own. `p` is unadjusted, against the
    permuted statistics of all the site's edges, which resolves it far below 1 / n_permutations.
    """
    sites = adjust_sites(sample)
    z = _with_common(sites, [site.z_scores(site.label[None]) for site in sites])[:, 0]
    n_edges = z.shape[1]
    bonus = np.vstack([2 * np.log(borrowed_weights(z[:-1], sites)), np.zeros(n_edges)])
    # A permutation that gives the labels back must tie with them, whatever the rounding.
    plain = z**2 * (1 - 1e-9) - 1e-9
    weighted = plain + bonus
    families = [weighted[:-1].ravel(), weighted[-1]]

    block = int(np.clip(CELLS_PER_BLOCK // z.size, 10, 250))
    sizes = np.diff([*range(0, n_permutations, block), n_permutations]).tolist()
    common = (sites, bonus, np.sort(plain), [np.sort(family) for family in families], familywise)
    tasks = list(zip(spawn_seeds(seed, len(sizes)), sizes, strict=True))
    exceeded = np.zeros((2, z.size))
    # In batches, because every block returns counts for all edges.
    batch = max(8, 20 * CELLS_PER_BLOCK // z.size // 2)
    for start in range(0, len(tasks), batch):
        part = tasks[start : start + batch]
        blocks = parallel_map(
            _count_block, part, common, n_jobs, "permutations", verbose, resumable=True
        )
        exceeded += sum(blocks)

    plain_counts, weighted_counts = exceeded.reshape(2, *z.shape)
    p = np.array([_unsort(*pair) for pair in zip(plain_counts, plain, strict=True)])
    p = (p + 1) / (n_permutations * n_edges + 1)
    counts = [weighted_counts[:-1].ravel(), weighted_counts[-1]]
    q = np.concatenate(
        [
            _adjusted(count, family, n_permutations, familywise)
            for count, family in zip(counts, families, strict=True)
        ]
    )
    return EdgeTests(*_effects(sites), p, np.maximum(q.reshape(z.shape), p))


def borrowed_weights(z: np.ndarray, sites: list[SiteData]) -> np.ndarray:
    """Weights (sites, edges) with mean 1 at each site, from the other sites' z scores alone."""
    weights = np.ones(z.shape)
    size = np.sqrt([site.freedom for site in sites])
    for m in range(len(z) if len(z) > 1 else 0):
        others, share = np.delete(z, m, axis=0), np.delete(size, m)
        p = chdtrc(len(others), (others**2).sum(axis=0))
        if len(others) > 1:
            same_sign = 2 * ndtr(-np.abs(share @ others) / np.linalg.norm(share))
            p = np.minimum(2 * np.minimum(p, same_sign), 1.0)
        weights[m] += SUPPORT * len(p) * np.maximum(1 - benjamini_hochberg(p) / DOUBT, 0.0)
    return weights / weights.mean(axis=1, keepdims=True)


def benjamini_hochberg(p: np.ndarray) -> np.ndarray:
    """The q-values of a vector of p-values. (SciPy's takes half a second to import.)"""
    order = np.argsort(-p)
    q = np.empty(len(p))
    q[order] = np.minimum.accumulate(p[order] * len(p) / np.arange(len(p), 0, -1))
    return q


def _with_common(sites: list[SiteData], z: list[np.ndarray]) -> np.ndarray:
    """Append Stouffer's combination of the sites, each weighted by its size."""
    share = np.sqrt([site.freedom for site in sites])
    common = sum(part * each for part, each in zip(share / np.linalg.norm(share), z, strict=True))
    return np.array([*z, common])


def _count_block(
    task: tuple[int, int],
    sites: list[SiteData],
    bonus: np.ndarray,
    plain: np.ndarray,
    families: list[np.ndarray],
    familywise: bool,
) -> np.ndarray:
    """How many permuted statistics reach each observed one, which come sorted."""
    rng = np.random.default_rng(task[0])
    z = [site.z_scores(rng.permuted(np.tile(site.label, (task[1], 1)), axis=1)) for site in sites]
    null = _with_common(sites, z) ** 2
    unweighted = [_reaching(*pair) for pair in zip(null, plain, strict=True)]
    null += bonus[:, None]
    if familywise:
        # Each site's maximum counts apart: the sum over sites holds however their weights depend
        # on each other's data.
        null = null.max(axis=2)
    weighted = [_reaching(null[:-1], families[0]), _reaching(null[-1], families[1])]
    return np.array([np.concatenate(unweighted), np.concatenate(weighted)])


def _reaching(null: np.ndarray, observed: np.ndarray) -> np.ndarray:
    return null.size - np.searchsorted(np.sort(null, axis=None), observed)


def _unsort(values: np.ndarray, keys: np.ndarray) -> np.ndarray:
    out = np.empty(len(values))
    out[np.argsort(keys)] = values
    return out


def _adjusted(
    exceeded: np.ndarray, observed: np.ndarray, n_permutations: int, familywise: bool
) -> np.ndarray:
    """The error rate of cutting at each statistic. The observed labels count as a permutation."""
    found = 1 if familywise else _reaching(observed, np.sort(observed))
    rate = (exceeded + found) / (n_permutations + 1) / found
    return _unsort(np.minimum.accumulate(np.minimum(rate, 1.0)), observed)


def _effects(sites: list[SiteData]) -> tuple[np.ndarray, np.ndarray]:
    """The adjusted difference of the means, and that over the residual standard deviation."""
    differences, sizes, precisions = [], [], []
    for site in sites:
        length = np.linalg.norm(site.label)
        r = site.edges @ site.label / length
        differences.append(r * site.norms / length)
        sizes.append(r * np.sqrt(site.freedom / (1 - ALMOST_ONE * r * r)) / length)
        precisions.append(length**2)
    difference, size = (
        np.array([*rows, np.average(rows, axis=0, weights=precisions)])
        for rows in (differences, sizes)
    )
    return difference, size

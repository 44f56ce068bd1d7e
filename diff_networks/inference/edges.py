"""Error control: a permutation test of each edge at each site, in which the sites help each other.

An edge's statistic at a site is its studentised covariance with the label, net of confounders.
The edge gets more of the error budget there if the *other* sites show it to differ. Sites share no
subject, so these weights are independent of the site's own data, and a wrong weight costs power
but not validity (Genovese, Roeder and Wasserman 2006). The null distribution comes from permuting
the adjusted labels within each site, with the weights held fixed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr
from scipy.stats import false_discovery_control

from diff_networks.inference.statistics import SiteData, adjust_sites
from diff_networks.solver.problem import Sample
from shared.inference.permutations import count_reaching, seeded_batches, shuffle_within
from shared.parallel import parallel_map

# Both are round values set by hand on simulated cohorts; they decide power, not validity.
# An edge that the other sites are sure of weighs as much as this share of all edges together.
LARGEST_WEIGHT_SHARE = 0.1
# Its extra weight falls to nothing as their own q-value for the edge rises to this.
Q_VALUE_CUTOFF = 0.5
# About the number of permuted statistics that a task holds at once.
CELLS_PER_BLOCK = 2_000_000


@dataclass(frozen=True)
class EdgeTests:
    """Arrays (sites + 1, edges). The last row tests for a shift that all sites have in common."""

    difference: np.ndarray
    effect_size: np.ndarray
    p: np.ndarray
    q: np.ndarray


def permutation_tests(
    sample: Sample,
    n_permutations: int,
    seed: int,
    familywise: bool = False,
    n_jobs: int | None = None,
    verbose: bool = False,
    n_scans: np.ndarray | None = None,
) -> EdgeTests:
    """Test every edge at every site. Without permutations, `p` and `q` are NaN.

    `q` is adjusted over all sites and edges together, for the false discovery rate or the
    family-wise error rate. The common shift is a family of its own. `p` is unadjusted, against the
    permuted statistics of all the site's edges, which resolves it far below 1 / n_permutations.
    """
    sites = adjust_sites(sample, n_scans)
    precision = [site.label @ site.label for site in sites]
    difference, effect_size = (
        np.array([*rows, np.average(rows, axis=0, weights=precision)])
        for rows in ([site.difference for site in sites], [site.effect_size for site in sites])
    )
    if n_permutations == 0:
        return EdgeTests(difference, effect_size, *np.full((2, *difference.shape), np.nan))

    z = np.vstack(_z_scores(sites, [site.label[None] for site in sites]))
    bonus = 2 * np.log(borrowed_weights(z[:-1], sites))
    plain, weighted = z**2, (z[:-1] ** 2 + bonus).ravel()
    common = (sites, bonus, np.sort(plain), np.sort(weighted), familywise)
    tasks = seeded_batches(seed, n_permutations, int(np.clip(CELLS_PER_BLOCK // z.size, 10, 250)))
    reached = np.zeros(2 * z.size)
    # In batches, because every task returns counts for all edges.
    batch = max(8, 10 * CELLS_PER_BLOCK // z.size)
    for start in range(0, len(tasks), batch):
        part = tasks[start : start + batch]
        reached += sum(
            parallel_map(
                _count_block, part, common, n_jobs, "permutations", verbose, resumable=True
            )
        )

    plain_counts, family_counts = reached.reshape(2, *z.shape)
    # An edge that never varies adds only zeros, which must not count as permuted statistics.
    varies = [site.squares.any(axis=0) for site in sites]
    n_varying = np.sum([*varies, np.any(varies, axis=0)], axis=1, keepdims=True)
    p = np.array([*map(_unsort, plain_counts, plain)])
    p = np.minimum((p + 1) / (n_permutations * n_varying + 1), 1.0)
    by_site = _adjusted(family_counts[:-1].ravel(), weighted, n_permutations, familywise)
    pooled = _adjusted(family_counts[-1], plain[-1], n_permutations, familywise)
    q = np.vstack([by_site.reshape(bonus.shape), pooled])
    return EdgeTests(difference, effect_size, p, np.maximum(q, p))


def borrowed_weights(z: np.ndarray, sites: list[SiteData]) -> np.ndarray:
    """Weights (sites, edges) with mean 1 at each site, from the other sites' z scores alone."""
    weights = np.ones(z.shape)
    if len(z) == 1:
        return weights
    size = np.sqrt([site.freedom for site in sites])
    for m in range(len(z)):
        others, share = np.delete(z, m, axis=0), np.delete(size, m)
        p = chdtrc(len(others), (others**2).sum(axis=0))
        if len(others) > 1:
            same_sign = 2 * ndtr(-np.abs(share @ others) / np.linalg.norm(share))
            p = np.minimum(2 * np.minimum(p, same_sign), 1.0)
        support = np.maximum(1 - false_discovery_control(p) / Q_VALUE_CUTOFF, 0.0)
        weights[m] += LARGEST_WEIGHT_SHARE * len(p) * support
    return weights / weights.mean(axis=1, keepdims=True)


def _z_scores(sites: list[SiteData], labels: list[np.ndarray]) -> list[np.ndarray]:
    """Each site's (rows, edges), and then Stouffer's combination, weighted by the sites' sizes."""
    z = [site.z_scores(own) for site, own in zip(sites, labels, strict=True)]
    share = np.sqrt([site.freedom for site in sites])
    common = np.zeros(z[0].shape)
    for part, own in zip(share / np.linalg.norm(share), z, strict=True):
        common += part * own
    return [*z, common]


def _count_block(
    task: tuple[int, int],
    sites: list[SiteData],
    bonus: np.ndarray,
    plain: np.ndarray,
    weighted: np.ndarray,
    familywise: bool,
) -> np.ndarray:
    """How many permuted statistics reach each observed one, which come sorted.

    First come the counts for the p-values, and then those for the two families of q-values.
    """
    rng = np.random.default_rng(task[0])
    labels = [shuffle_within(site.label, None, rng, task[1]) for site in sites]
    null = [np.square(z, out=z) for z in _z_scores(sites, labels)]
    counts = [*map(count_reaching, null, plain)]
    favoured = [own + extra for own, extra in zip(null[:-1], bonus, strict=True)]
    pooled = counts[-1]
    if familywise:
        # Each site's maximum counts apart: the sum over sites holds however their weights depend
        # on each other's data.
        favoured = [own.max(axis=1) for own in favoured]
        pooled = count_reaching(null[-1].max(axis=1), plain[-1])
    by_site = np.sum([count_reaching(own, weighted) for own in favoured], axis=0)
    return np.concatenate([*counts, by_site, pooled])


def _unsort(values: np.ndarray, keys: np.ndarray) -> np.ndarray:
    out = np.empty(len(values))
    out[np.argsort(keys)] = values
    return out


def _adjusted(
    reached: np.ndarray, observed: np.ndarray, n_permutations: int, familywise: bool
) -> np.ndarray:
    """The error rate of cutting at each statistic. The observed labels count as a permutation."""
    found = 1 if familywise else count_reaching(observed, np.sort(observed))
    rate = (reached + found) / (n_permutations + 1) / found
    return _unsort(np.minimum.accumulate(np.minimum(rate, 1.0)), observed)

"""Do groups' networks differ in an edge's betweenness?"""

from typing import Any

import numpy as np
from sklearn.base import clone

from granger_joint.estimators import CommonGrangerNet
from granger_joint.estimators.joint import JointGrangerNet
from granger_joint.inference import inputs
from granger_joint.inference.comparison import GroupComparison
from granger_joint.moments import Moments
from shared.errors import InputError
from shared.inference.confounders import confounder_table, learn_coding
from shared.inference.permutations import max_t_p_values, shuffle_within, tie_floor
from shared.parallel import parallel_map, spawn_seeds

# Shorter runs give a sparser network, which the test would take for a difference. A group's mean
# length must be at least this share of every other's. The value is a precaution, and is not tuned.
LEAST_LENGTH_RATIO = 0.75
# Matched sets have at least this many subjects. Pairs would often hold one group only.
SMALLEST_SET = 3


def compare_centrality(
    estimator: JointGrangerNet,
    series_list: Any,
    groups: Any,
    *,
    sites: Any = None,
    confounders: Any = None,
    strata: Any = None,
    n_permutations: int = 199,
    level: float = 0.05,
    random_state: int | None = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> GroupComparison:
    """Test groups' differences in edge betweenness, by permuting whole subjects.

    An edge's betweenness is the number of shortest paths through it, where an edge's length is one
    over its strength. The statistic is its range over the groups. Every permutation repeats the
    whole fit: weights, penalties, search and refit. Groups whose runs differ much in length are
    refused; `compare_edges` is valid for them.

    Parameters
    ----------
    estimator : CommonGrangerNet, DifferentialGrangerNet or FusedGrangerNet
        The first is fitted to each group's subjects, and the other two pool each group.
    series_list : list of array-like of shape (scans, regions), dict or Cohort
        One series, or `Runs`, for each subject.
    groups : array-like, pandas.Series or dict
        One of two or more labels for each subject. Differences are from the first in sorted order.
    sites : array-like, pandas.Series or dict, default=None
        Subjects are exchanged only within sites.
    confounders : pandas.DataFrame or array of shape (subjects, confounders), default=None
        Subjects are exchanged only within small sets that are alike in these. That corrects the
        p-values as far as the sets are alike, and leaves `difference_` unadjusted.
    strata : array-like, pandas.Series or dict, default=None
        Another name for `sites`.
    n_permutations : int, default=199
        The smallest p-value is 1 / (n_permutations + 1).
    level : float, default=0.05
        The family-wise error rate, which other functions call alpha.
    random_state : int or None, default=0
        The seed of the permutations.
    n_jobs : int or None, default=None
        The number of processes. The result does not depend on it.
    verbose : bool, default=False
        Show progress.

    Returns
    -------
    GroupComparison
        With `difference_`, `p_values_` and `significant_` of shape (source, target), and `table()`.

    References
    ----------
    Manomaisaowapak and Songsiri (2021). Joint learning of multiple Granger causal networks via
    non-convex regularizations. arXiv:2105.07196. It ranks these differences without a test.

    Examples
    --------
    >>> series = np.random.default_rng(0).normal(size=(12, 100, 3))
    >>> series[6:, 1:, 2] += 0.8 * series[6:, :-1, 0]
    >>> model = CommonGrangerNet(lam=0.2, selection="ebic")
    >>> test = compare_centrality(model, list(series), [0] * 6 + [1] * 6, n_permutations=19)
    >>> test.difference_[0, 2].item()
    1.0
    """
    estimator = inputs.quiet_copy(estimator)
    inputs.check_test_settings(n_permutations, level, random_state, n_jobs)
    cohort, moments = inputs.subject_moments(series_list, estimator.order)
    design = inputs.group_design(cohort, groups, sites, strata, confounders)
    names, sizes = inputs.group_sizes(design)
    membership, sets = design.outcome.argmax(axis=1), design.sites
    _refuse_unequal_runs(moments.n_samples, membership, names)
    if design.confounders:
        table = confounder_table(confounders, cohort.ids)
        sets = matched_sets(learn_coding(table).encode(table), design.sites)
    inputs.warn_if_too_few_permutations(inputs.within_sets(design, sets), level, n_permutations)

    data = (estimator, moments, cohort.ids)
    ((paths, _),) = parallel_map(_betweenness, [membership], data)
    statistic = np.ptp(paths, axis=0)
    permuted = parallel_map(
        _permuted,
        spawn_seeds(random_state, n_permutations),
        common=(membership, sets, tie_floor(statistic), data),
        n_jobs=n_jobs,
        description="permutations",
        verbose=verbose,
        prefer="processes",
        resumable=True,
    )
    maxima, reached, converged = map(np.array, zip(*permuted, strict=True))
    inputs.warn_unconverged(int(np.sum(~converged)), n_permutations, "permutations")
    differences = paths[1:] - paths[0]
    farthest = np.abs(differences).argmax(axis=0)
    return GroupComparison(
        measure="edge betweenness",
        level=level,
        regions_=list(cohort.regions),
        groups_=names,
        group_sizes_=sizes,
        order_=moments.shape[1],
        difference_=np.take_along_axis(differences, farthest[None], axis=0)[0],
        statistic_=statistic,
        p_values_=max_t_p_values(statistic, maxima),
        raw_p_values_=(1 + reached.sum(axis=0)) / (1 + n_permutations),
        null_maxima_=maxima,
        n_sites_=len(set(design.sites)),
        confounders_=list(design.confounders),
        columns_={"group": np.array(names[1:])[farthest]} if len(names) > 2 else {},
    )


def matched_sets(confounders: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """Number the sets that remain when each site is halved, again and again, on a confounder."""
    scaled = confounders / confounders.std(axis=0)
    pending = [np.flatnonzero(sites == site) for site in np.unique(sites)]
    sets = np.empty(len(sites), dtype=int)
    while pending:
        members = pending.pop()
        values = scaled[members, scaled[members].var(axis=0).argmax()]
        rank = np.argsort(values, kind="stable")
        # Equal values stay together, so that a category is never cut in two.
        cuts = np.flatnonzero(np.diff(values[rank])) + 1
        cuts = cuts[(cuts >= SMALLEST_SET) & (cuts <= len(members) - SMALLEST_SET)]
        if len(cuts):
            pending += np.split(members[rank], [cuts[np.abs(cuts - len(members) / 2).argmin()]])
        else:
            sets[members] = members[0]
    return sets


def _refuse_unequal_runs(scans: np.ndarray, membership: np.ndarray, names: list[str]) -> None:
    means = np.bincount(membership, scans) / np.bincount(membership)
    if means.min() < LEAST_LENGTH_RATIO * means.max():
        raise InputError(
            f"Group {names[means.argmin()]} has {means.min():.0f} usable scans a subject and group "
            f"{names[means.argmax()]} has {means.max():.0f}. Shorter runs give a sparser network, "
            "which the test of betweenness would take for a difference. Use compare_edges "
            "(--test edges), which allows for it, or cut all runs to one length."
        )


def _permuted(
    seed: int, membership: np.ndarray, sets: np.ndarray, observed: np.ndarray, data: tuple[Any, ...]
) -> tuple[float, np.ndarray, bool]:
    shuffled = shuffle_within(membership, sets, np.random.default_rng(seed))
    with inputs.refitting():
        paths, converged = _betweenness(shuffled, *data)
    statistic = np.ptp(paths, axis=0)
    return float(statistic.max()), statistic >= observed, converged


def _betweenness(
    membership: np.ndarray, estimator: JointGrangerNet, moments: Moments, ids: tuple[str, ...]
) -> tuple[np.ndarray, bool]:
    strengths, converged = group_strengths(membership, estimator, moments, ids)
    return np.array([edge_betweenness(strength) for strength in strengths]), converged


def group_strengths(
    membership: np.ndarray, estimator: JointGrangerNet, moments: Moments, ids: tuple[str, ...]
) -> tuple[np.ndarray, bool]:
    """The edge strengths `(groups, source, target)`, and whether the fits converged."""
    if not isinstance(estimator, CommonGrangerNet):
        fit = clone(estimator).fit_moments(moments, membership, ids=ids)
        return fit.strength_, fit.converged_
    fits = [
        clone(estimator).fit_moments(moments.take(members), ids=[ids[k] for k in members])
        for members in (np.flatnonzero(membership == group) for group in np.unique(membership))
    ]
    strengths = np.array([fit.strength_.mean(axis=0) for fit in fits])
    return strengths, all(fit.converged_ for fit in fits)


def edge_betweenness(strength: np.ndarray) -> np.ndarray:
    """The number of shortest paths through each `[source, target]`, of length 1 / strength."""
    import networkx as nx

    graph: Any = nx.DiGraph()
    graph.add_weighted_edges_from(
        (source, target, 1 / float(strength[source, target]))
        for source, target in np.argwhere(strength > 0).tolist()
        if source != target
    )
    paths = np.zeros(strength.shape)
    counts = nx.edge_betweenness_centrality(graph, weight="weight", normalized=False)
    for edge, count in counts.items():
        paths[edge] = count
    return paths

"""Do two groups' networks differ in an edge's betweenness?"""

from typing import Any

import numpy as np
from sklearn.base import clone

from granger_joint.estimators import CommonGrangerNet
from granger_joint.estimators.joint import JointGrangerNet
from granger_joint.inference import inputs, permutation
from granger_joint.inference.permutation import Contrast, GroupComparison
from granger_joint.moments import Moments


def compare_centrality(
    estimator: JointGrangerNet,
    series_list: Any,
    groups: Any,
    *,
    strata: Any = None,
    n_permutations: int = 199,
    level: float = 0.05,
    random_state: int | None = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> GroupComparison:
    """Test two groups' differences in edge betweenness, by permuting whole subjects.

    Every permutation repeats the whole fit of `estimator`: weights, penalties, search and refit.
    A `CommonGrangerNet` is fitted to each group's subjects; the other models pool each group.
    Labels are exchanged only within `strata`. If the groups do not differ, the chance that any
    edge is significant is at most `level`.
    """
    estimator = inputs.quiet_copy(estimator)
    inputs.check_count("n_permutations", n_permutations)
    inputs.check_level(level)
    cohort, moments = inputs.subject_moments(series_list, estimator.order)
    names, membership = inputs.two_groups(groups, cohort)
    sets = permutation.exchangeable_sets(strata, cohort)
    permutation.check_resolution(membership, sets, n_permutations, level)
    tests = permutation.permute(
        _betweenness_contrast,
        (estimator, moments, cohort.ids),
        membership,
        sets,
        n_permutations=n_permutations,
        refits=True,
        random_state=random_state,
        n_jobs=n_jobs,
        verbose=verbose,
    )
    sizes = np.bincount(membership).tolist()
    described = ("edge betweenness", level, list(cohort.regions), names, sizes, moments.shape[1])
    return GroupComparison(*described, *tests)


def _betweenness_contrast(
    membership: np.ndarray, estimator: JointGrangerNet, moments: Moments, ids: tuple[str, ...]
) -> Contrast:
    (first, second), converged = group_strengths(membership, estimator, moments, ids)
    difference = edge_betweenness(second) - edge_betweenness(first)
    return Contrast(difference, np.abs(difference), converged)


def group_strengths(
    membership: np.ndarray, estimator: JointGrangerNet, moments: Moments, ids: tuple[str, ...]
) -> tuple[np.ndarray, bool]:
    """The edge strengths `(2, source, target)` of groups 0 and 1, and whether they converged."""
    if not isinstance(estimator, CommonGrangerNet):
        fit = clone(estimator).fit_moments(moments, membership, ids=ids)
        return fit.strength_, fit.converged_
    fits = [
        clone(estimator).fit_moments(moments.take(members), ids=[ids[k] for k in members])
        for members in (np.flatnonzero(membership == group) for group in (0, 1))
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

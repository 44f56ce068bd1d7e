"""The answers of a test of edges: overall, regions, pairs of lobes, subnetworks and edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from shared.inference.components import score_edges
from shared.inference.engine import Graph, Permuted
from shared.inference.error_rates import (
    combine_tests,
    joint_p_values,
    pooled_q_values,
    standardized_logs,
    union_q_values,
)


@dataclass(frozen=True, eq=False)
class EdgeSets:
    """The sets of edges that are tested as wholes: each region's, then each pair of lobes'."""

    members: Any
    n_regions: int
    lobe_pairs: list[tuple[str, str]]

    @property
    def regions(self) -> slice:
        return slice(0, self.n_regions)

    @property
    def lobes(self) -> slice:
        return slice(self.n_regions, None)

    def edges(self, number: int) -> np.ndarray:
        """The edges of one set."""
        return self.members.indices[self.members.indptr[number] : self.members.indptr[number + 1]]


def edge_sets(ends: np.ndarray, lobes: Sequence[str | None]) -> EdgeSets:
    """The sets of the `(2, edges)` regions. A region whose lobe is None is in no pair of lobes."""
    n, edges = len(lobes), np.arange(ends.shape[1])
    codes, names = pd.factorize(pd.Series(lobes, dtype=object), sort=True)
    first, second = np.sort(codes[ends], axis=0)
    known = (first >= 0) & (len(names) > 1)
    pairs, pair = np.unique((first * len(names) + second)[known], return_inverse=True)
    rows, columns = np.concatenate([*ends, n + pair]), np.concatenate([edges, edges, edges[known]])
    members = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (n + len(pairs), len(edges)))
    lobe_pairs = [(names[code // len(names)], names[code % len(names)]) for code in pairs]
    return EdgeSets(members, n, lobe_pairs)


def set_p_values(found: Sequence[Permuted], sets: slice) -> tuple[np.ndarray, np.ndarray]:
    """The family-wise p-values of these sets and their scores, both `(measures, sets)`."""
    scores = [standardized_logs(own.sums[1:][sets]) for own in found]
    observed = [own[:, 0] for own in scores]
    largest = [own.max(axis=0, initial=-1e3) for own in scores]
    return np.array(joint_p_values(observed, largest)), np.array(observed)


def overall_p_value(found: Sequence[Permuted], sets: EdgeSets, summed: Sequence[bool]) -> float:
    """The p-value of any association, from each measure's strongest edge and region.

    Where `summed` is true, the measure's sum of squares over all edges counts as well.
    """
    tests = [own.largest for own in found]
    tests += [standardized_logs(own.sums[1:][sets.regions]).max(axis=0) for own in found]
    # As a mean it is of order 1, like the others, so that ties are judged alike.
    tests += [
        own.sums[0] / max(own.weights.varies.sum(), 1)
        for own, counts in zip(found, summed, strict=True)
        if counts
    ]
    return combine_tests(np.array(tests))


def edge_q_values(
    found: Sequence[Permuted], overall_p: float, alpha: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each edge's q-value, the measure that speaks for it, and the measures' own q-values.

    No q-value is below the overall p-value. An edge's measure is the first that finds it, or the
    first that has it at all.
    """
    n_permutations = len(found[0].largest) - 1
    own = np.array(
        [
            pooled_q_values(np.abs(x.statistic), x.weights.varies, x.histogram, n_permutations)
            for x in found
        ]
    )
    q = np.maximum(union_q_values(own), overall_p)
    level = own.min(axis=0)[q <= alpha].max(initial=0.0)
    tested = np.array([x.weights.varies for x in found])
    return q, np.where(q <= alpha, np.argmax(own <= level, axis=0), tested.argmax(axis=0)), own


@dataclass(frozen=True, eq=False)
class Subnetwork:
    """Connected edges whose statistics have one sign in one measure."""

    measure: int
    sign: int
    edges: np.ndarray
    p_value: float


def find_subnetworks(found: Sequence[Permuted], graph: Graph, alpha: float) -> list[Subnetwork]:
    """All components above the threshold or, without one, those of the significant edges."""
    p_values = joint_p_values([own.scores for own in found], [own.strongest for own in found])
    subnetworks = []
    for measure, (own, p) in enumerate(zip(found, p_values, strict=True)):
        kept = np.flatnonzero((own.scores > 0) & ((p <= alpha) | (graph.threshold is not None)))
        statistic = own.statistic[kept]
        negative = (statistic < 0).astype(int)
        component = score_edges(graph.ends[:, kept], np.abs(statistic), negative, 0.0, False)[1]
        for number in np.unique(component):
            edges = kept[component == number]
            sign = int(np.sign(own.statistic[edges[0]]))
            subnetworks.append(Subnetwork(measure, sign, edges, float(p[edges].min())))
    return sorted(subnetworks, key=lambda one: (one.p_value, -len(one.edges)))

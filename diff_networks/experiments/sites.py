"""One replicate's simulated sites. What its three settings have in common is computed once."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from diff_networks.baselines.sdncmv import sdncmv
from diff_networks.baselines.t_test import t_test_p_values
from diff_networks.baselines.zhu_li import zhu_li
from diff_networks.experiments.generator import (
    N_PER_GROUP,
    N_SCANS,
    differing_edges,
    draw_group,
    paper_scans,
)
from diff_networks.features.measures import MEASURES, edge_values, shrunk_correlation

LABELS = np.repeat([1, 0], N_PER_GROUP)
WIDEST_SHARE = 0.4


@dataclass(frozen=True)
class Group:
    """A group's series as drawn, the scans that the paper's methods see, and their networks."""

    series: np.ndarray
    scans: np.ndarray
    clime: np.ndarray

    def with_signs(self, signs: np.ndarray) -> "Group":
        """The group whose regions are multiplied by 1 or -1. CLIME's estimate follows exactly."""
        edge_signs = edge_values(np.outer(signs, signs))
        return Group(self.series * signs, self.scans * signs, self.clime * edge_signs)


class Site:
    """Cases and controls in the order of LABELS, and the methods that see one site alone."""

    def __init__(self, groups: list[Group], truth: np.ndarray, n_bootstraps: int, seed: int):
        self.groups, self.truth, self.n_bootstraps, self.seed = groups, truth, n_bootstraps, seed
        self.clime = np.vstack([group.clime for group in groups])

    @cached_property
    def sdncmv(self) -> np.ndarray:
        """Each edge's selection frequency."""
        return sdncmv(self.clime, LABELS, self.n_bootstraps, self.seed).frequency()[0]

    @cached_property
    def non_convex(self) -> np.ndarray:
        """The size of each edge's difference between the groups' precision matrices."""
        controls, cases = zhu_li(self.correlations, LABELS, N_SCANS, self.seed)
        return np.abs(edge_values(cases - controls))

    @cached_property
    def t_test(self) -> np.ndarray:
        """Each edge's p-value."""
        return t_test_p_values(self.clime, LABELS, 0 * LABELS)[0]

    @cached_property
    def correlations(self) -> np.ndarray:
        """Each subject's correlation matrix."""
        return np.array([shrunk_correlation(x, 0.0) for group in self.groups for x in group.scans])


def draw_sites(
    generator: str, graph: str, wanted: set[tuple[int, float]], n_bootstraps: int, seed: int
) -> dict[tuple[int, float], Site]:
    """The site of each (number, share of regions that differ). One number has one set of cases."""

    @cache
    def group(number: int, share: float) -> Group:
        if graph == "hub" and 0 < share < WIDEST_SHARE:
            # A leaf has one edge, so turning its series over turns that edge's sign, and no more.
            turned = differing_edges(graph, WIDEST_SHARE, seed) ^ differing_edges(
                graph, share, seed
            )
            leaves = np.triu(turned).any(axis=0)
            return group(number, WIDEST_SHARE).with_signs(np.where(leaves, -1.0, 1.0))
        series = draw_group(generator, graph, number, share, seed)
        scans = paper_scans(generator, series)
        return Group(series, scans, np.array([MEASURES["clime"](each) for each in scans]))

    sites = {}
    for number, share in sorted(wanted):
        truth = edge_values(differing_edges(graph, share, seed))
        groups = [group(number, 0.0), group(number, share)]
        sites[number, share] = Site(groups, truth, n_bootstraps, seed)
    return sites

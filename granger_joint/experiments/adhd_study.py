"""The Granger paper's study of 18 children with ADHD and 18 typically developing ones (TDC)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from granger_joint.estimators import CommonGrangerNet, DifferentialGrangerNet, FusedGrangerNet
from granger_joint.estimators.joint import JointGrangerNet
from granger_joint.inference.centrality import edge_betweenness, group_strengths
from granger_joint.inference.comparison import GroupComparison
from granger_joint.moments import Moments, lagged_moments
from granger_joint.selection.path import GRID_SIZE, penalty_grid
from granger_joint.solver.problem import Problem
from shared.datasets import adhd200
from shared.inference.permutations import max_t_p_values
from shared.parallel import parallel_map
from shared.report.layout import region_layout
from shared.reproduce import Cell
from shared.series import Cohort

GROUPS = ("TDC", "ADHD")
SCHEMES = {"D2K": DifferentialGrangerNet, "F2K": FusedGrangerNet, "C18K": CommonGrangerNet}
STUDY_SETTINGS: dict[str, Any] = {
    "order": 1,
    "q": 1,
    "weights": "adaptive",
    "standardize": False,
    "selection": "ebic",
    "noise": "diagonal",
    "support": False,
}
# The authors' D2K networks are those of this point of the grid, counted up from the smallest lam1
# and lam2. Solved exactly, another point has a lower eBIC: see docs/reproduction/granger.md.
AUTHORS_D2K_POINT = (21, 10)
LEAST_EBIC = "D2K at the least eBIC (ours)"
_LINKS_PER_KIND = 3
_NOTES = {"D2K": "Exact because it is given the authors' penalties. The least eBIC lies elsewhere."}


@dataclass(frozen=True)
class Link:
    """One row of Table 1. Regions are positions from 0; the difference is ADHD minus TDC."""

    scheme: str
    place: str  # "missing 1" has the most negative difference, "extra 1" the most positive
    source: int
    target: int
    difference: float

    def label(self, regions: Sequence[str]) -> str:
        """The place and both regions by name."""
        return f"{self.place}: {regions[self.source]} -> {regions[self.target]}"


def load_children() -> tuple[Cohort, np.ndarray]:
    """The paper's cohort, and each child's position in `GROUPS`."""
    cohort, table = adhd200.granger_cohort()
    return cohort, np.array([GROUPS.index(group) for group in table["group"]])


def paper_estimator(scheme: str) -> JointGrangerNet:
    """A scheme's estimator with the paper's settings."""
    return SCHEMES[scheme](**STUDY_SETTINGS)


def fit_schemes(
    cohort: Cohort,
    membership: np.ndarray,
    n_jobs: int | None = None,
    schemes: Sequence[str] = tuple(SCHEMES),
) -> dict[str, np.ndarray]:
    """Each scheme's edge strengths, `(group, source, target)`. D2K has the authors' penalties."""
    common = (membership, lagged_moments([child.segments for child in cohort], 1), cohort.ids)
    strengths = parallel_map(
        _fit_scheme, schemes, common, n_jobs, description="schemes", verbose=True, resumable=True
    )
    return dict(zip(schemes, strengths, strict=True))


def _fit_scheme(
    scheme: str, membership: np.ndarray, moments: Moments, ids: tuple[str, ...]
) -> np.ndarray:
    estimator = paper_estimator("D2K" if scheme == LEAST_EBIC else scheme)
    if scheme == "D2K":
        problem = Problem(moments.pool(membership), estimator.penalty, 1.0, adaptive=True)
        axes = penalty_grid(problem, [None, None], GRID_SIZE)
        lam1, lam2 = (axis[::-1][i] for axis, i in zip(axes, AUTHORS_D2K_POINT, strict=True))
        estimator.set_params(lam1=lam1, lam2=lam2)
    return group_strengths(membership, estimator, moments, ids)[0]


def table1_links(strengths: Mapping[str, np.ndarray]) -> list[Link]:
    """The links whose betweenness differs most, in the paper's order."""
    links = [
        link
        for scheme, (controls, patients) in strengths.items()
        for link in extreme_links(scheme, edge_betweenness(patients) - edge_betweenness(controls))
    ]
    return sorted(links, key=lambda link: link.place.startswith("extra"))


def extreme_links(scheme: str, difference: np.ndarray) -> Iterator[Link]:
    """The three most negative and the three most positive differences; ties in atlas order."""
    for kind, sign in (("missing", 1), ("extra", -1)):
        ranked = np.argsort(sign * difference, axis=None, kind="stable")[:_LINKS_PER_KIND]
        for rank, cell in enumerate(ranked.tolist(), start=1):
            source, target = divmod(cell, len(difference))
            yield Link(scheme, f"{kind} {rank}", source, target, float(difference[source, target]))


def orbitofrontal_to_limbic(links: Sequence[Link], regions: Sequence[str]) -> list[Link]:
    """The links that Figure 7 shows."""
    lobes = region_layout(regions)["lobe"].tolist()
    return [
        link
        for link in links
        if ("_Orb_" in regions[link.source] or regions[link.source].startswith("Rectus"))
        and lobes[link.target] == "Limbic"
    ]


def table1_cells(links: Sequence[Link], regions: Sequence[str]) -> list[Cell]:
    """Each link's regions, by their AAL numbers from 1, and its difference."""
    return [
        Cell(
            link.scheme,
            link.label(regions),
            metric,
            value,
            published_as=(link.scheme, link.place),
            note=_NOTES.get(link.scheme, ""),
        )
        for link in links
        for metric, value in (
            ("cause", link.source + 1),
            ("effect", link.target + 1),
            ("difference", link.difference),
        )
    ]


def overlap_cells(
    strengths: Mapping[str, np.ndarray], theirs: Mapping[tuple[str, str], np.ndarray] | None
) -> list[Cell]:
    """The size of each network, and how it compares with the authors', if those are at hand."""
    cells = []
    for scheme, networks in strengths.items():
        for group, ours in zip(GROUPS, networks, strict=True):
            shared = differing = np.nan
            if theirs is not None:
                published = theirs["D2K" if scheme == LEAST_EBIC else scheme, group]
                reference = (published != 0) & ~np.eye(len(ours), dtype=bool)
                shared = np.sum(reference & (ours != 0))
                differing = np.sum(reference != (ours != 0))
            counts: dict[str, Any] = {
                "edges": np.count_nonzero(ours),
                "shared": shared,
                "in one only": differing,
            }
            note = _NOTES.get(scheme, "")
            cells += [Cell(scheme, group, name, float(n), note=note) for name, n in counts.items()]
    return cells


def centrality_test_cells(
    scheme: str, test: GroupComparison, links: Sequence[Link] | None = None
) -> list[Cell]:
    """Links, by default the test's own extremes, against the largest under shuffled labels."""
    null = test.null_maxima_
    return [
        Cell(scheme, link.label(test.regions_), metric, value, n=len(null))
        for link in (extreme_links(scheme, test.difference_) if links is None else links)
        for metric, value in (
            ("difference", link.difference),
            ("adjusted p", float(max_t_p_values(abs(link.difference), null))),
            ("median shuffled maximum", float(np.median(null))),
        )
    ]


def edge_test_cells(test: GroupComparison, links: Sequence[Link]) -> list[Cell]:
    """The test of coefficients, at Table 1's links and at its own three strongest edges."""
    ranked = np.argsort(-test.statistic_, axis=None, kind="stable")[:_LINKS_PER_KIND]
    size = len(test.regions_)
    strongest = [
        Link("all edges", f"strongest {rank}", cell // size, cell % size, np.nan)
        for rank, cell in enumerate(ranked.tolist(), start=1)
    ]
    values = {"coefficient": test.difference_, "|z|": test.statistic_, "adjusted p": test.p_values_}
    return [
        Cell(
            link.scheme,
            link.label(test.regions_),
            metric,
            float(value[link.source, link.target]),
            n=len(test.null_maxima_),
        )
        for link in [*links, *strongest]
        for metric, value in values.items()
    ]

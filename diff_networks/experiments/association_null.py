"""Designs on real scans in which the outcome has no effect."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from diff_networks.association.estimator import NetworkAssociation
from diff_networks.experiments import association_peers as peers
from shared.inference import make_design
from shared.reproduce import Cell, mean_cell
from shared.series import Cohort, Subject

N_PERMUTATIONS = 199
GROUPS = {
    "random labels": ([35, 35], "whole"),
    "the cases' runs halved": ([35, 35], "half"),
    "30% of the cases' scans censored": ([35, 35], "censored"),
    "10 halved runs against 60": ([10, 60], "half"),
    "three groups, the smallest halved": ([10, 20, 30], "half"),
}
DESIGNS = (
    *GROUPS,
    "a skewed confounder tied to the label",
    "related subjects",
    "sessions, between people",
    "sessions, within people",
)


@dataclass(frozen=True)
class Draw:
    """For each series: the child it is cut from, the scans it keeps, and its part in the design."""

    child: np.ndarray
    kept: list[Callable[[int], np.ndarray]]
    y: np.ndarray
    confounders: np.ndarray | None = None
    subjects: np.ndarray | None = None
    families: np.ndarray | None = None


def _part(start: float, stop: float) -> Callable[[int], np.ndarray]:
    return lambda n: np.arange(int(start * n), int(stop * n))


def _groups(rng: np.random.Generator, n_children: int, sizes: list[int], first: Any) -> Draw:
    """Groups at random. The first keeps only some of its scans."""
    y = np.repeat(list("abc")[: len(sizes)], sizes)
    kept = [first if label == "a" else _part(0, 1) for label in y]
    return Draw(rng.choice(n_children, len(y), replace=False), kept, y)


def _draw(design: str, rng: np.random.Generator, age: np.ndarray) -> Draw:
    def censored(n: int) -> np.ndarray:
        return np.sort(rng.choice(n, int(0.7 * n), replace=False))

    def either_half(n: int) -> np.ndarray:
        # Always the first half would be a true effect, if connectivity drifts during a run.
        return np.arange(n // 2) + rng.integers(2) * (n // 2)

    n = len(age)
    if design in GROUPS:
        sizes, cut = GROUPS[design]
        cuts = {"whole": _part(0, 1), "half": either_half, "censored": censored}
        return _groups(rng, n, sizes, cuts[cut])
    if design == "a skewed confounder tied to the label":
        draw = _groups(rng, n, [100], _part(0, 1))
        z = (age[draw.child] - age.mean()) / age.std()
        return replace(draw, y=z + rng.normal(size=100) > 0, confounders=np.exp(2 * z))
    # Parts of one run stand in for relatives and for sessions. They are more alike than either.
    person = np.repeat(np.arange(30), 2)
    child = rng.choice(n, 30, replace=False)[person]
    starts = np.concatenate([rng.permutation([0, 0.5]) for _ in range(30)])
    halves = [_part(start, start + 0.5) for start in starts]
    if design == "related subjects":
        return Draw(child, halves, person < 15, families=person)
    if design == "sessions, between people":
        used = (person >= 15) | (np.arange(60) % 2 == 0)  # the cases came only once
        kept = [halves[row] for row in np.flatnonzero(used)]
        return Draw(child[used], kept, person[used] < 15, subjects=person[used])
    after = np.arange(60) % 2 == 1
    kept = [_part(s, s + (0.3 if late else 0.5)) for s, late in zip(starts, after, strict=True)]
    return Draw(child, kept, after, subjects=person)


def null_replicate(task: tuple[str, int], cohort: Cohort, table: pd.DataFrame) -> dict[str, bool]:
    """Whether each answer, and each peer, finds anything in one draw of a design.

    The peers adjust by straight lines and take all series as independent, except that they get an
    intercept for each person where the comparison is within people.
    """
    design, seed = task
    rng = np.random.default_rng([seed, DESIGNS.index(design)])
    draw = _draw(design, rng, table["age"].to_numpy())
    cut = [
        _cut(str(row), cohort[child].stacked(), kept)
        for row, (child, kept) in enumerate(zip(draw.child, draw.kept, strict=True))
    ]
    sample, sites = Cohort(tuple(cut), cohort.regions), table["site"].to_numpy()[draw.child]
    given = (draw.y, sites, draw.confounders)
    fit = NetworkAssociation(n_permutations=N_PERMUTATIONS, random_state=seed)
    fit.fit(sample, *given, draw.subjects, draw.families)
    paired = draw.subjects if fit.study_.comparison == "within" else None
    plain = make_design(sample.ids, *given, paired, curves=False)
    values = peers.correlations([subject.stacked() for subject in sample])
    rows = values if plain.to_rows is None else plain.to_rows @ values
    return {
        "overall": fit.p_value_ <= peers.ALPHA,
        "regions": bool(fit.region_table_["significant"].any()),
        "pairs of lobes": bool(fit.lobe_pairs_["significant"].any()),
        "subnetworks": bool(fit.subnetworks_["significant"].any()),
        "edges": bool(fit.significant_.any()),
        peers.GLM: bool(peers.glm(rows, plain.tested, plain.nuisance)[1].any()),
        peers.NBS: peers.nbs_edges(values, plain, N_PERMUTATIONS, seed) > 0,
    }


def null_cells(design: str, replicates: list[dict[str, bool]]) -> list[Cell]:
    """The percentage of draws in which each answer finds anything."""
    places = {peers.GLM: (peers.GLM, "edges"), peers.NBS: (peers.NBS, "subnetworks")}
    return [
        mean_cell(
            design,
            *places.get(answer, (peers.OURS, answer)),
            [100.0 * each[answer] for each in replicates],
            ours=answer not in places,
        )
        for answer in replicates[0]
    ]


def _cut(name: str, scans: np.ndarray, kept: Callable[[int], np.ndarray]) -> Subject:
    times = kept(len(scans))
    centred = scans[times] - scans[times].mean(axis=0)
    return Subject(name, tuple(np.split(centred, np.flatnonzero(np.diff(times) > 1) + 1)))

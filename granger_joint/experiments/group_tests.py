"""The level and power of the group tests, and the bootstrap's frequencies."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from granger_joint.dynamics import spectral_radius
from granger_joint.estimators import DifferentialGrangerNet
from granger_joint.inference.centrality import compare_centrality
from granger_joint.inference.confidence import edge_confidence
from granger_joint.inference.edges import compare_edges
from granger_joint.simulate import simulate, simulate_series
from shared.parallel import parallel_map, spawn_seeds
from shared.reproduce import Cell, mean_cell
from shared.series import Runs

_SUBJECT_SD = 0.05
_EDGE_PERMUTATIONS = 99
_CENTRALITY_PERMUTATIONS = 19  # the fewest with which the level is exactly 5%
_RESAMPLES = 30
_REAL_REGIONS = 24


@dataclass(frozen=True)
class Design:
    """Two groups that share a sparse VAR(1), around which each subject's coefficients vary."""

    effect: float = 0.0  # the coefficient of one edge that only the second group has
    sizes: tuple[int, int] = (12, 12)
    uneven_noise: bool = False  # the first group has twice the noise in every other region
    n_regions: int = 10
    n_scans: int = 100


@dataclass(frozen=True)
class TwoGroups:
    """A simulated cohort. The masks are `[source, target]`."""

    series: list[np.ndarray]
    groups: np.ndarray
    common: np.ndarray
    differing: np.ndarray


EDGE_DESIGNS = {
    "no difference": Design(),
    "no difference, 8 noisier v 16": Design(sizes=(8, 16), uneven_noise=True),
    "one edge of 0.1": Design(0.1),
    "one edge of 0.2": Design(0.2),
    "one edge of 0.3": Design(0.3),
}
CENTRALITY_DESIGNS = {
    "no difference": Design(),
    "one edge of 0.3": Design(0.3),
    "one edge of 0.6": Design(0.6),
}


def simulate_groups(design: Design, seed: int) -> TwoGroups:
    """Draw a cohort in which every subject's model is stable."""
    rng, groups = np.random.default_rng(seed), np.repeat([0, 1], design.sizes)
    while True:
        base = simulate(
            "common", design.n_regions, 1, common_density=0.2, floor=0.2, random_state=rng
        )
        coef = np.repeat(base.coef, len(groups), axis=0)
        coef += _SUBJECT_SD * rng.standard_normal(coef.shape) * (coef != 0)
        target, source = rng.choice(np.argwhere(base.coef[0, 0] == 0))
        coef[groups == 1, 0, target, source] = design.effect
        if max(map(spectral_radius, coef)) < 1:
            break
    noise = np.ones((len(groups), 1, design.n_regions))
    if design.uneven_noise:
        noise[groups == 0, :, ::2] = 2.0
    unit_noise = simulate_series(coef * (noise / noise.mT)[:, None], design.n_scans, 0.0, rng)
    differing = np.zeros_like(base.adjacency[0])
    differing[source, target] = design.effect != 0
    return TwoGroups(list(np.array(unit_noise) * noise), groups, base.adjacency[0], differing)


def error_rate_cells(test: str, replicates: int, seed: int, n_jobs: int | None) -> list[Cell]:
    """How often, in percent, "edges" or "centrality" flags any edge, the true one, or another."""
    cells = []
    for name, design in (EDGE_DESIGNS if test == "edges" else CENTRALITY_DESIGNS).items():
        flags = parallel_map(
            _flags,
            spawn_seeds(seed, replicates),
            common=(test, design),
            n_jobs=n_jobs,
            description=f"{test}, {name}",
            verbose=True,
            prefer="processes",
            resumable=True,
        )
        metrics = ["any edge", "the true edge", "another edge"][: 3 if design.effect else 1]
        cells += [
            mean_cell(name, f"compare_{test}", metric, 100.0 * values, ours=True)
            for metric, values in zip(metrics, np.transpose(flags), strict=False)
        ]
    return cells


def _flags(seed: int, test: str, design: Design) -> np.ndarray:
    data_seed, test_seed = spawn_seeds(seed, 2)
    cohort = simulate_groups(design, data_seed)
    data = cohort.series, cohort.groups
    if test == "edges":
        result = compare_edges(*data, n_permutations=_EDGE_PERMUTATIONS, random_state=test_seed)
    else:
        result = compare_centrality(
            DifferentialGrangerNet(),
            *data,
            n_permutations=_CENTRALITY_PERMUTATIONS,
            random_state=test_seed,
        )
    found = result.significant_
    return np.array([found.any(), found[cohort.differing].any(), found[~cohort.differing].any()])


def frequency_cells(replicates: int, seed: int, n_jobs: int | None) -> list[Cell]:
    """The bootstrap frequency, in percent, of true edges and of absent ones."""
    cells = []
    metrics = ("true edges", "absent edges", "true, 90% or more", "absent, 90% or more")
    for resample in ("subjects", "blocks"):
        rows = parallel_map(
            _frequencies,
            spawn_seeds(seed, replicates),
            common=(resample,),
            n_jobs=n_jobs,
            description=f"bootstrap of {resample}",
            verbose=True,
            prefer="processes",
            resumable=True,
        )
        cells += [
            mean_cell(f"resample {resample}", "edge_confidence", metric, 100.0 * values, ours=True)
            for metric, values in zip(metrics, np.transpose(rows), strict=True)
        ]
    return cells


def _frequencies(seed: int, resample: str) -> np.ndarray:
    data_seed, bootstrap_seed = spawn_seeds(seed, 2)
    cohort = simulate_groups(Design(), data_seed)
    frequency = edge_confidence(
        DifferentialGrangerNet(),
        cohort.series,
        cohort.groups,
        resample=resample,
        n_resamples=_RESAMPLES,
        random_state=bootstrap_seed,
    ).frequency_
    absent = ~cohort.common & ~np.eye(len(cohort.common), dtype=bool)
    parts = frequency[:, cohort.common], frequency[:, absent]
    return np.array([*(part.mean() for part in parts), *((part >= 0.9).mean() for part in parts)])


@dataclass(frozen=True)
class RealDesign:
    """Real runs of one site with random labels. The last group is the one that is treated."""

    sizes: tuple[int, ...] = (35, 35)
    halved: bool = False
    censored: float = 0.0  # the share of scans
    confounded: bool = False  # the older children are more often in the last group
    effect: float = 0.0  # the standardised coefficient of one edge that is added


REAL_DESIGNS = {
    "real scans, random labels": RealDesign(),
    "real scans, three groups": RealDesign((20, 20, 20)),
    "real scans, one group's runs halved": RealDesign(halved=True),
    "real scans, 30% of one group's scans censored": RealDesign(censored=0.3),
    "real scans, 10 halved runs v 60": RealDesign((60, 10), halved=True),
    "real scans, a skewed confounder": RealDesign(confounded=True),
    "real scans, one edge of 0.2": RealDesign(effect=0.2),
}


def real_scan_cells(
    scans: list[np.ndarray], ages: np.ndarray, replicates: int, seed: int, n_jobs: int | None
) -> list[Cell]:
    """How often, in percent, `compare_edges` rejects in each of `REAL_DESIGNS`."""
    cells = []
    for name, design in REAL_DESIGNS.items():
        flags = parallel_map(
            _real_flags,
            spawn_seeds(seed, replicates),
            common=(design, scans, ages),
            n_jobs=n_jobs,
            description=name,
            verbose=True,
            resumable=True,
        )
        metrics = ["any edge", "overall", "the true edge"][: 3 if design.effect else 2]
        cells += [
            mean_cell(name, "compare_edges", metric, 100.0 * values, ours=True)
            for metric, values in zip(metrics, np.transpose(flags), strict=False)
        ]
    return cells


def _real_flags(
    seed: int, design: RealDesign, scans: list[np.ndarray], ages: np.ndarray
) -> np.ndarray:
    rng = np.random.default_rng(seed)
    children = rng.choice(len(scans), sum(design.sizes), replace=False)
    regions = rng.choice(scans[0].shape[1], _REAL_REGIONS, replace=False)
    confounders = None
    if design.confounded:
        age = (ages - ages.mean()) / ages.std()
        children = children[np.argsort(age[children] + rng.standard_normal(len(children)))]
        confounders = np.exp(2 * age[children, None])
    groups = np.repeat(np.arange(len(design.sizes)), design.sizes)
    series: list[Any] = [scans[child][:, regions] for child in children]
    for k in np.flatnonzero(groups == groups[-1]):
        series[k] = _treated(series[k], design, rng)
    test = compare_edges(
        series,
        groups,
        confounders=confounders,
        n_permutations=_EDGE_PERMUTATIONS,
        random_state=int(rng.integers(2**31)),
        n_jobs=1,
    )
    assert test.overall_p_ is not None
    found = test.significant_
    return np.array([found.any(), test.overall_p_ <= test.level, found[0, 1]])


def _treated(scans: np.ndarray, design: RealDesign, rng: np.random.Generator) -> Any:
    scans = scans.copy()
    scans[1:, 1] += design.effect * scans[:, 1].std() / scans[:, 0].std() * scans[:-1, 0]
    if design.halved:
        scans = scans[: len(scans) // 2]
    if design.censored:
        return Runs([scans], [rng.random(len(scans)) < design.censored])
    return scans

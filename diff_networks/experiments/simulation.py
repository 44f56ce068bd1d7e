"""The paper's simulation: Tables 1 and 2, and Figures 2 and 3."""

import argparse
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from diff_networks.baselines.sdncmv import sdncmv
from diff_networks.baselines.t_test import t_test_p_values
from diff_networks.baselines.zhu_li import zhu_li
from diff_networks.experiments.methods import DEFAULT, fit_tests_only, joint_variants
from diff_networks.experiments.recovery import METRICS, best_rates, precision_recall, rates
from diff_networks.features.measures import MEASURES, edge_values, shrunk_correlation
from diff_networks.features.whitening import temporal_whitener
from diff_networks.inference import benjamini_hochberg
from diff_networks.prediction.ensemble import fit_ensemble
from diff_networks.simulate import SimulatedCohort, simulate_cohort
from diff_networks.solver.problem import make_sample
from shared.parallel import parallel_map, spawn_seeds
from shared.reproduce import Cell, Run, mean_cell

OVERLAPS = {
    "40/40/40": (0.40, 0.40, 0.40),
    "40/38/36": (0.40, 0.38, 0.36),
    "40/36/32": (0.40, 0.36, 0.32),
}
NOTE = (
    "Percent, at sites 1 to 3. A method's plain name stands for the threshold that maximises TPR + "
    "TDR, which needs the truth; Non-Convex and the jointconn default have no such threshold. "
    "JLMDN is the problem that the authors' solver works on, 'as printed' the paper's objective "
    "with gamma = 10, and 'convex' its limit for large gamma."
)
# Results by setting and method: rates (sites, METRICS), or curves (sites, 2, points).
Results = dict[str, dict[str, np.ndarray]]


@dataclass(frozen=True)
class Plan:
    """What one replicate computes."""

    graph: str
    settings: tuple[str, ...] = tuple(OVERLAPS)
    n_bootstraps: int = 100


def add_graph_argument(parser: argparse.ArgumentParser) -> None:
    """The paper's text describes a ring, but its numbers fit cliques."""
    parser.add_argument(
        "--graph", choices=["cliques", "ring"], default="cliques", help="default: cliques"
    )


def run_replicates(run: Run, graph: str) -> list[dict[str, Results]]:
    """Each replicate's "rates" and "curves". A quick run has the first setting only."""
    plan = Plan(graph, ("40/40/40",), 30) if run.quick else Plan(graph)
    seeds = spawn_seeds(run.seed, run.replicates)
    return parallel_map(
        replicate, seeds, (plan,), run.jobs, "replicates", True, "processes", resumable=True
    )


def replicate(seed: int, plan: Plan) -> dict[str, Results]:
    """Run every method in every setting. What settings have in common is computed once."""
    shared = _SharedWork(plan.n_bootstraps, seed)
    found: dict[str, Results] = {"rates": {}, "curves": {}}
    for setting in plan.settings:
        cohort = simulate_cohort(plan.graph, OVERLAPS[setting], random_state=seed)
        truth = edge_values(cohort.truth)
        scored, curves = found["rates"].setdefault(setting, {}), {}
        for method, score, rule, declared in _estimates(cohort, shared):
            curves[method] = np.array([*map(precision_recall, truth, score)])
            if rule:
                scored[method] = np.array([*map(best_rates, truth, score)])
            scored[f"{method}, {rule}" if rule else method] = np.array(
                [*map(rates, truth, declared)]
            )
        found["curves"][setting] = curves
    return found


def table_cells(replicates: list[dict[str, Results]]) -> list[Cell]:
    """Mean rates by setting, method and site. Variants of JLMDN stand beside its published row."""
    cells = []
    for setting, methods in replicates[0]["rates"].items():
        for method in methods:
            values = np.array([each["rates"][setting][method] for each in replicates])
            rival = (setting, "JLMDN") if _rivals_jlmdn(method) else None
            for site, k in np.ndindex(values.shape[1:]):
                metric = f"{METRICS[k]} {site + 1}"
                cell = mean_cell(setting, method, metric, values[:, site, k], rival)
                cells += [cell] if cell.n else []
    return cells


def mean_curves(replicates: list[dict[str, Results]]) -> Results:
    """The precision-recall curves, averaged at equal ranks of the threshold."""
    return {
        setting: {
            method: np.nanmean([each["curves"][setting][method] for each in replicates], axis=0)
            for method in methods
        }
        for setting, methods in replicates[0]["curves"].items()
    }


def _rivals_jlmdn(method: str) -> bool:
    return method in ("JLMDN as printed", "JLMDN convex", DEFAULT)


def _estimates(
    cohort: SimulatedCohort, shared: "_SharedWork"
) -> Iterator[tuple[str, np.ndarray, str, np.ndarray]]:
    """Each method's scores (sites, edges), and the edges that it declares without the truth.

    Where that rule has a name, the method's plain name stands for the best threshold.
    """
    sites = [shared.site(cohort, site) for site in np.unique(cohort.sites)]
    features = np.vstack([site.features for site in sites])
    sample = make_sample(features, cohort.y, cohort.sites - 1)
    for method, settings in joint_variants(len(sites), None).items():
        frequency = fit_ensemble(sample, settings, shared.n_bootstraps, shared.seed)[0].frequency()
        yield method, frequency, "tau 0.5", frequency > 0.5
    frequency = np.array([site.sdncmv for site in sites])
    yield "SDNCMV", frequency, "tau 0.5", frequency > 0.5
    difference = np.array([site.zhu_li for site in sites])
    yield "Non-Convex", difference, "", difference > 0
    p = t_test_p_values(features, cohort.y, cohort.sites)
    yield "t test", -np.log(p), "FDR 0.05", benjamini_hochberg(p.ravel()).reshape(p.shape) <= 0.05
    fit = fit_tests_only(cohort, shared.seed)
    yield DEFAULT, -np.log(edge_values(fit.q_values_)), "", edge_values(fit.differential_)


@dataclass(frozen=True)
class _Site:
    features: np.ndarray
    sdncmv: np.ndarray
    zhu_li: np.ndarray


class _SharedWork:
    """The networks of each group of subjects, and the baselines of each site, by their scans."""

    def __init__(self, n_bootstraps: int, seed: int) -> None:
        self.n_bootstraps, self.seed = n_bootstraps, seed
        self._groups: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}
        self._sites: dict[bytes, _Site] = {}

    def site(self, cohort: SimulatedCohort, site: int) -> _Site:
        series, y = np.array(cohort.series)[cohort.sites == site], cohort.y[cohort.sites == site]
        key = hashlib.sha256(series.tobytes()).digest()
        if key not in self._sites:
            groups = [self._group(series[y == label]) for label in (1, 0)]
            features, correlations = map(np.concatenate, zip(*groups, strict=True))
            controls, cases = zhu_li(correlations, y, series.shape[1], self.seed)
            frequency = sdncmv(features, y, self.n_bootstraps, self.seed).frequency()[0]
            self._sites[key] = _Site(features, frequency, np.abs(edge_values(cases - controls)))
        return self._sites[key]

    def _group(self, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        key = hashlib.sha256(series.tobytes()).digest()
        if key not in self._groups:
            centred = series - series.mean(axis=1, keepdims=True)
            white = temporal_whitener(list(centred)) @ centred
            self._groups[key] = (
                np.array([MEASURES["clime"](scans) for scans in white]),
                np.array([shrunk_correlation(scans, 0.0) for scans in white]),
            )
        return self._groups[key]

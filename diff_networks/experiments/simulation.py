"""The paper's simulation: Tables 1 and 2, and Figures 2 and 3."""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import false_discovery_control

from diff_networks.baselines import zhu_li
from diff_networks.experiments.generator import GENERATORS, N_SCANS
from diff_networks.experiments.methods import DEFAULT, default_q_values, joint_variants
from diff_networks.experiments.recovery import METRICS, best_rates, precision_recall, rates
from diff_networks.experiments.sites import LABELS, Site, draw_sites
from diff_networks.features.measures import edge_values
from diff_networks.prediction.ensemble import fit_ensemble
from diff_networks.solver.problem import make_sample
from shared.parallel import parallel_map, spawn_seeds
from shared.reproduce import Cell, Run, mean_cell
from shared.storage import record

# Each setting's sites, as (number, share of regions that differ). Sites are drawn alike, so the
# last two settings can have their 36% site in common.
OVERLAPS = {
    "40/40/40": ((0, 0.40), (1, 0.40), (2, 0.40)),
    "40/38/36": ((0, 0.40), (1, 0.38), (2, 0.36)),
    "40/36/32": ((0, 0.40), (2, 0.36), (1, 0.32)),
}
FIRST_SETTING = "40/40/40"
VARIANTS = ("JLMDN as printed", "JLMDN convex")
NON_CONVEX = "Non-Convex"
# Rows that are dear, and vary little beside their distance from any published cell, get only the
# first replicates.
FEWER_REPLICATES = {DEFAULT: 20, NON_CONVEX: 10, VARIANTS[0]: 10, VARIANTS[1]: 10}
# Non-Convex's curve: its group penalties, beside the smaller single penalty of its grid.
CURVE_PENALTIES = tuple((0.1, lam2) for lam2 in (1.6, 1.3, 1.0, 0.8, 0.6, 0.45, 0.3, 0.15, 0.05))
DIFFERS = "the paper's generator and tuning are unpublished, and its identical sites disagree"


@dataclass(frozen=True)
class Plan:
    """What the replicates of a table compute."""

    graph: str
    settings: tuple[str, ...] = tuple(OVERLAPS)
    n_bootstraps: int = 100
    generator: str = GENERATORS[0]


class Estimate(NamedTuple):
    """A method's scores (sites, edges), and the edges that it declares without the truth.

    Where that `rule` has a name, the method's plain name stands for the best threshold.
    """

    method: str
    score: np.ndarray
    declared: np.ndarray
    rule: str = ""


@record
@dataclass(frozen=True)
class Replicate:
    """By (setting, method): rates (sites, METRICS) and curves (sites, 2, points).

    `penalty_curve` is Non-Convex's (CURVE_PENALTIES, METRICS) at the first site, if it was run.
    """

    rates: dict[tuple[str, str], np.ndarray]
    curves: dict[tuple[str, str], np.ndarray]
    penalty_curve: np.ndarray | None


def add_generator_argument(parser: argparse.ArgumentParser) -> None:
    """The paper's numbers fit its first author's later code better than its own text."""
    parser.add_argument(
        "--generator", choices=GENERATORS, default=GENERATORS[0], help="default: %(default)s"
    )


def add_small_world_arguments(parser: argparse.ArgumentParser) -> None:
    """The paper's text describes a ring, but its numbers fit cliques."""
    add_generator_argument(parser)
    parser.add_argument(
        "--graph", choices=["cliques", "ring"], default="cliques", help="default: cliques"
    )


def table_note(run: Run, graph: str) -> str:
    """How to read the table."""
    origin = "the paper's text"
    if run.args.generator != "text":
        origin = "the first author's later code, which we infer to be the paper's"
    return (
        f"Graph: {graph}. Generator: {origin}. Percent, at sites 1 to 3. A method's plain name "
        "stands for the threshold that maximises TPR + TDR, which needs the truth; Non-Convex and "
        "the jointconn default have no such threshold. JLMDN is the problem that the authors' "
        "solver works on, 'as printed' the paper's objective with gamma = 10, and 'convex' its "
        f"limit for large gamma. Those two and Non-Convex use the first "
        f"{FEWER_REPLICATES[NON_CONVEX]} replicates, and the default {FEWER_REPLICATES[DEFAULT]}."
    )


def run_replicates(run: Run, graph: str) -> list[Replicate]:
    """The replicates of one table. A quick run has the first setting only."""
    settings = (FIRST_SETTING,) if run.quick else tuple(OVERLAPS)
    plan = Plan(graph, settings, generator=run.args.generator)
    tasks = list(enumerate(spawn_seeds(run.seed, run.replicates)))
    return parallel_map(
        replicate, tasks, (plan,), run.jobs, "replicates", True, "processes", resumable=True
    )


def replicate(task: tuple[int, int], plan: Plan) -> Replicate:
    """Run the methods in every setting. `task` is the replicate's position and its seed."""
    position, seed = task
    skipped = {method for method, most in FEWER_REPLICATES.items() if position >= most}
    wanted = {key for setting in plan.settings for key in OVERLAPS[setting]}
    drawn = draw_sites(plan.generator, plan.graph, wanted, plan.n_bootstraps, seed)

    found, curves = {}, {}
    for setting in plan.settings:
        sites = [drawn[key] for key in OVERLAPS[setting]]
        left_out = skipped if setting == FIRST_SETTING else {*skipped, *VARIANTS}
        estimates = _estimates(sites, left_out, plan.n_bootstraps, seed)
        truth = [site.truth for site in sites]
        for method, score, declared, rule in estimates:
            curves[setting, method] = np.array([*map(precision_recall, truth, score)])
            if rule:
                found[setting, method] = np.array([*map(best_rates, truth, score)])
            row = f"{method}, {rule}" if rule else method
            found[setting, row] = np.array([*map(rates, truth, declared)])
    if NON_CONVEX in skipped:
        return Replicate(found, curves, None)
    first = drawn[OVERLAPS[FIRST_SETTING][0]]  # it is in every setting
    fits = zhu_li.precision_path(first.correlations, LABELS, N_SCANS, CURVE_PENALTIES)
    along = [rates(first.truth, edge_values(cases != controls)) for controls, cases in fits]
    return Replicate(found, curves, np.array(along))


def table_cells(replicates: list[Replicate]) -> list[Cell]:
    """Mean rates by setting, method and site. Variants of JLMDN stand beside its published row."""
    cells = []
    for key in replicates[0].rates:
        setting, method = key
        values = np.array([each.rates[key] for each in replicates if key in each.rates])
        ours, variant = method == DEFAULT, method in VARIANTS
        rival = (setting, "JLMDN") if ours or variant else None
        for site, k in np.ndindex(values.shape[1:]):
            scores, metric = values[:, site, k], f"{METRICS[k]} {site + 1}"
            cell = mean_cell(setting, method, metric, scores, rival, ours=ours, variant=variant)
            if cell.n:
                cells.append(cell)
    return cells


def mean_curves(replicates: list[Replicate]) -> dict[str, np.ndarray]:
    """Precision and recall by "setting|method", averaged at equal ranks; and "penalty_curve"."""
    means = {}
    for key in replicates[0].curves:
        curves = [each.curves[key] for each in replicates if key in each.curves]
        means["|".join(key)] = np.ma.masked_invalid(curves).mean(axis=0).filled(np.nan)
    along = [each.penalty_curve for each in replicates if each.penalty_curve is not None]
    return means | {"penalty_curve": np.mean(along, axis=0)}


def _estimates(
    sites: list[Site], left_out: set[str], n_bootstraps: int, seed: int
) -> Iterator[Estimate]:
    y, site = np.tile(LABELS, len(sites)), np.repeat(np.arange(len(sites)), len(LABELS))
    sample = make_sample(np.vstack([each.clime for each in sites]), y, site)
    for method, settings in joint_variants(len(sites), None).items():
        if method not in left_out:
            frequency = fit_ensemble(sample, settings, n_bootstraps, seed)[0].frequency()
            yield Estimate(method, frequency, frequency > 0.5, "tau 0.5")
    frequency = np.array([each.sdncmv for each in sites])
    yield Estimate("SDNCMV", frequency, frequency > 0.5, "tau 0.5")
    if NON_CONVEX not in left_out:
        difference = np.array([each.non_convex for each in sites])
        yield Estimate(NON_CONVEX, difference, difference > 0)
    p = np.array([each.t_test for each in sites])
    q = false_discovery_control(p.ravel()).reshape(p.shape)
    yield Estimate("t test", -np.log(p), q <= 0.05, "FDR 0.05")
    if DEFAULT not in left_out:
        series = [scans for each in sites for group in each.groups for scans in group.series]
        q = default_q_values(series, y, site, None, seed)[:-1]
        yield Estimate(DEFAULT, -np.log(q), q <= 0.05)

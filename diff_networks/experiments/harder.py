"""Settings that the paper's simulation lacks, and cohorts with no effect at all."""

import warnings
from typing import Any

import numpy as np
from scipy.stats import false_discovery_control

from diff_networks.baselines.t_test import t_test_p_values
from diff_networks.estimators import JointDifferentialNetworks
from diff_networks.experiments.methods import DEFAULT, default_q_values
from diff_networks.experiments.recovery import best_rates, rates
from diff_networks.features.measures import edge_values
from diff_networks.simulate import simulate_cohort
from shared.errors import DataWarning
from shared.reproduce import Cell, mean_cell

SETTINGS: dict[str, dict[str, Any]] = {
    "weak effects": {"effect": 0.45},
    "weak effects, same sign": {"effect": 0.45, "same_values": True},
    "one site only": {"effect": 0.6, "shares": (0.4, 0.0, 0.0), "same_values": True},
    "confounder tied to the label": {"confounding": 1.5},
    "ring": {"graph": "ring"},
}
NULLS: dict[str, dict[str, Any]] = {
    "no effect": {"effect": 0.0},
    "no effect, one site": {"effect": 0.0, "shares": (0.0,)},
    "no effect, a confounder": {"effect": 0.0, "confounding": 1.5},
}
# The level does not depend on their number.
NULL_PERMUTATIONS = 199
METRICS = ("TPR", "TDR", "false edges", "best TPR", "best TDR")


def recovery_replicate(seed: int) -> dict[str, dict[str, np.ndarray]]:
    """METRICS over all sites together, by setting and method. All share the default features."""
    found: dict[str, dict[str, np.ndarray]] = {}
    for setting, options in SETTINGS.items():
        cohort = simulate_cohort(random_state=seed, **options)
        fit = JointDifferentialNetworks(predictor="ensemble", overall=False, random_state=seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # simulated classes mostly separate
            fit.fit(cohort.series, cohort.y, cohort.sites, cohort.confounders)
        features = fit.transformer_.transform(cohort.series, cohort.sites)
        truth, frequency = edge_values(cohort.truth), edge_values(fit.edge_frequency_)
        apart = false_discovery_control(t_test_p_values(features, cohort.y, cohort.sites).ravel())
        merged = false_discovery_control(t_test_p_values(features, cohort.y, 0 * cohort.sites)[0])
        merged = np.tile(merged, len(truth))
        estimates = {
            DEFAULT: (1 - edge_values(fit.q_values_), edge_values(fit.differential_)),
            "ensemble, tau 0.5": (frequency, frequency > 0.5),
            "t test per site, FDR 0.05": (1 - apart, apart <= 0.05),
            "t test of merged sites, FDR 0.05": (1 - merged, merged <= 0.05),
        }
        found[setting] = {
            method: _scores(truth.ravel(), score.ravel(), declared.ravel())
            for method, (score, declared) in estimates.items()
        }
    return found


def _scores(truth: np.ndarray, score: np.ndarray, declared: np.ndarray) -> np.ndarray:
    false_edges = np.count_nonzero(declared & ~truth)
    return np.array([*rates(truth, declared)[::2], false_edges, *best_rates(truth, score)[::2]])


def recovery_cells(replicates: list[dict[str, dict[str, np.ndarray]]]) -> list[Cell]:
    """Means over the replicates."""
    cells = [
        mean_cell(setting, method, metric, [each[setting][method][k] for each in replicates])
        for setting, methods in replicates[0].items()
        for method in methods
        for k, metric in enumerate(METRICS)
    ]
    return [cell for cell in cells if cell.n]


def null_replicate(seed: int) -> dict[str, list[bool]]:
    """By setting: whether any site reports an edge, and whether the test of a common shift does."""
    found = {}
    for setting, options in NULLS.items():
        cohort = simulate_cohort(random_state=seed, **options)
        q = default_q_values(
            cohort.series, cohort.y, cohort.sites - 1, cohort.confounders, seed, NULL_PERMUTATIONS
        )
        found[setting] = [bool(family.min() <= 0.05) for family in (q[:-1], q[-1])]
    return found


def null_cells(replicates: list[dict[str, list[bool]]]) -> list[Cell]:
    """The percentage of cohorts that report an edge."""
    return [
        mean_cell(setting, DEFAULT, metric, [100.0 * each[setting][k] for each in replicates])
        for setting in NULLS
        for k, metric in enumerate(("any edge at any site", "any common shift"))
    ]

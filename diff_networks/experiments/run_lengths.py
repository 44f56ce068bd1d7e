"""False edges on real scans with random labels, where the cases' runs are shorter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from diff_networks.features.subjects import Measured, measure_subjects
from diff_networks.features.transformer import SubjectNetworks
from diff_networks.inference import permutation_tests
from diff_networks.solver.problem import make_sample
from shared.datasets import adhd200
from shared.reproduce import Cell, mean_cell
from shared.series import Cohort, Runs, as_cohort

N_SUBJECTS, N_PERMUTATIONS = 70, 199
CENSORED_SHARE = 0.3
# The number of cases, and what is done to their runs.
DESIGNS = {
    "equal runs": (35, "whole"),
    "cases' runs 4% shorter": (35, "trimmed"),
    "cases' runs halved": (35, "halved"),
    "30% of cases' scans censored": (35, "censored"),
    "10 halved runs against 60": (10, "halved"),
}
# By measure, and then by what was done to the runs.
Networks = dict[str, dict[str, Measured]]


def measure_children(kinds: Sequence[str], seed: int, n_jobs: int) -> Networks:
    """Measure each child of the Peking site in each way, once for all draws."""
    cohort, table = adhd200.jlmdn_cohort()
    runs = [subject.stacked() for subject in cohort.take(table["site"] == "Peking")]
    rng = np.random.default_rng(seed)
    versions: dict[str, Cohort] = {
        "whole": as_cohort(runs),
        "trimmed": as_cohort([run[: round(0.96 * len(run))] for run in runs]),
        "halved": as_cohort([run[: len(run) // 2] for run in runs]),
        "censored": as_cohort(
            [Runs([run], [rng.random(len(run)) < CENSORED_SHARE]) for run in runs]
        ),
    }
    return {
        kind: {
            name: measure_subjects(own, kind, True, None, n_jobs) for name, own in versions.items()
        }
        for kind in kinds
    }


def draw(seed: int, networks: Networks) -> dict[tuple[str, str], bool]:
    """By design and measure, whether any edge passes 5%. The estimator's refusals are bypassed."""
    found = {}
    for kind, versions in networks.items():
        chosen = np.random.default_rng(seed).permutation(len(versions["whole"].ids))[:N_SUBJECTS]
        for design, (n_cases, version) in DESIGNS.items():
            y = (np.arange(N_SUBJECTS) < n_cases).astype(int)
            parts = [
                versions[version].values[chosen[:n_cases]],
                versions["whole"].values[chosen[n_cases:]],
            ]
            measured = replace(versions["whole"].take(chosen), values=np.concatenate(parts))
            sample = make_sample(SubjectNetworks(kind).fit_transform(measured), y, 0 * y)
            found[design, kind] = permutation_tests(sample, N_PERMUTATIONS, seed).q[0].min() <= 0.05
    return found


def level_cells(draws: list[dict[tuple[str, str], bool]]) -> list[Cell]:
    """The percentage of draws that report an edge."""
    return [
        mean_cell(*key, "any edge", [100.0 * each[key] for each in draws])
        for key in sorted(draws[0], key=lambda key: list(DESIGNS).index(key[0]))
    ]

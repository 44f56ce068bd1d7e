"""The variants of the joint model that the experiments compare."""

from typing import Any

import numpy as np

from diff_networks.features.transformer import SubjectNetworks
from diff_networks.inference import permutation_tests
from diff_networks.solver.problem import Settings, make_sample
from shared.parallel import spawn_seeds

PAPER_GAMMA = 10.0
DEFAULT = "jointconn default"


def authors_settings(n_sites: int, n_screened: int | None) -> Settings:
    """The problem that the first round of the authors' solver minimises, for gamma = 10.

    That solver drops the weights of iteratively reweighted least squares, which multiplies the
    loss by 4, and it scales the group penalty by a site's share of the subjects.
    """
    each = 4 * PAPER_GAMMA
    return Settings(each * n_sites, n_screened, least_squares=True, gamma_each=each)


def joint_variants(n_sites: int, n_screened: int | None) -> dict[str, Settings]:
    """The authors' problem, the objective as the paper prints it, and its convex limit."""
    return {
        "JLMDN": authors_settings(n_sites, n_screened),
        "JLMDN as printed": Settings(PAPER_GAMMA, n_screened),
        "JLMDN convex": Settings(np.inf, n_screened),
    }


def default_q_values(
    series: Any,
    y: np.ndarray,
    site: np.ndarray,
    confounders: np.ndarray | None,
    seed: int,
    n_permutations: int = 1000,
) -> np.ndarray:
    """The default model's q-values (sites + 1, edges), without the ensemble that they do not use.

    `site` numbers the sites from 0. The last row is the test of a common shift.
    """
    edges = SubjectNetworks().fit_transform(series, sites=site)
    sample = make_sample(edges, y, site, confounders)
    return permutation_tests(sample, n_permutations, spawn_seeds(seed, 2)[1]).q

"""The variants of the joint model that the experiments compare."""

import warnings
from typing import Any

import numpy as np

from diff_networks.estimators import JointDifferentialNetworks
from diff_networks.simulate import SimulatedCohort
from diff_networks.solver.problem import Settings
from shared.errors import DataWarning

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


def fit_quietly(cohort: SimulatedCohort, **options: Any) -> JointDifferentialNetworks:
    """Fit without the warning that the classes separate, as simulated ones mostly do."""
    model = JointDifferentialNetworks(predictor="ensemble", **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return model.fit(cohort.series, cohort.y, cohort.sites, cohort.confounders)


def fit_tests_only(cohort: SimulatedCohort, seed: int, **options: Any) -> JointDifferentialNetworks:
    """The default `differential_`, which does not depend on the ensemble, with a token ensemble."""
    return fit_quietly(cohort, n_bootstraps=1, lam1=1.0, lam2=1.0, random_state=seed, **options)

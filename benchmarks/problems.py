"""The benchmark problems as plain arrays, each with a bound on its optimum."""

from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import linprog

from benchmarks import judges, ours
from diff_networks.features.dens import dens_clime, perturbed
from diff_networks.features.measures import fisher_partial
from granger_joint.moments import lagged_moments
from granger_joint.penalties.common import CommonPenalty
from granger_joint.simulate import simulate
from granger_joint.solver.problem import Problem as GrangerProblem
from shared.datasets import adhd200
from shared.parallel import parallel_map

Problem = dict[str, Any]

SUBJECT = "0010023"
PENALTY = 0.1


def common(real: bool) -> Problem:
    """Convex CGN with adaptive weights, on the paper's grid of 30 penalties."""
    if real:
        subjects = [subject.segments for subject in adhd200.granger_cohort()[0]][:18]
    else:
        subjects = [(series,) for series in simulate(random_state=0).series]
    moments = lagged_moments(subjects, order=1)
    prepared = GrangerProblem(moments, CommonPenalty(), 1.0, True)
    problem: Problem = {
        "kind": "common",
        **vars(moments),
        "variance": np.einsum("kii->i", moments.outer),
        "weights": prepared.weights[0].reshape(moments.outer.shape[1:]),
        "lams": prepared.critical()[0] * np.logspace(0, -6, 30),
    }
    return problem | {
        "bound": judges.common_bound(problem, ours.common(problem, 1)(1e-11).solution)
    }


def glasso(filtered: bool = False, fusion: float = 0.0) -> Problem:
    problem: Problem = {"kind": "glasso", "S": _correlation(filtered), "lam": PENALTY}
    problem |= {"fusion": fusion, "n_pairs": 54 if fusion else 0}
    return problem | {
        "bound": judges.glasso_bound(problem, ours.glasso(problem, 1)(1e-10).solution)
    }


def clime(dens: bool) -> Problem:
    """The matrix of the JLMDN pipeline, at a fixed penalty or at the one its rule chooses."""
    covariance = perturbed(_correlation(filtered=False))
    lam, n = dens_clime(covariance)[1] if dens else PENALTY, len(covariance)
    rows = np.block([[covariance, -covariance], [-covariance, covariance]])
    optima = [
        linprog(np.ones(2 * n), rows, lam + np.concatenate([unit, -unit])).fun for unit in np.eye(n)
    ]
    return {"kind": "clime", "S": covariance, "lam": lam, "bound": np.array(optima)}


def logistic(single_share: float) -> Problem:
    """The 1,000 screened edges of the 370 children: 30 penalties down to 5% of the largest."""
    features, y, site = _screened_features()
    sites = np.eye(2)[site]
    descent = features.T @ (sites * (y - (y @ sites / sites.sum(axis=0))[site])[:, None]) / len(y)
    lams = np.linalg.norm(descent, axis=1).max() * np.geomspace(1, 0.05, 30)
    problem: Problem = {"kind": "logistic", "X": features, "y": y, "site": site}
    problem |= {"group_lams": (1 - single_share) * lams, "single_lams": single_share * lams}
    reference = ours.logistic(problem, 1)(1e-9).solution
    return problem | {"bound": judges.logistic_bound(problem, reference)}


def _correlation(filtered: bool) -> np.ndarray:
    return np.corrcoef(adhd200.read_run(SUBJECT, filtered=filtered), rowvar=False)


def _features(scans: np.ndarray) -> np.ndarray:
    return fisher_partial(dens_clime(perturbed(np.corrcoef(scans, rowvar=False)))[0])


@cache
def _screened_features() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    cohort, table = adhd200.jlmdn_cohort()
    scans = [subject.stacked() for subject in cohort]
    features = np.array(parallel_map(_features, scans, n_jobs=-1, resumable=True))
    y, site = table["label"].to_numpy(dtype=float), (table["site"] == "Peking").to_numpy(dtype=int)
    varies = np.all([features[site == m].std(axis=0) > 0 for m in (0, 1)], axis=0)
    features, evidence = features[:, varies], np.zeros(varies.sum())
    for rows in (site == 0, site == 1):
        features[rows] = (features[rows] - features[rows].mean(axis=0)) / features[rows].std(axis=0)
        evidence += (y[rows] @ features[rows]) ** 2 / rows.sum()
    return np.ascontiguousarray(features[:, np.argsort(-evidence)[:1000]]), y, site

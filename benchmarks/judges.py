"""How far a solution is from optimal, by code that no solver owns. NumPy only.

Each kind of problem has its objective, and a lower bound on the optimum from weak duality. The
bound is valid whichever solution it was built from, so a poor reference can only make every solver
look worse.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

Problem = Mapping[str, Any]

# The excess over the bound that counts as solved: a duality gap for the graphical lasso, and a
# share of the objective for the rest.
ACCURACY = {"common": 1e-6, "glasso": 1e-4, "clime": 1e-7, "logistic": 1e-6}


def excess(problem: Problem, solution: np.ndarray, targets: np.ndarray | None = None) -> float:
    """The worst over a path. `targets` are the regions that a Granger solution covers."""
    kind, bound = str(problem["kind"]), problem["bound"]
    if kind == "common":
        targets = np.arange(bound.shape[1]) if targets is None else targets
        value = common_objective(problem, solution, targets).sum(axis=1)
        worst = np.max(value / bound[:, targets].sum(axis=1) - 1)
    elif kind == "glasso":
        worst = glasso_objective(problem, solution) - bound
    elif kind == "clime":
        residual = np.abs(problem["S"] @ solution - np.eye(len(solution))).max()
        worst = max(residual - problem["lam"], np.max(np.abs(solution).sum(axis=0) / bound - 1))
    else:
        worst = np.max(logistic_objective(problem, solution) / bound - 1)
    return float(worst) if np.isfinite(worst) else np.inf


def common_objective(problem: Problem, path: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """By penalty and target, for a `path` of shape (penalties, models, sources, targets)."""
    half_gradient = 0.5 * problem["gram"] @ path - problem["cross"][..., targets]
    loss = 0.5 * problem["variance"][targets] + (path * half_gradient).sum(axis=(1, 2))
    sizes = (problem["weights"][:, targets] * np.linalg.norm(path, axis=1)).sum(axis=1)
    return loss + problem["lams"][:, None] * sizes


def common_bound(problem: Problem, path: np.ndarray) -> np.ndarray:
    """The dual objective at the residuals, scaled to be feasible."""
    gram, cross, weights = problem["gram"], problem["cross"], problem["weights"]
    path, own = path.copy(), np.arange(len(weights))
    path[..., own, own] += (cross - gram @ path)[..., own, own] / gram[:, own, own]
    descent = cross - gram @ path
    ratios = np.linalg.norm(descent, axis=1) / np.where(weights > 0, weights, np.inf)
    scale = 1 / np.maximum(ratios.max(axis=1) / problem["lams"][:, None], 1)
    response = problem["variance"] - (path * cross).sum(axis=(1, 2))
    squares = response - (path * descent).sum(axis=(1, 2))
    return scale * response - 0.5 * scale**2 * squares


def glasso_objective(problem: Problem, precision: np.ndarray) -> float:
    """Left regions are at even positions, each followed by its homologue."""
    precision = (precision + precision.T) / 2
    eigenvalues = np.linalg.eigvalsh(precision)
    if eigenvalues[0] <= 0:
        return np.inf
    left, right = _hemispheres(problem)
    penalty = problem["lam"] * np.abs(precision).sum()
    penalty += problem["fusion"] * np.abs(precision[left] - precision[right]).sum()
    return float(np.vdot(problem["S"], precision) - np.log(eigenvalues).sum() + penalty)


def glasso_bound(problem: Problem, precision: np.ndarray) -> float:
    """Split `inverse - S` into a part within each penalty's bounds."""
    lam, shift = problem["lam"], np.linalg.inv(precision) - problem["S"]
    left, right = _hemispheres(problem)
    fused = np.zeros_like(shift)
    fused[left] = np.clip((shift[left] - shift[right]) / 2, -problem["fusion"], problem["fusion"])
    fused[right] = -fused[left]
    eigenvalues = np.linalg.eigvalsh(problem["S"] + fused + np.clip(shift - fused, -lam, lam))
    return float(np.log(eigenvalues).sum() + len(shift))


def _hemispheres(problem: Problem) -> tuple[Any, Any]:
    left = 2 * np.arange(problem["n_pairs"])
    return np.ix_(left, left), np.ix_(left + 1, left + 1)


def logistic_objective(problem: Problem, path: np.ndarray) -> np.ndarray:
    """By penalty, for a `path` of shape (penalties, 1 + edges, sites), intercepts first."""
    loss = np.logaddexp(0, (1 - 2 * problem["y"]) * _logits(problem, path)).mean(axis=1)
    groups = np.linalg.norm(path[:, 1:], axis=2).sum(axis=1)
    singles = np.abs(path[:, 1:]).sum(axis=(1, 2))
    return loss + problem["group_lams"] * groups + problem["single_lams"] * singles


def logistic_bound(problem: Problem, path: np.ndarray) -> np.ndarray:
    """The entropy of the fitted probabilities, moved towards the labels until feasible."""
    y, sites = problem["y"], np.eye(path.shape[2])[problem["site"]]
    bounds = []
    for coef, group, single in zip(
        path, problem["group_lams"], problem["single_lams"], strict=True
    ):
        residual = _exact_residual(problem, coef, group, single)
        descent = np.abs(problem["X"].T @ (sites * residual[:, None])) / len(y)
        low, high = 0.0, 1.0
        for _ in range(50):
            middle = (low + high) / 2
            longest = np.linalg.norm(np.maximum(middle * descent - single, 0), axis=1).max()
            low, high = (middle, high) if longest <= group else (low, middle)
        wrong = np.abs(low * residual)
        bounds.append(-np.mean(wrong * np.log(wrong) + (1 - wrong) * np.log1p(-wrong)))
    return np.array(bounds)


def _exact_residual(problem: Problem, coef: np.ndarray, group: float, single: float) -> np.ndarray:
    """Newton steps on the non-zeros, since a dual point's residuals must sum to zero by site."""
    y, (variable, site) = problem["y"], np.nonzero(np.abs(coef) > 1e-7)
    columns = np.column_stack([np.ones(len(y)), problem["X"]])[:, variable]
    design, values = columns * (problem["site"][:, None] == site), coef[variable, site]
    together = (variable[:, None] == variable) & (variable > 0)
    for _ in range(4):
        fitted = 1 / (1 + np.exp(-design @ values))
        norms = np.where(variable > 0, np.sqrt(together @ values**2), np.inf)
        gradient = design.T @ (fitted - y) / len(y) + group * values / norms
        gradient += single * np.sign(values) * (variable > 0)
        hessian = (design.T * fitted * (1 - fitted)) @ design / len(y)
        unit = values / norms
        hessian += group * together * (np.eye(len(values)) - np.outer(unit, unit)) / norms
        values = values - np.linalg.solve(hessian, gradient)
    return y - 1 / (1 + np.exp(-design @ values))


def _logits(problem: Problem, path: np.ndarray) -> np.ndarray:
    by_site = path[:, :1] + problem["X"] @ path[:, 1:]
    return by_site[:, np.arange(len(problem["site"])), problem["site"]]

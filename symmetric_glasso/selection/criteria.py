"""Scores of a fit, lower being better: the information criteria and cross-validation."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from shared.errors import InputError
from symmetric_glasso.observations import Observations
from symmetric_glasso.selection.problem import Problem
from symmetric_glasso.solver import Solution, refit

CRITERIA = ("ebic", "bic", "cv")
N_FOLDS = 5
# A violation r moves a criterion by about n r^2 / 2, or for a held-out loss by a few n r.
REFIT_TOL, FOLD_TOL = 3e-3, 1e-3


class Criterion(Protocol):
    """Scores fits in turn, and may start each from the last.

    The result is one score, or one for each fold. NaN: it could not be computed.
    """

    def __call__(self, lam1: float, lam2: float, fit: Solution) -> list[float]: ...


@dataclass
class InformationCriterion:
    """eBIC of the maximum likelihood refit; gamma = 0 is BIC."""

    problem: Problem
    gamma: float

    def __post_init__(self) -> None:
        self._scores: dict[bytes, float] = {}
        self._start: Solution | None = None

    def __call__(self, lam1: float, lam2: float, fit: Solution) -> list[float]:
        symmetry = self.problem.method.symmetry
        structure = np.packbits([fit.precision != 0, symmetry.ties(fit.precision)]).tobytes()
        if structure not in self._scores:
            self._scores[structure] = self._score(fit)
        return [self._scores[structure]]

    def _score(self, fit: Solution) -> float:
        S, n, symmetry = self.problem.S, self.problem.n, self.problem.method.symmetry
        estimate = refit(S, symmetry, fit, REFIT_TOL, self._start)
        self._start = estimate if estimate.converged else None
        if not estimate.converged:
            return np.nan
        price = np.log(n) + 4 * self.gamma * np.log(len(S))
        # The likelihood is that of S (n - 1) / n, and tr(S K) = p at the refit.
        return n * estimate.loss(S) - len(S) + price * symmetry.degrees_of_freedom(fit.precision)


@dataclass
class CrossValidation:
    """n times the mean loss on held-out blocks of time. Each fold has weights of its own."""

    folds: list[tuple[Problem, np.ndarray]]
    n: float

    def __post_init__(self) -> None:
        self._starts: list[Solution | None] = [None] * len(self.folds)

    @classmethod
    def of(cls, problem: Problem, observations: Observations) -> "CrossValidation":
        n_rows = len(observations.rows)
        if n_rows < 2 * N_FOLDS:
            raise InputError(f"Cross-validation needs {2 * N_FOLDS} scans, and there are {n_rows}.")
        block = np.arange(n_rows) * N_FOLDS // n_rows
        folds = [
            (
                Problem(*observations.of_rows(block != fold), problem.method),
                observations.of_rows(block == fold)[0],
            )
            for fold in range(N_FOLDS)
        ]
        return cls(folds, problem.n)

    def __call__(self, lam1: float, lam2: float, fit: Solution) -> list[float]:
        scores = []
        for fold, (training, held_out) in enumerate(self.folds):
            solution = training.fit(lam1, lam2, FOLD_TOL, self._starts[fold])
            if not solution.converged:
                return [np.nan]
            self._starts[fold] = solution
            scores.append(self.n * solution.loss(held_out))
        return scores


def make_criterion(
    name: str, gamma: float, problem: Problem, observations: Observations
) -> Criterion:
    """Return the one of `CRITERIA` with this name. Only eBIC uses `gamma`."""
    if name == "cv":
        return CrossValidation.of(problem, observations)
    return InformationCriterion(problem, gamma if name == "ebic" else 0.0)

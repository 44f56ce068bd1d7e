"""One covariance matrix with its weights: the fits and the range of penalties that it has."""

from dataclasses import dataclass

import numpy as np

from symmetric_glasso.penalty import Symmetry
from symmetric_glasso.selection.weights import WEIGHTS
from symmetric_glasso.solver import Solution, minimise


@dataclass(frozen=True)
class Method:
    """The settings that every fold and resample of one analysis shares."""

    symmetry: Symmetry
    weights: str = "uniform"
    solver: str = "descent"
    max_iter: int | None = None


class Problem:
    """The symmetric graphical lasso of one covariance matrix, at any pair of penalties."""

    def __init__(self, S: np.ndarray, n: float, method: Method) -> None:
        self.S, self.n, self.method = S, n, method
        self.weights = WEIGHTS[method.weights](S, n, method.symmetry)

    def fit(self, lam1: float, lam2: float, tol: float, start: Solution | None = None) -> Solution:
        lasso, fusion = _times(lam1, self.weights.lasso), _times(lam2, self.weights.fusion)
        penalty = self.method.symmetry.penalty(lasso, fusion)
        return minimise(self.S, penalty, tol, self.method.solver, self.method.max_iter, start)

    def largest_lam1(self) -> float:
        """Return the lam1 from which there is no edge, whatever lam2 is."""
        penalised = np.triu(self.weights.lasso > 0, 1)
        return float((np.abs(self.S[penalised]) / self.weights.lasso[penalised]).max(initial=0.0))

    def largest_lam2(self) -> float:
        """Return the lam2 from which the fit is fully symmetric, if every entry is fused.

        With fewer kinds of symmetry it is only a guide.
        """
        symmetry = self.method.symmetry
        fused = symmetry.fused & (self.weights.fusion > 0)
        differences = np.abs(self.S - symmetry.mirrored(self.S))[fused] / 2
        return float((differences / self.weights.fusion[fused]).max(initial=0.0))


def _times(penalty: float, weights: np.ndarray) -> np.ndarray:
    """An infinite weight is a constraint even at penalty 0, and a zero weight stays free."""
    fixed = np.isinf(weights) | (weights == 0)
    return np.multiply(penalty, weights, out=weights.astype(float), where=~fixed)

"""The weights of given arrows that make the regions' residuals most nearly independent."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import Bounds, minimize

from granger_joint.same_scan.contrast import residual_entropy
from shared.kernels.jit import kernel
from shared.parallel.threads import split_range, thread_map

# With Gaussian series a pair's two arrows trade off freely. The ridge picks one solution, and
# moves a weight that the data do determine by about 0.2%.
RIDGE = 0.001
LARGEST_WEIGHT = 0.95  # keeps a loop of two arrows stable
_PIECE = 2**18  # values for one thread at a time: about a millisecond


@dataclass(frozen=True)
class Solution:
    coef: np.ndarray  # B, (target, source)
    negentropy: np.ndarray  # of each region's residual
    value: float  # of the objective
    converged: bool


class Objective:
    """sum_i (ln s_i - J_i) - ln |det(I - B)| + RIDGE |B|^2, in the weights of the `arrows`.

    s_i and J_i are the standard deviation and the negentropy of row i of (I - B) x. Up to a
    constant, the first two terms are the mutual information of those residuals.
    """

    def __init__(self, values: np.ndarray, correlation: np.ndarray, arrows: np.ndarray) -> None:
        self.values, self.correlation = values, correlation
        self.targets, self.sources = (np.ascontiguousarray(at) for at in np.nonzero(arrows))
        self.bounds = np.searchsorted(self.targets, np.arange(len(arrows) + 1))
        self.negentropy = np.zeros(len(arrows))
        self.pieces = split_range(len(arrows), max(1, _PIECE // values.shape[1]))

    def __call__(self, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """The value and the gradient."""
        gradient = np.empty(len(weights))
        problem = (self.values, self.correlation, self.bounds, self.sources, weights)

        def entropies(rows: slice) -> float:
            return _entropies(*problem, rows.start, rows.stop, gradient, self.negentropy)

        value = sum(thread_map(entropies, self.pieces))
        unmixing = np.eye(len(self.values), order="F")
        unmixing[self.targets, self.sources] = -weights
        factors, pivots, _ = lapack.dgetrf(unmixing, overwrite_a=True)
        value -= np.log(np.abs(factors.diagonal())).sum()
        inverse, _ = lapack.dgetri(factors, pivots, lwork=64 * len(factors), overwrite_lu=True)
        gradient += inverse[self.sources, self.targets]
        return value + RIDGE * weights @ weights, gradient + 2 * RIDGE * weights


def fit_weights(
    values: np.ndarray, correlation: np.ndarray, start: np.ndarray, tol: float, max_iter: int
) -> Solution:
    """Minimise over the arrows that are not zero in `start`, until no slope exceeds `tol`."""
    arrows = start != 0
    objective, coef = Objective(values, correlation, arrows), np.zeros(start.shape)
    if not arrows.any():
        value, _ = objective(coef[arrows])
        return Solution(coef, objective.negentropy, value, True)
    result = minimize(
        objective,
        np.clip(start[arrows], -LARGEST_WEIGHT, LARGEST_WEIGHT),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(-LARGEST_WEIGHT, LARGEST_WEIGHT),
        options={"maxiter": max_iter, "gtol": tol, "ftol": 0.0},
    )
    coef[arrows] = result.x
    step = np.clip(result.x - result.jac, -LARGEST_WEIGHT, LARGEST_WEIGHT) - result.x
    return Solution(coef, objective.negentropy, result.fun, bool(np.abs(step).max() <= tol))


@kernel
def _entropies(
    values: np.ndarray,
    correlation: np.ndarray,
    bounds: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    start: int,
    stop: int,
    gradient: np.ndarray,
    negentropy: np.ndarray,
) -> float:
    """Sum ln s - J over the targets from `start` to `stop`, and fill in their part of the rest."""
    total = 0.0
    for target in range(start, stop):
        first, size = bounds[target], bounds[target + 1] - bounds[target]
        members, row = np.empty(size + 1, np.int64), np.empty(size + 1)
        members[size], row[size] = target, 1.0
        for k in range(size):
            members[k], row[k] = sources[first + k], -weights[first + k]
        entropy, negentropy[target], slopes = residual_entropy(values, correlation, members, row)
        total += entropy
        for k in range(size):
            gradient[first + k] = -slopes[k]
    return total

"""What the solver, the path and the refit need to know of a penalty."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from granger_joint.refit import count_parameters, untied
from shared.errors import InputError

# Stands for an infinite weight; unlike infinity it can be multiplied by zero.
HUGE = 1e100


@dataclass
class Scratch:
    """Memory for a proximal map that has to iterate. One with a closed form ignores it."""

    dual: np.ndarray  # (Penalty.dual_blocks(K), order, edges), kept from call to call
    accuracy: float = 0.0
    final: bool = False  # this result may be returned: its zeros and ties must be exact


class Penalty(ABC):
    """A sum of terms `lam * sum(weight * size ** q)`, each size a norm of one edge's coefficients.

    A subclass gives `names`, `sizes` and `prox`. Adaptive weights, q = 1/2, the grid, warm starts,
    the refit and eBIC follow from those. Coefficients arrive as `(K, order, edges)`.
    """

    names: tuple[str, ...]  # the penalty parameters: one or two
    decades = 6.0  # as in the paper, the grid runs so many powers of ten down from its top
    compares_models = False  # if so, all models must be standardised by the same factors
    doubling_interval = 100  # solver="paper" at q = 1/2 doubles rho this often, as the authors do

    @abstractmethod
    def sizes(self, x: np.ndarray) -> list[np.ndarray]:
        """Return the penalised norms of `x`: for each term an array `(groups, edges)`."""

    @abstractmethod
    def prox(self, x: np.ndarray, thresholds: list[np.ndarray], scratch: Scratch) -> float | None:
        """Replace `x` by the minimiser of |z - x|^2 / 2 + sum(thresholds * sizes(z)).

        A map that iterates returns how far it may be from that minimiser.
        """

    def degree(self, term: int) -> int:
        """Return how a term's sizes grow with the coefficients: 1 for norms, 2 for squares."""
        return 1

    def per_term(self, lams: Sequence[float]) -> Sequence[float]:
        """Return the parameter that multiplies each term."""
        return lams

    def dual_blocks(self, models: int) -> int:
        """Return the length of `Scratch.dual`."""
        return 0

    def weights(self, pilot: np.ndarray, q: float, adaptive: bool) -> list[np.ndarray]:
        """Return each term's weights, 0 for self terms, from a `(K, order, n, n)` first fit."""
        penalised = 1.0 - np.eye(pilot.shape[-1]).ravel()
        sizes = self.sizes(by_edge(pilot))
        if not adaptive:
            return [np.ones_like(size) * penalised for size in sizes]
        return [np.maximum(size, 1.0 / HUGE) ** -q * penalised for size in sizes]

    def critical(self, gradient: np.ndarray, weights: list[np.ndarray]) -> list[float]:
        """Return the top of each parameter's grid, from the gradient at the empty network."""
        ratios = [
            float(np.max(size[weight > 0] / weight[weight > 0], initial=0.0))
            for size, weight in zip(self.sizes(by_edge(gradient)), weights, strict=True)
        ]
        return ratios[: len(self.names)]

    def pattern(self, coef: np.ndarray) -> np.ndarray:
        """Return the zeros and ties that the refit keeps, as described in `granger_joint.refit`."""
        return untied(np.asarray(coef.any(axis=1)))

    def degrees_of_freedom(
        self, labels: np.ndarray, shrunk: np.ndarray, refit: np.ndarray
    ) -> float:
        """Return the number of parameters that eBIC charges for."""
        return count_parameters(labels, refit.shape[1])

    def splitting(self, models: int) -> list[tuple[np.ndarray, int]]:
        """Describe each term as `(L, groups)`: its sizes are norms of equal parts of `L @ x`.

        Only `solver="paper"` needs this.
        """
        raise InputError(f'{type(self).__name__} does not work with solver="paper".')


def by_edge(coef: np.ndarray) -> np.ndarray:
    """View `(K, order, sources, targets)` as `(K, order, edges)`."""
    return coef.reshape(coef.shape[0], coef.shape[1], coef.shape[2] * coef.shape[3])


def across_models(x: np.ndarray) -> np.ndarray:
    """View `(K, order, edges)` so that each edge's lags in all models form one group."""
    return x.reshape(1, -1, x.shape[-1])

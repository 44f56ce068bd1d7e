"""One penalised least-squares problem, prepared once for a whole grid of penalties."""

from collections.abc import Sequence

import numpy as np

from granger_joint.moments import Moments
from granger_joint.penalties.base import HUGE, Penalty, by_edge
from granger_joint.refit import Refitter, untied

# Least squares is taken not to exist past this condition number of the scaled Gram matrix.
_MAX_CONDITION = 1e8


class Problem:
    """Minimise `sum_k |Y_k - A_k H_k|^2 / (2 N_k) + penalty(A)`.

    `gram`, `cross` and `thresholds` are in solver units, in which sources have unit variance and
    targets unit noise. That preconditions the solver and frees its tolerance of the data's units,
    without changing the solution. `unit[source, target]` converts coefficients back.
    """

    def __init__(self, moments: Moments, penalty: Penalty, q: float, adaptive: bool) -> None:
        self.moments, self.penalty, self.q = moments, penalty, q
        models, order, n, _ = self.shape = moments.shape
        self.empty, _ = Refitter(moments)(untied(np.zeros((models, n, n), dtype=bool)))

        source = np.sqrt(np.mean(moments.standard_deviation() ** 2, axis=0))
        noise = moments.residual_variance(self.empty).mean(axis=0)
        noise = np.sqrt(np.maximum(noise, 1e-6 * source**2))
        past = np.tile(source, order)
        self.unit = noise / source[:, None]
        self.gram = moments.gram / np.outer(past, past)
        self.cross = moments.cross / np.outer(past, noise)
        eigenvalues, self.eigenvectors = np.linalg.eigh(self.gram)
        self.eigenvalues = np.maximum(eigenvalues, 0.0)

        self.pilot, self.least_squares_exists = self._pilot()
        self.weights = penalty.weights(self.pilot, q, adaptive)
        self._scaled_weights = [
            weight * (self.unit ** (q * penalty.degree(term)) / noise**2).ravel()
            for term, weight in enumerate(self.weights)
        ]

    def _pilot(self) -> tuple[np.ndarray, bool]:
        """Fit by least squares, or by ridge regression the models that do not determine it."""
        width, n_samples = self.gram.shape[1], self.moments.n_samples
        values, vectors = self.eigenvalues, self.eigenvectors
        regular = (n_samples > width) & (values[:, 0] * _MAX_CONDITION > values[:, -1])
        # This ridge is the posterior mean when signal and noise have the same variance.
        ridge = np.where(regular, 0.0, values.mean(axis=1) * width / n_samples)
        rotated = vectors.transpose(0, 2, 1) @ self.cross / (values + ridge[:, None])[:, :, None]
        return (vectors @ rotated).reshape(self.shape) * self.unit, bool(regular.all())

    def critical(self) -> list[float]:
        """Return the paper's top of each parameter's grid; for q = 1 it empties the network."""
        return self.penalty.critical(self._gradient(), self.weights)

    def emptying(self) -> list[float]:
        """Return the same for the penalty's tangent at the first fit, the solver's start."""
        sizes = self.penalty.sizes(by_edge(self.pilot))
        tangent = [
            weight * self.q * np.maximum(size, 1.0 / HUGE) ** (self.q - 1.0)
            for weight, size in zip(self.weights, sizes, strict=True)
        ]
        return self.penalty.critical(self._gradient(), tangent)

    def _gradient(self) -> np.ndarray:
        gram, cross = self.moments.gram, self.moments.cross
        return (gram @ self.empty.reshape(cross.shape) - cross).reshape(self.shape)

    def thresholds(self, lams: Sequence[float]) -> list[np.ndarray]:
        """Return what multiplies each `size ** q`, in solver units."""
        factors = self.penalty.per_term(lams)
        return [lam * weight for lam, weight in zip(factors, self._scaled_weights, strict=True)]

    def objective(self, coef: np.ndarray, lams: Sequence[float]) -> float:
        """Return the objective at `coef` `(K, order, source, target)`."""
        sizes = self.penalty.sizes(by_edge(np.ascontiguousarray(coef)))
        terms = zip(self.penalty.per_term(lams), self.weights, sizes, strict=True)
        penalty = sum(lam * np.sum(weight * size**self.q) for lam, weight, size in terms)
        return float(0.5 * self.moments.residual_variance(coef).sum() + penalty)

"""The lasso of a VAR whose noise is whitened: the inner problem of Skrip19a."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shared.kernels.jit import kernel
from shared.kernels.thresholding import soft

TOLERANCE = 0.03  # in standard errors of a coefficient; about glmnet's default
_PATH = np.geomspace(1, 1e-4, 100)
_MAX_SWEEPS = 10_000


@dataclass(frozen=True)
class WhitenedVar:
    """The loss `sum_k tr(precision_k E_k' E_k)`, where `E_k = Y_k - X_k A_k'`."""

    gram: np.ndarray  # X'X
    cross: np.ndarray  # Y'X
    outer: np.ndarray  # Y'Y
    precision: np.ndarray
    n_values: int

    def residual_products(self, coef: np.ndarray) -> np.ndarray:
        """`E_k' E_k` for each model."""
        half = (0.5 * coef @ self.gram - self.cross) @ coef.mT
        return self.outer + half + half.mT

    def loss(self, coef: np.ndarray) -> float:
        """The whitened sum of squares."""
        return float(np.vdot(self.precision, self.residual_products(coef)))

    def curvature(self) -> np.ndarray:
        """The squared norm of each coefficient's whitened column."""
        return np.einsum("kii,kjj->kij", self.precision, self.gram)

    def penalties(self) -> np.ndarray:
        """Lasso penalties per unit of column norm, down from the least that leaves nothing."""
        return _PATH * np.max(np.abs(self.precision @ self.cross) / np.sqrt(self.curvature()))

    def lasso_path(self) -> Iterator[np.ndarray]:
        """The lasso fit at each of `penalties()`."""
        coef = np.zeros_like(self.cross)
        linear, norms = self.precision @ self.cross, np.sqrt(self.curvature())
        for penalty in self.penalties():
            lasso(self.gram, self.precision, linear, 0.0, penalty * norms, coef, TOLERANCE)
            yield coef.copy()


@kernel(fastmath={"reassoc", "contract"})
def lasso(
    gram: np.ndarray,
    precision: np.ndarray,
    linear: np.ndarray,
    coupling: float,
    thresholds: np.ndarray,
    coef: np.ndarray,
    tol: float,
) -> None:
    """Coordinate descent, in place, on a lasso whose Hessian is a Kronecker product per model.

    Minimises `sum_k (tr(P_k A_k G_k A_k') / 2 - <linear_k, A_k>) + <thresholds, |A|>`
    `+ coupling / 2 * sum_{k<l} |A_k - A_l|^2`.
    """
    n_models, n_regions, width = coef.shape
    fitted = np.zeros((n_models, width, n_regions))  # (A_k G_k)'
    total = np.zeros((n_regions, width))
    for k in range(n_models):
        for i in range(n_regions):
            for j in range(width):
                if coef[k, i, j] != 0:
                    total[i, j] += coef[k, i, j]
                    for column in range(width):
                        fitted[k, column, i] += coef[k, i, j] * gram[k, j, column]
    everything = True
    for _ in range(_MAX_SWEEPS):
        largest = 0.0
        for k in range(n_models):
            for j in range(width):
                for i in range(n_regions):
                    old = coef[k, i, j]
                    if old == 0 and not everything:
                        continue
                    slope = linear[k, i, j] - coupling * (n_models * old - total[i, j])
                    for row in range(n_regions):
                        slope -= precision[k, i, row] * fitted[k, j, row]
                    curvature = precision[k, i, i] * gram[k, j, j] + coupling * (n_models - 1)
                    new = soft(old * curvature + slope, thresholds[k, i, j]) / curvature
                    if new != old:
                        coef[k, i, j] = new
                        total[i, j] += new - old
                        largest = max(largest, curvature * (new - old) ** 2)
                        for column in range(width):
                            fitted[k, column, i] += (new - old) * gram[k, j, column]
        if everything and largest <= tol**2:
            break
        everything = largest <= tol**2

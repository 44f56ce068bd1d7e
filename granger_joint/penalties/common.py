"""CGN: an edge is in all models or in none."""

import numpy as np

from granger_joint.penalties.base import Penalty, Scratch, across_models, by_edge
from granger_joint.refit import untied
from shared.kernels.thresholding import group_norms, group_soft


class CommonPenalty(Penalty):
    """`lam * sum_ij v_ij |C_ij|^q`, where C_ij holds an edge's lags in all models."""

    names: tuple[str, ...] = ("lam",)
    doubling_interval = 50

    def sizes(self, x: np.ndarray) -> list[np.ndarray]:
        return [group_norms(across_models(x))]

    def prox(self, x: np.ndarray, thresholds: list[np.ndarray], scratch: Scratch) -> None:
        group_soft(across_models(x), thresholds[0])

    def pattern(self, coef: np.ndarray) -> np.ndarray:
        return untied(np.repeat(np.asarray(coef.any(axis=(0, 1)))[None], len(coef), axis=0))

    def degrees_of_freedom(
        self, labels: np.ndarray, shrunk: np.ndarray, refit: np.ndarray
    ) -> float:
        """Yuan and Lin's estimate for the group lasso, with the refit as the unshrunk fit."""
        kept, full = (self.sizes(by_edge(coef))[0] for coef in (shrunk, refit))
        present = (labels[0].reshape(full.shape) >= 0) & (full > 0)
        group_size = refit.shape[0] * refit.shape[1]
        return float(np.sum(1.0 + (group_size - 1) * kept[present] / full[present]))

    def splitting(self, models: int) -> list[tuple[np.ndarray, int]]:
        return [(np.eye(models), 1)]

"""DGN: the models share some edges and have others of their own."""

import numpy as np

from granger_joint.penalties.base import Penalty, Scratch, across_models
from shared.kernels.thresholding import group_norms, group_soft


class DifferentialPenalty(Penalty):
    """`lam1 * sum_ijk w_ijk |B_ijk|^q + lam2 * sum_ij v_ij |C_ij|^q`.

    B_ijk holds an edge's lags in model k, and C_ij its lags in all models.
    """

    names = ("lam1", "lam2")
    doubling_interval = 200

    def sizes(self, x: np.ndarray) -> list[np.ndarray]:
        return [group_norms(x), group_norms(across_models(x))]

    def prox(self, x: np.ndarray, thresholds: list[np.ndarray], scratch: Scratch) -> None:
        # For nested groups, thresholding from the inside out is exact.
        group_soft(x, thresholds[0])
        group_soft(across_models(x), thresholds[1])

    def splitting(self, models: int) -> list[tuple[np.ndarray, int]]:
        return [(np.eye(models), models), (np.eye(models), 1)]

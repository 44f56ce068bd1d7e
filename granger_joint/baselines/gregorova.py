"""Greg15: a group lasso across models with a ridge on the self terms (Gregorova et al. 2015)."""

from collections.abc import Sequence

import numpy as np

from granger_joint.estimators import OnePenaltyNet
from granger_joint.penalties import CommonPenalty, Penalty, Scratch
from granger_joint.penalties.base import across_models
from shared.kernels.thresholding import group_norms, group_soft


class GroupAndRidgePenalty(CommonPenalty):
    """`lam * (sum_(i != j) |C_ij| + sum_i |C_ii|^2)`, for q = 1 and uniform weights."""

    decades = 3.0

    def sizes(self, x: np.ndarray) -> list[np.ndarray]:
        norms = group_norms(across_models(x))
        return [norms, norms**2]

    def prox(self, x: np.ndarray, thresholds: list[np.ndarray], scratch: Scratch) -> None:
        group_soft(across_models(x), thresholds[0])
        x /= 1.0 + 2.0 * thresholds[1]

    def degree(self, term: int) -> int:
        return term + 1

    def per_term(self, lams: Sequence[float]) -> Sequence[float]:
        return [lams[0], lams[0]]

    def weights(self, pilot: np.ndarray, q: float, adaptive: bool) -> list[np.ndarray]:
        edges = super().weights(pilot, q, adaptive=False)[0]
        return [edges, 1.0 - edges]

    def splitting(self, models: int) -> list[tuple[np.ndarray, int]]:
        return Penalty.splitting(self, models)  # the ridge is no norm


class Greg15(OnePenaltyNet):
    """Use with `q=1`."""

    penalty = GroupAndRidgePenalty()
    title = "Group lasso with ridge on the self terms"

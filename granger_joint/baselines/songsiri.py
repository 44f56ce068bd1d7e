"""Song15: a group fused lasso on consecutive models (Songsiri 2015)."""

import numpy as np

from granger_joint.estimators import TwoPenaltyNet
from granger_joint.penalties import FusedPenalty


class ConsecutivePenalty(FusedPenalty):
    """FGN's penalty, fusing only each model with the next."""

    def pairs(self, models: int) -> np.ndarray:
        return np.column_stack([np.arange(models - 1), np.arange(1, models)])


class Song15(TwoPenaltyNet):
    """Use with `q=1, weights="uniform"`."""

    penalty = ConsecutivePenalty()
    title = "Group fused lasso on consecutive models"

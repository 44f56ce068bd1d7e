"""The classifier: the bootstrap ensemble, blended with the dense model where there is one."""

from dataclasses import dataclass

import numpy as np

from diff_networks.prediction.ensemble import Ensemble
from shared.storage import record


@record
@dataclass(frozen=True)
class Predictor:
    """`site_shares` are the sites' shares of the subjects, which weight them for a new site."""

    ensemble: Ensemble
    dense: Ensemble | None
    dense_share: float
    site_shares: np.ndarray

    def probability(
        self, edges: np.ndarray, dense: np.ndarray | None, site: np.ndarray, columns: np.ndarray
    ) -> np.ndarray:
        """Each subject's probability of being a case. A new site is -1."""
        free = np.column_stack([np.ones(len(site)), columns])
        mixture = np.vstack([np.eye(len(self.site_shares)), self.site_shares])[site]
        sparse = self.ensemble.probability(np.hstack([free, edges]), mixture)
        if self.dense is None:
            return sparse
        variables = np.hstack([free, edges if dense is None else dense])
        return sparse + self.dense_share * (self.dense.probability(variables, mixture) - sparse)

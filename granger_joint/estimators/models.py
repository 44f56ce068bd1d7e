"""CGN, DGN and FGN (Manomaisaowapak and Songsiri 2021)."""

import numpy as np

from granger_joint.estimators.base import OnePenaltyNet, TwoPenaltyNet
from granger_joint.moments import Moments
from granger_joint.penalties import CommonPenalty, DifferentialPenalty, FusedPenalty, Penalty
from granger_joint.refit import untied
from granger_joint.selection.edge_search.search import room_for_edges, search_edges
from shared.network import Network


class CommonGrangerNet(OnePenaltyNet):
    """One directed network for all subjects, with coefficients of their own (CGN).

    `lam` penalises each edge's lags in all models together. The other settings and the fitted
    attributes are described in `JointGrangerNet`.
    """

    penalty: Penalty = CommonPenalty()
    title = "Common Granger network"
    searches = True

    def _search(self, moments: Moments, labels: np.ndarray) -> np.ndarray:
        """Keep the edges that most models are expected to have, as far as the samples allow."""
        share = search_edges(moments, labels >= 0, same_units=False).present.mean(axis=0)
        rank = np.argsort(np.argsort(-share, axis=0), axis=0)
        kept = (share > 0.5) & (rank < room_for_edges(moments).min() - 1)
        return untied(np.repeat(kept[None], len(labels), axis=0))

    def networks(self) -> list[Network]:
        """The one network. Its weights and coefficients are means over the models."""
        lags = {f"lag{r + 1}": lag.T for r, lag in enumerate(self.coef_.mean(axis=0))}
        return [Network("common", self.strength_.mean(axis=0), True, lags, self.common_)]


class DifferentialGrangerNet(TwoPenaltyNet):
    """One directed network per subject or group, with common and differential edges (DGN).

    `lam1` penalises an edge in each model, and `lam2` an edge in all models together. The other
    settings and the fitted attributes are described in `JointGrangerNet`.
    """

    penalty: Penalty = DifferentialPenalty()
    title = "Differential Granger networks"
    searches = True

    def _search(self, moments: Moments, labels: np.ndarray) -> np.ndarray:
        return untied(search_edges(moments, labels >= 0, same_units=False).support)


class FusedGrangerNet(TwoPenaltyNet):
    """One directed network per subject or group; shared edges have equal coefficients (FGN).

    `lam1` penalises an edge in each model, and `lam2` its difference between every two models. The
    other settings and the fitted attributes are described in `JointGrangerNet`.
    """

    penalty: Penalty = FusedPenalty()
    title = "Fused Granger networks"
    searches = True

    def _search(self, moments: Moments, labels: np.ndarray) -> np.ndarray:
        """Let the search decide on ties between all models; partial ones stay as penalised."""
        found = search_edges(moments, labels >= 0, same_units=True)
        leader_kept = np.take_along_axis(found.support, np.maximum(labels, 0), axis=0)
        partial = found.support & leader_kept & (labels >= 0) & (labels != 0).any(axis=0)
        return np.where(found.shared, 0, np.where(partial, labels, untied(found.support)))

    def _edge_columns(self, model: int) -> dict[str, np.ndarray]:
        tied = (self.coef_ == self.coef_[0]).all(axis=(0, 1)).T
        return {**super()._edge_columns(model), "tied": tied}

"""CGN, DGN and FGN (Manomaisaowapak and Songsiri 2021)."""

import numpy as np

from granger_joint.estimators.base import OnePenaltyNet, TwoPenaltyNet
from granger_joint.estimators.docstrings import fill_docstring
from granger_joint.penalties import CommonPenalty, DifferentialPenalty, FusedPenalty, Penalty
from granger_joint.refit import untied
from granger_joint.selection.edge_search.search import SearchResult
from shared.network import Network


@fill_docstring
class CommonGrangerNet(OnePenaltyNet):
    r"""One directed network for all subjects, each with coefficients of its own (CGN).

    The penalised fit minimises

    .. math:: \sum_k \frac{\|Y_k - A_k H_k\|^2}{2 N_k}
              + \lambda \sum_{i \ne j} v_{ij} \|C_{ij}\|^q

    %(notation)s

    Parameters
    ----------
    %(first_parameters)s
    lam : float or None, default=None
        The penalty on an edge in all models together. None is selected by the extended BIC.
    %(other_parameters)s

    Attributes
    ----------
    lam_ : float
        The penalty, as given or selected.
    %(attributes)s

    References
    ----------
    %(references)s

    Examples
    --------
    >>> from granger_joint import CommonGrangerNet
    >>> from granger_joint.simulate import simulate
    >>> truth = simulate("common", n_regions=8, n_scans=200, random_state=0)
    >>> fit = CommonGrangerNet().fit(truth.series)
    >>> bool((fit.common_ == truth.adjacency[0]).all())
    True
    """

    penalty: Penalty = CommonPenalty()
    title = "Common Granger network"
    _searched_penalty = CommonPenalty
    _averages_for_new_subjects = True

    def _pattern(self, found: SearchResult, labels: np.ndarray) -> np.ndarray:
        """Keep the edges that most models are expected to have, as far as the samples allow."""
        share = found.present.mean(axis=0)
        rank = np.argsort(np.argsort(-share, axis=0), axis=0)
        kept = (share > 0.5) & (rank < found.max_sources.min() - 1)
        return untied(np.repeat(kept[None], len(labels), axis=0))

    def networks(self) -> list[Network]:
        """The one network. Its weights and coefficients are means over the models."""
        columns = {f"lag{r + 1}": lag.T for r, lag in enumerate(self.coef_.mean(axis=0))}
        network = Network("common", self.strength_.mean(axis=0), True, columns, self.common_)
        return [self._annotated(network, slice(None))]


@fill_docstring
class DifferentialGrangerNet(TwoPenaltyNet):
    r"""One directed network per subject or group, with common and differential edges (DGN).

    The penalised fit minimises

    .. math:: \sum_k \frac{\|Y_k - A_k H_k\|^2}{2 N_k}
              + \lambda_1 \sum_{i \ne j} \sum_k w_{ijk} \|B_{ijk}\|^q
              + \lambda_2 \sum_{i \ne j} v_{ij} \|C_{ij}\|^q

    %(notation)s

    Parameters
    ----------
    %(first_parameters)s
    lam1 : float or None, default=None
        The penalty on an edge in one model. None is selected by the extended BIC.
    lam2 : float or None, default=None
        The penalty on an edge in all models together. None is selected likewise.
    %(other_parameters)s

    Attributes
    ----------
    lam1_, lam2_ : float
        The penalties, as given or selected.
    %(attributes)s

    References
    ----------
    %(references)s

    Examples
    --------
    >>> from granger_joint import DifferentialGrangerNet
    >>> from granger_joint.simulate import simulate
    >>> truth = simulate(n_regions=8, n_models=3, n_scans=300, random_state=0)
    >>> fit = DifferentialGrangerNet().fit(truth.series)
    >>> fit.differential_.shape
    (3, 8, 8)
    >>> bool(fit.adjacency_[truth.adjacency].all())  # every true edge is found
    True
    """

    penalty: Penalty = DifferentialPenalty()
    title = "Differential Granger networks"
    _searched_penalty = DifferentialPenalty


@fill_docstring
class FusedGrangerNet(TwoPenaltyNet):
    r"""One directed network per subject or group; shared edges have equal coefficients (FGN).

    The penalised fit minimises

    .. math:: \sum_k \frac{\|Y_k - A_k H_k\|^2}{2 N_k}
              + \lambda_1 \sum_{i \ne j} \sum_k w_{ijk} \|B_{ijk}\|^q
              + \lambda_2 \sum_{i \ne j} \sum_{k < l} u_{ijkl} \|B_{ijk} - B_{ijl}\|^q

    %(notation)s

    Time and memory grow with the square of the number of models, so pool large cohorts.

    Parameters
    ----------
    %(first_parameters)s
    lam1 : float or None, default=None
        The penalty on an edge in one model. None is selected by the extended BIC.
    lam2 : float or None, default=None
        The penalty on an edge's difference between two models. None is selected likewise.
    %(other_parameters)s

    Attributes
    ----------
    lam1_, lam2_ : float
        The penalties, as given or selected.
    %(attributes)s

    References
    ----------
    %(references)s

    Examples
    --------
    >>> from granger_joint import FusedGrangerNet
    >>> from granger_joint.simulate import simulate
    >>> truth = simulate("similar", n_regions=8, n_models=4, n_scans=200, random_state=0)
    >>> fit = FusedGrangerNet().fit(truth.series, groups=["a", "a", "b", "b"])
    >>> fit.models_
    ['a', 'b']
    >>> bool(fit.edges()["tied"].any())
    True
    """

    penalty: Penalty = FusedPenalty()
    title = "Fused Granger networks"
    _searched_penalty = FusedPenalty

    def _pattern(self, found: SearchResult, labels: np.ndarray) -> np.ndarray:
        """Let the search decide on ties between all models; partial ones stay as penalised."""
        leader_kept = np.take_along_axis(found.support, np.maximum(labels, 0), axis=0)
        partial = found.support & leader_kept & (labels >= 0) & (labels != 0).any(axis=0)
        return np.where(found.shared, 0, np.where(partial, labels, untied(found.support)))

    def _edge_columns(self, model: int) -> dict[str, np.ndarray]:
        tied = (self.coef_ == self.coef_[0]).all(axis=(0, 1)).T
        return {**super()._edge_columns(model), "tied": tied}

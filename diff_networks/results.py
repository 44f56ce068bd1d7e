"""What a fit holds, and how it reads as networks, tables and text."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from diff_networks.design import Design, class_names
from diff_networks.features.measures import MEASURES, edge_matrices, edge_values
from diff_networks.inference import EdgeTests
from diff_networks.prediction.training import Classifier
from diff_networks.selection import Selection
from diff_networks.solver.problem import Sample
from shared.errors import ConvergenceWarning, DataWarning, caller_level
from shared.estimator import NetworkEstimator
from shared.network import Network, edge_table
from shared.report.wording import counted, edge_name, p_text, strongest_edges

ERROR_RATES = {"fdr": "false discovery rate", "fwer": "family-wise error rate"}
# A held-out loss this low means that nearly every subject is classified with confidence.
SEPARATED_LOSS = 0.15
# As many as one figure of subjects' values shows.
N_SUBJECT_EDGES = 6


class FittedDifferences(NetworkEstimator):
    """The fitted attributes of `JointDifferentialNetworks`, which describes them."""

    n_bootstraps: int
    features: str
    whitening: str | None
    error_rate: str | None
    alpha: float
    n_permutations: int
    threshold: float
    lam1: float | None
    lam2: float | None
    gamma: float
    n_screened: int | None
    cv: int
    retune: bool
    dense_share: float | None
    # Files of the first release lack these.
    association_: Any = None
    subject_values_: pd.DataFrame | None = None
    _unequal_lengths: str | None = None

    def networks(self) -> list[Network]:
        """One network per site, weighted by effect size."""
        check_is_fitted(self)
        return self._site_networks(self.differential_)

    def pooled_network(self) -> Network:
        """The edges with a shift that all sites have in common."""
        check_is_fitted(self)
        effect, p, q = self.pooled_effect_size_, self.pooled_p_values_, self.pooled_q_values_
        columns = {"direction": self._directions(effect), "p_value": p, "q_value": q}
        return Network("all sites", effect, False, columns, q <= self.alpha)

    def ranking(self) -> pd.DataFrame:
        """Every edge at every site, declared or not, with the strongest evidence first."""
        check_is_fitted(self)
        table = edge_table(self._site_networks(np.ones_like(self.differential_)), self.regions_)
        if self.error_rate:
            return table.sort_values(["q_value", "p_value"], ignore_index=True)
        return table.sort_values("frequency", ascending=False, kind="stable", ignore_index=True)

    def summary(self) -> str:
        """The overall answer, and then a few lines on the edges and the ensemble."""
        check_is_fitted(self)
        controls, cases = class_names(self.classes_)
        lines = [
            overall_answer(self),
            f"Differential networks of {len(self.regions_)} regions: {cases} minus {controls}",
            f"Features: {self.features}. Confounders: {', '.join(self._coding.names) or 'none'}.",
            f"Edges: {rule(self)}",
        ]
        for network, (n_controls, n_cases) in zip(self.networks(), self.group_sizes_, strict=True):
            lines.append(
                f"  {network.name} ({n_cases} {cases}, {n_controls} {controls}): "
                f"{self._edge_line(network)}"
            )
        if has_pooled_test(self):
            lines.append(f"  a shift common to all sites: {self._edge_line(self.pooled_network())}")
        if self.error_rate and not self.differential_.any():
            smallest = self.q_values_.min()
            lines.append(f"No edge passes at any site; the smallest q is {smallest:.2g}.")
        lines.append(
            f"Ensemble: {self.n_bootstraps} models, lam1 {self.lam1_:.3g}, lam2 {self.lam2_:.3g}, "
            f"gamma {self.gamma:g}; {self._predictor.ensemble.converged.sum()} converged; the most "
            f"frequent edge is in {self.edge_frequency_.max():.0%}"
        )
        criterion = self.path_["criterion"][self.path_["converged"].astype(bool)]
        if len(criterion) and criterion.iloc[0] <= criterion.min():
            lines.append("Cross-validation chose the largest penalty: no edges predict better.")
        return "\n".join(filter(None, [*lines, self._even_blend_note()]))

    def _store_classifier(
        self, design: Design, classifier: Classifier, selection: Selection | None
    ) -> None:
        self.classes_, self.sites_, self.group_sizes_ = design.classes, design.sites, design.sizes
        self._coding, self._whiteners = design.coding, classifier.whiteners
        self.transformer_, self._predictor = classifier.transformer, classifier.predictor
        self.regions_ = self.transformer_.regions_
        ensemble = self._predictor.ensemble
        self.edge_frequency_ = edge_matrices(ensemble.frequency())
        self.converged_ = bool(ensemble.converged.all())
        if selection is None:
            self.lam1_, self.lam2_ = ensemble.penalties[0].tolist()
            self.path_ = pd.DataFrame(columns=["lam1", "lam2", "df", "criterion", "converged"])
        else:
            self.lam1_, self.lam2_, self.path_ = selection.lam1, selection.lam2, selection.path
        self._at_smallest = selection is not None and selection.at_smallest

    def _store_tests(self, tests: EdgeTests) -> None:
        difference, effect = edge_matrices(tests.difference), edge_matrices(tests.effect_size)
        if getattr(MEASURES.get(self.features), "lagged", False):
            difference, effect = (np.triu(each) - np.tril(each) for each in (difference, effect))
        diagonal = 1.0 if self.error_rate else np.nan
        p, q = edge_matrices(tests.p, diagonal), edge_matrices(tests.q, diagonal)
        self.difference_ = difference[:-1]
        self.effect_size_, self.pooled_effect_size_ = effect[:-1], effect[-1]
        self.p_values_, self.pooled_p_values_ = p[:-1], p[-1]
        self.q_values_, self.pooled_q_values_ = q[:-1], q[-1]
        frequent = self.edge_frequency_ > self.threshold
        self.differential_ = self.q_values_ <= self.alpha if self.error_rate else frequent

    def _store_subject_values(self, ids: Sequence[str], design: Design, sample: Sample) -> None:
        if self.error_rate:
            q = np.minimum(self.q_values_.min(axis=0), self.pooled_q_values_)
            keys = (-np.abs(self.effect_size_).max(axis=0), q)
        else:
            keys = (-np.abs(self.effect_size_).max(axis=0), -self.edge_frequency_.max(axis=0))
        edges = np.lexsort([edge_values(key) for key in keys])[:N_SUBJECT_EDGES]
        pairs = np.transpose(np.triu_indices(len(self.regions_), 1))[edges]
        position = np.argsort(np.argsort(design.site, kind="stable"))
        table = {
            "subject": list(ids),
            "site": design.sites[design.site].astype(str),
            "group": np.array(class_names(design.classes))[design.labels],
        }
        for edge, (i, j) in zip(edges, pairs, strict=True):
            name = edge_name(self.regions_[i], self.regions_[j], directed=False)
            table[name] = sample.variables[sample.n_free + edge, position]
        self.subject_values_, self._subject_edges = pd.DataFrame(table), pairs

    def _warn_of_penalties(self) -> None:
        """Say once each if fits did not converge, or if the best penalty ends the grid."""
        failed_points = np.count_nonzero(~self.path_["converged"].astype(bool))
        failed_models = np.count_nonzero(~self._predictor.ensemble.converged)
        if failed_points or failed_models:
            warnings.warn(
                f"{failed_points} of {len(self.path_)} grid points, which could not be chosen, and "
                f"{failed_models} of {self.n_bootstraps} bootstrap models did not converge. "
                "Raise gamma, tol or the penalties.",
                ConvergenceWarning,
                stacklevel=caller_level(),
            )
        if self._at_smallest:
            separated = self.path_["criterion"].min() < SEPARATED_LOSS
            cause = ", because the edges separate the classes almost perfectly" if separated else ""
            safe = " The p- and q-values do not depend on it." if self.error_rate else ""
            warnings.warn(
                f"The best penalty is at the small end of the grid{cause}. Edge frequencies would "
                f"be higher at smaller lam1 and lam2 than {self.lam1_:.3g} and {self.lam2_:.3g}."
                f"{safe}",
                DataWarning,
                stacklevel=caller_level(),
            )

    def _even_blend_note(self) -> str:
        """What giving both penalties changes besides them; empty if nothing."""
        if len(self.path_) or self._predictor.dense is None or self.dense_share is not None:
            return ""
        return (
            "With both penalties given nothing is cross-validated, so predictions blend the two "
            "classifiers equally. The edges are not affected. To repeat a fit, use its repeat()."
        )

    def _site_networks(self, present: np.ndarray) -> list[Network]:
        networks = []
        for m, site in enumerate(self.sites_):
            columns = {
                "direction": self._directions(self.effect_size_[m]),
                "difference": self.difference_[m],
                "frequency": self.edge_frequency_[m],
            }
            if self.error_rate:
                columns |= {"p_value": self.p_values_[m], "q_value": self.q_values_[m]}
            networks.append(Network(str(site), self.effect_size_[m], False, columns, present[m]))
        return networks

    def _directions(self, effect: np.ndarray) -> np.ndarray:
        cases = class_names(self.classes_)[1]
        words = np.array([f"lower in {cases}", "equal", f"higher in {cases}"], dtype=object)
        return words[np.sign(effect).astype(int) + 1]

    def _edge_line(self, network: Network) -> str:
        if not network.n_edges:
            return "0 edges"
        higher = np.count_nonzero(np.triu(network.matrix) > 0)
        count, cases = counted(network.n_edges, "edge"), class_names(self.classes_)[1]
        largest = strongest_edges(network, self.regions_, 1)
        return f"{count}, {higher} higher in {cases}; largest d: {largest}"


def has_pooled_test(fit: FittedDifferences) -> bool:
    """Whether a shift common to several sites was tested."""
    return fit.error_rate is not None and len(fit.sites_) > 1


def rule(fit: FittedDifferences) -> str:
    """What makes an edge differential, in words."""
    if fit.error_rate is None:
        return f"selected in more than {fit.threshold:.0%} of the models (no error rate is held)"
    return (
        f"{ERROR_RATES[fit.error_rate]} of {fit.alpha:g} over all sites and edges, "
        f"by {fit.n_permutations} permutations within site"
    )


def overall_answer(fit: FittedDifferences) -> str:
    """One sentence on whether the groups' networks differ at all."""
    controls, cases = class_names(fit.classes_)
    if fit.association_ is None:
        return "This fit has no overall test of any difference; a refit with overall=True has."
    p = p_text(fit.association_.p_value_)
    if fit.association_.p_value_ > fit.alpha:
        return f"The overall test does not show a difference between {cases} and {controls} ({p})."
    return f"Overall, the networks of {cases} and {controls} differ ({p})."

"""A fit as networks, tables, text and warnings."""

import warnings
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from diff_networks.labels import class_names
from shared.errors import ConvergenceWarning, DataWarning
from shared.network import Network, edge_table

if TYPE_CHECKING:
    from diff_networks.estimators import JointDifferentialNetworks as Fit

ERROR_RATES = {"fdr": "false discovery rate", "fwer": "family-wise error rate"}
# A held-out loss this low means that nearly every subject is classified with confidence.
SEPARATED_LOSS = 0.15


def site_networks(fit: "Fit", present: np.ndarray) -> list[Network]:
    """Each site's network on the edges that are `present`."""
    networks = []
    for m, site in enumerate(fit.sites_):
        columns = {
            "direction": _direction(fit, fit.effect_size_[m]),
            "difference": fit.difference_[m],
            "frequency": fit.edge_frequency_[m],
        }
        if fit.error_rate:
            columns |= {"p_value": fit.p_values_[m], "q_value": fit.q_values_[m]}
        networks.append(Network(str(site), fit.effect_size_[m], False, columns, present[m]))
    return networks


def pooled_network(fit: "Fit") -> Network:
    """The edges with a shift common to all sites."""
    effect, q = fit.pooled_effect_size_, fit.pooled_q_values_
    columns = {"direction": _direction(fit, effect), "p_value": fit.pooled_p_values_, "q_value": q}
    return Network("all sites", effect, False, columns, q <= fit.alpha)


def ranking(fit: "Fit") -> pd.DataFrame:
    """All edges of all sites, by q-value or else by frequency."""
    table = edge_table(site_networks(fit, np.ones_like(fit.differential_)), fit.regions_)
    if fit.error_rate:
        return table.sort_values(["q_value", "p_value"], ignore_index=True)
    return table.sort_values("frequency", ascending=False, kind="stable", ignore_index=True)


def rule(fit: "Fit") -> str:
    """What makes an edge differential, in words."""
    if fit.error_rate is None:
        return f"selected in more than {fit.threshold:.0%} of the models (no error rate is held)"
    return (
        f"{ERROR_RATES[fit.error_rate]} of {fit.alpha:g} over all sites and edges, "
        f"by {fit.n_permutations} permutations within site"
    )


def chose_no_edge(fit: "Fit") -> bool:
    """Whether cross-validation chose the largest penalties, which leave the model empty."""
    path = fit.path_[fit.path_["converged"].astype(bool)]
    return len(path) > 0 and bool(path["criterion"].iloc[0] <= path["criterion"].min())


def summary(fit: "Fit") -> str:
    """A few lines on the cohort, the edges and the ensemble."""
    controls, cases = class_names(fit.classes_)
    lines = [
        f"Differential networks of {len(fit.regions_)} regions: {cases} minus {controls}",
        f"Features: {fit.features}. Confounders: {', '.join(fit._coding.names) or 'none'}.",
        f"Edges: {rule(fit)}",
    ]
    for network, (n_controls, n_cases) in zip(fit.networks(), fit.group_sizes_, strict=True):
        higher = np.count_nonzero(network.matrix > 0) // 2
        lines.append(
            f"  {network.name} ({n_cases} {cases}, {n_controls} {controls}): "
            f"{_edge_count(network)}, {higher} higher in {cases}"
        )
    if fit.error_rate and len(fit.sites_) > 1:
        lines.append(f"  tested apart, for a common shift: {_edge_count(pooled_network(fit))}")
    if fit.error_rate and not fit.differential_.any():
        lines.append(f"No edge passes at any site; the smallest q is {fit.q_values_.min():.2g}.")
    lines.append(
        f"Ensemble: {fit.n_bootstraps} models, lam1 {fit.lam1_:.3g}, lam2 {fit.lam2_:.3g}, gamma "
        f"{fit.gamma:g}; {fit._predictor.ensemble.converged.sum()} converged; the most frequent "
        f"edge is in {fit.edge_frequency_.max():.0%}"
    )
    if chose_no_edge(fit):
        lines.append("Cross-validation chose the largest penalty: no sparse model predicts better.")
    return "\n".join(lines)


def warn_of_doubts(fit: "Fit") -> None:
    """Say once each if fits did not converge, or if the best penalty ends the grid."""
    failed_points = np.count_nonzero(~fit.path_["converged"].astype(bool))
    failed_models = np.count_nonzero(~fit._predictor.ensemble.converged)
    if failed_points or failed_models:
        warnings.warn(
            f"{failed_points} of {len(fit.path_)} grid points, which could not be chosen, and "
            f"{failed_models} of {fit.n_bootstraps} bootstrap models did not converge. "
            "Raise gamma, tol or the penalties.",
            ConvergenceWarning,
            stacklevel=3,
        )
    if fit._at_smallest:
        separated = fit.path_["criterion"].min() < SEPARATED_LOSS
        cause = ", because the edges separate the classes almost perfectly" if separated else ""
        safe = " The p- and q-values do not depend on it." if fit.error_rate else ""
        warnings.warn(
            f"The best penalty is at the small end of the grid{cause}. Edge frequencies would be "
            f"higher at smaller lam1 and lam2 than {fit.lam1_:.3g} and {fit.lam2_:.3g}.{safe}",
            DataWarning,
            stacklevel=3,
        )


def _edge_count(network: Network) -> str:
    return f"{network.n_edges} edge{'s' * (network.n_edges != 1)}"


def _direction(fit: "Fit", effect: np.ndarray) -> np.ndarray:
    cases = class_names(fit.classes_)[1]
    words = np.array([f"lower in {cases}", "equal", f"higher in {cases}"], dtype=object)
    return words[np.sign(effect).astype(int) + 1]

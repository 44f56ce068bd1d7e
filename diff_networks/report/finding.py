"""The first screen's text: what was found, and how far to trust it."""

import numpy as np
from scipy.special import ndtri, stdtrit

from diff_networks.design import class_names
from diff_networks.features.measures import MEASURES, PRECOMPUTED, get_measure
from diff_networks.results import ERROR_RATES, FittedDifferences, has_pooled_test, overall_answer
from shared.network import Network
from shared.report.wording import counted, edge_name, joined

POWER = 0.8
MOST_NAMED = 3


def finding(fit: FittedDifferences) -> str:
    """The overall answer, and then the edges by name or what their silence means."""
    sentences = [] if fit.association_ is None else [overall_answer(fit)]
    network, label = leading_network(fit), measure_label(fit)
    if network is not None:
        count = counted(network.n_edges, "edge")
        verb = "differs" if network.n_edges == 1 else "differ"
        sentences.append(f"In {label}, {count} {verb}{place(fit, network)}{_named(fit, network)}.")
        sentences.append(_other_counts(fit, network))
    elif overall_differs(fit):
        sentences.append(f"The model cannot place that difference: no edge of {label} passes.")
    else:
        sentences.append(f"No edge of {label} passes, which does not show that none differs.")
    if n_overall_edges(fit):
        count = counted(n_overall_edges(fit), "edge")
        sentences.append(
            f"With indirect links kept, the overall test finds {count}, listed in the report."
        )
    if network is None and (size := detectable_effect(fit)) is not None:
        sentences.append(f"A lone edge with a Cohen's d below {size:.2g} could have been missed.")
    return " ".join(filter(None, sentences))


def trust(fit: FittedDifferences) -> list[str]:
    """The error rate, what was adjusted for, and the lengths of the runs."""
    if fit.error_rate is None:
        points = [
            f"No error rate is held: an edge counts if over {fit.threshold:.0%} of the bootstrap "
            "models use it. Edges may be false, and those that repeat others are missed."
        ]
    else:
        points = [
            f"The {ERROR_RATES[fit.error_rate]} is held at {fit.alpha:g} over all sites and edges, "
            "if the subjects are independent: no relatives, and nobody twice."
        ]
    if leading_network(fit) is not None:
        points[0] += " Edges are chosen for being large, so their sizes overstate the truth."
    if fit._coding.names:
        points.append(
            f"The edges are adjusted linearly for {joined(fit._coding.names)}. Anything else in "
            "which the groups differ could also explain a difference."
        )
    else:
        points.append(
            "No confounder is adjusted for. Head motion, age or sex could explain a difference."
        )
    if fit._unequal_lengths:
        points.append(f"{fit._unequal_lengths} Short runs often go with head motion.")
    elif fit.features == PRECOMPUTED:
        points.append(
            "The matrices do not tell how long the runs were. If one group's were shorter, shrunk "
            "estimates such as tangent space differ for that reason alone."
        )
    if fit.association_ is None:
        points.append(overall_answer(fit))
    if fit._unequal_lengths is None and fit.error_rate:
        points.append("This fit is from before subjects were weighted. Refit if runs differ.")
    return points


def leading_network(fit: FittedDifferences) -> Network | None:
    """The site with the most edges; or else the common shift; or None if neither has any."""
    site = max(fit.networks(), key=lambda network: network.n_edges)
    if site.n_edges:
        return site
    if has_pooled_test(fit) and (pooled := fit.pooled_network()).n_edges:
        return pooled
    return None


def place(fit: FittedDifferences, network: Network) -> str:
    """Such as " at site NYU". It is empty if there is only one site."""
    if len(fit.sites_) == 1:
        return ""
    return f" at site {network.name}" if fit.differential_.any() else " over all sites together"


def overall_differs(fit: FittedDifferences) -> bool:
    """Whether the overall test was made, and rejected."""
    return fit.association_ is not None and fit.association_.p_value_ <= fit.alpha


def n_overall_edges(fit: FittedDifferences) -> int:
    """How many edges the overall test finds with its own measures."""
    if not overall_differs(fit):
        return 0
    return int(np.count_nonzero(np.triu(fit.association_.significant_)))


def measure_label(fit: FittedDifferences) -> str:
    """A few words for the features. A saved fit may name a measure that is not registered here."""
    if fit.features == PRECOMPUTED:
        return "the given matrices"
    return get_measure(fit.features).label if fit.features in MEASURES else fit.features


def detectable_effect(fit: FittedDifferences) -> float | None:
    """The Cohen's d that one edge needs at all sites to be found with 80% power.

    An edge that differs alone must pass Bonferroni's threshold under either error rate. The
    figure ignores what confounders cost.
    """
    if fit.error_rate is None:
        return None
    n_edges = len(fit.regions_) * (len(fit.regions_) - 1) // 2
    freedom = fit.group_sizes_.sum() - 2 * len(fit.sites_)
    critical = stdtrit(freedom, 1 - fit.alpha / n_edges / 2)
    precision = np.sum(1 / (1 / fit.group_sizes_).sum(axis=1))
    spread = np.sqrt(1 + critical**2 / (2 * freedom))  # of a t statistic that large
    return float((critical + ndtri(POWER) * spread) / np.sqrt(precision))


def _named(fit: FittedDifferences, network: Network) -> str:
    cases = class_names(fit.classes_)[1]
    phrases: list[str] = []
    sources, targets = network.ranked()
    for i, j in zip(sources[:MOST_NAMED], targets[:MOST_NAMED], strict=True):
        name = edge_name(fit.regions_[i], fit.regions_[j], directed=False)
        direction = "higher" if network.weights[i, j] > 0 else "lower"
        if not phrases:
            direction += f" in {cases}"
        phrases.append(f"{name} ({direction}, d = {network.weights[i, j]:.2g})")
    lead = ":" if network.n_edges <= MOST_NAMED else ", most strongly"
    return f"{lead} {joined(phrases)}"


def _other_counts(fit: FittedDifferences, leading: Network) -> str:
    if len(fit.sites_) == 1:
        return ""
    if not fit.differential_.any():
        return "No site shows an edge alone."
    others = [network for network in fit.networks() if network.name != leading.name]
    if len(others) > MOST_NAMED:
        n_sites = sum(network.n_edges > 0 for network in others)
        parts = [f"{n_sites} of the other {len(others)} sites have edges"]
    else:
        parts = [f"site {each.name} has {counted(each.n_edges, 'edge')}" for each in others]
    text = joined(parts)
    text = f"{text[0].upper()}{text[1:]}."
    if has_pooled_test(fit):
        count = counted(fit.pooled_network().n_edges, "edge")
        text += f" The test of a shift common to all sites finds {count}."
    return text

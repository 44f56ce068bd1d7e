"""The report of a Granger fit, of its bootstrap, or of one fit for each group or subject."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from granger_joint import dynamics, plots
from granger_joint.inference.confidence import STABLE_FREQUENCY, EdgeConfidence
from granger_joint.inference.support import FALSE_DISCOVERY_RATE, Support
from granger_joint.report.methods import Fits, describe_methods
from granger_joint.report.references import cited_in
from granger_joint.sparse_var import SparseVAR
from shared.estimator import FitSet
from shared.network import Network
from shared.report import Analysis, Panel, draw_groups, draw_overview
from shared.report.wording import counted, joined, strongest_edges

_MOST_NAMED = 3  # networks that the finding names, and that the headline draws side by side
_MOST_FIGURES = 2  # fits whose selection is drawn

NO_TEST = (
    "An arrow that one network has and another lacks is not a significant difference: weak arrows "
    "come and go by chance. Groups are tested by --test edges (compare_edges)."
)
_MEANING = (
    "An arrow says only that one region's past helps to predict another. Measurement noise, "
    "correlation within a scan and regional delays make such arrows without any influence."
)
_COLUMNS = (
    "In the table of edges, 'weight' is the size of an arrow's coefficients in the data's units, "
    "so it is largest from quiet regions to loud ones. 'standardized' has no units and keeps the "
    "sign: it is the change in the target, in its standard deviations, for one standard deviation "
    "of the source. Arrows are ranked and drawn by it. The common model gives its mean size over "
    "the subjects, with the sign of its mean."
)
_CAPTIONS = {
    "models": "Each model's usable scans and arrows. A largest root of 1 or more means that the "
    "model is unstable, and many autocorrelated regions mean that the order is too low.",
    "path": "Every penalty that was tried, with its criterion.",
}


def analyse_fit(result: Any, names_arrows: bool = True) -> Analysis:
    """The analysis of a joint model, a `SparseVAR`, an `EdgeConfidence`, or a `FitSet` of them.

    Without `names_arrows` the finding only counts them, to leave room for that of a test.
    """
    parts = dict(result) if isinstance(result, FitSet) else {"all": result}
    bootstraps = [part for part in parts.values() if isinstance(part, EdgeConfidence)]
    fits = {name: getattr(part, "fit_", part) for name, part in parts.items()}
    first, networks = next(iter(fits.values())), result.networks()
    supports = {name: fit.support_ for name, fit in fits.items() if getattr(fit, "support_", None)}
    tested = any(support.units for support in supports.values())

    finding = f"The model draws no arrows. {_why_empty(first)}"
    if any(network.n_edges for network in networks):
        finding = _counts(networks, len(result.regions_), tested)
        if names_arrows:
            finding += _strongest(networks, result.regions_, tested)
    if bootstraps and len(frequency := result.edges()["frequency"]):
        finding += (
            f" {np.mean(frequency >= STABLE_FREQUENCY):.0%} of the arrows return in at least "
            f"{STABLE_FREQUENCY:.0%} of bootstrap resamples."
        )
    tables = {"models": _stack(fits, _model_table)}
    if first.path_ is not None:
        tables["path"] = _stack(fits, lambda fit: fit.path_)
    methods = describe_methods(fits, bootstraps)
    return Analysis(
        result,
        title="Sparse VAR network" if isinstance(first, SparseVAR) else first.title,
        methods=methods,
        citations=cited_in(methods),
        figures=[*_groups_panels(networks, result.regions_), *_figures(fits)],
        tables=tables,
        notes=[_COLUMNS] if networks[0].draw_by == "standardized" else [],
        why_empty=_why_empty(first),
        measure="Granger strength",
        finding=finding,
        trust=_trust(fits, supports, networks, tables["models"]),
        headline=_headline(networks, result.regions_),
        captions={name: _CAPTIONS[name] for name in tables},
    )


def _why_empty(fit: Any) -> str:
    names = ("lam",) if isinstance(fit, SparseVAR) else fit.penalty.names
    if all(getattr(fit, name) is not None for name in names):
        return "Lower the penalties, or leave them to be selected."
    return (
        "No region's past predicts another region better than that region's own past does, beyond "
        "chance. That is expected of noise, of short runs and of slow sampling; pooling subjects "
        "helps."
    )


def _supported(network: Network) -> np.ndarray:
    return network.adjacency & np.asarray(network.columns.get("supported", False))


def _merged(networks: list[Network]) -> Network:
    """Every arrow of any network, at its largest value among those that support it, if any do."""
    values = np.array([network.values for network in networks])
    supported = np.array([_supported(network) for network in networks])
    anywhere = np.asarray(supported.any(axis=0))
    strongest = np.abs(values * (supported | ~anywhere)).argmax(axis=0)
    return Network(
        "all networks",
        np.take_along_axis(values, strongest[None], axis=0)[0],
        directed=True,
        columns={"supported": anywhere},
        present=np.any([network.adjacency for network in networks], axis=0),
        marked="supported" if "supported" in networks[0].columns else None,
        measure=networks[0].measure or "Granger strength",
    )


def _counts(networks: list[Network], n_regions: int, tested: bool) -> str:
    """How many arrows there are, and how many of them hold."""
    sizes = [network.n_edges for network in networks]
    if len(networks) == 1:
        size = f"The model draws {counted(sizes[0], 'arrow')} among {n_regions} regions."
    else:
        common = int(np.all([network.adjacency for network in networks], axis=0).sum())
        each = f"{min(sizes):,} to {max(sizes):,} arrows in each of {len(networks):,} networks"
        if len(networks) <= _MOST_NAMED:
            each = joined([f"{counted(net.n_edges, 'arrow')} for {net.name}" for net in networks])
        shared_by = "both" if len(networks) == 2 else "all"
        size = f"The model draws {each}, with {common:,} in {shared_by}."
    if not tested:
        return f"{size} They were not checked against noise and regional delays."
    held = int(_supported(_merged(networks)).sum())
    if not held:
        return (
            f"{size} None is supported: measurement noise, correlation within a scan and regional "
            "delays could explain every one, so these scans do not tell which region drives which."
        )
    count = f"{held:,} of them"
    if 1 < len(networks) <= _MOST_NAMED:
        count = joined([f"{_supported(net).sum():,} for {net.name}" for net in networks])
    elif len(networks) > 1:
        count = f"{held:,} in at least one network"
    return f"{size} A test against noise and regional delays supports {count}."


def _strongest(networks: list[Network], regions: list[str], tested: bool) -> str:
    merged = _merged(networks)
    if not tested:
        return f" Strongest: {strongest_edges(merged, regions)}."
    held = replace(merged, present=_supported(merged))
    return f" Strongest supported: {strongest_edges(held, regions)}." if held.n_edges else ""


def _trust(
    fits: Fits, supports: dict[str, Support], networks: list[Network], models: pd.DataFrame
) -> list[str]:
    if not any(network.n_edges for network in networks):
        return ["Finding no arrow does not show that regions do not influence each other."]
    points = [_MEANING, _support_point(supports), _replication_point(supports)]
    if len(networks) > 1:
        points.append(NO_TEST)
    if not all(fit.converged_ for fit in fits.values()):
        points.append("The solver did not converge, so the network may be wrong.")
    if unstable := int((models["largest_root"] >= 1).sum()):
        points.append(f"The fit has {counted(unstable, 'unstable model')}: do not rely on it.")
    return [point for point in points if point]


def _support_point(supports: dict[str, Support]) -> str:
    units = [support.units for support in supports.values()]
    if not units:
        return "This fit holds no test of its arrows against those causes."
    if not any(units):
        return "There are too few scans to tell which arrows hold."
    if not any(support.supported.any() for support in supports.values()):
        return (
            "Unsupported arrows are not shown to be false. The test has little power with few "
            "subjects, and cannot see two equal arrows in opposite directions."
        )
    point = (
        f"Supported arrows pass a time-reversal test ({FALSE_DISCOVERY_RATE:.0%} false discovery "
        "rate). Head motion, or a region that was not measured, can still make one."
    )
    if set(units) != {"subjects"}:
        point += (
            " With so few subjects the test is over blocks of time: it speaks for these scans "
            "only, and is less safe against responses that differ between people."
        )
    return point


def _replication_point(supports: dict[str, Support]) -> str:
    found = {name: each.replication for name, each in supports.items() if each.replication}
    if not found:
        return ""
    shares = [f"{each.overlap:.0%} (chance: {each.chance:.0%})" for each in found.values()]
    if len(supports) > 1:
        shares = [f"{share} for {name}" for name, share in zip(found, shares, strict=True)]
    return f"Between two halves of the subjects, the strongest arrows overlap by {joined(shares)}."


def _headline(networks: list[Network], regions: list[str]) -> Panel | None:
    merged = _merged(networks)
    if not merged.n_edges:
        return None
    caption = (
        "The strongest arrows. Each points from a region to one that its past helps to predict."
    )
    if len(networks) > 1:
        caption += " It is drawn as in the network where it is strongest."
    return Panel("arrows", caption, partial(draw_overview, merged, regions))


def _groups_panels(networks: list[Network], regions: list[str]) -> list[Panel]:
    """Several networks on one scale. Two are followed by their difference."""
    if len(networks) < 2 or not any(network.n_edges for network in networks):
        return []
    shown, caption = networks[:_MOST_NAMED], "The fitted networks on one scale."
    if len(networks) == 2:
        first, second = networks
        name = f"{second.name} minus {first.name}"
        # Tied coefficients are equal, though each group standardises them by its own regions.
        difference = np.where(first.matrix == second.matrix, 0.0, second.values - first.values)
        shown.append(Network(name, difference, True, measure=first.measure))
        caption += " Their difference is not tested, and much of it is chance."
    elif len(networks) > _MOST_NAMED:
        caption = f"The first {_MOST_NAMED} of {len(networks):,} networks, on one scale."
    return [Panel("groups", caption, partial(draw_groups, shown, regions))]


def _figures(fits: Fits) -> list[Panel]:
    panels = []
    for number, (name, fit) in enumerate(list(fits.items())[:_MOST_FIGURES], start=1):
        suffix, whose = (f"_{number}", f" for {name}") if len(fits) > 1 else ("", "")
        if isinstance(fit, SparseVAR):
            continue
        if len(fit.path_) > 1:
            caption = f"Selecting the penalties{whose}. Networks too dense to win were not fitted."
            panels.append(Panel(f"selection{suffix}", caption, partial(plots.plot_path, fit)))
        if fit.order_path_ is not None:
            caption = f"Selecting the order{whose}."
            panels.append(Panel(f"order{suffix}", caption, partial(plots.plot_orders, fit)))
    return panels


def _model_table(fit: Any) -> pd.DataFrame:
    if isinstance(fit, SparseVAR):
        names, whiteness = ["network"], [fit.whiteness_]
        roots = [dynamics.spectral_radius(fit.coef_)]
    else:
        names, whiteness, roots = fit.models_, fit.whiteness_, fit.spectral_radius_
    edges = fit.adjacency_.reshape(len(names), -1).sum(axis=1)
    table = pd.DataFrame({"model": names, "scans": fit.n_samples_, "edges": edges})
    if support := getattr(fit, "support_", None):
        table["supported"] = support.supported.sum(axis=(1, 2))
    table["largest_root"] = roots
    if whiteness:
        table["autocorrelated_regions"] = [int(test.rejected().sum()) for test in whiteness]
    return table


def _stack(fits: Fits, table: Callable[[Any], pd.DataFrame]) -> pd.DataFrame:
    """Put the fits' tables below each other, with a column of names if there are several."""
    first = next(iter(fits.values()))
    if len(fits) == 1:
        return table(first)
    owner = "subject" if isinstance(first, SparseVAR) else "group"
    stacked = pd.concat({name: table(fit) for name, fit in fits.items()}, names=[owner])
    return stacked.reset_index(level=owner).reset_index(drop=True)

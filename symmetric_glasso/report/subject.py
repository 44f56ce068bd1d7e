"""The report of one subject."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtri

from shared.report import Analysis, Panel, draw_null, draw_overview
from shared.report.wording import counted, strongest_edges
from symmetric_glasso import plots
from symmetric_glasso.report.methods import (
    MEANING_OF_TIES,
    NEVER_TIED,
    SIMILARITY,
    Methods,
    model_methods,
    pair_table,
    trust_in_edges,
)
from symmetric_glasso.selection.prior import INDEPENDENCE_LEVEL

if TYPE_CHECKING:
    from symmetric_glasso import SymmetricGraphicalLasso

_MEASURE = "partial correlation"
_CAPTIONS = {
    "pairs": "The homologous regions, and whether their diagonal entries are tied.",
    "path": "Every pair of penalties that was tried. A lower criterion is better.",
    "whiteness": "The Ljung-Box test of each region for autocorrelation that the filter left.",
    "filter": "The filter's estimates for each region.",
}


def subject_analysis(fit: "SymmetricGraphicalLasso") -> Analysis:
    tables = {"pairs": _pairs(fit), "path": fit.path_, "whiteness": fit.whiteness()}
    if fit.filter_parameters_ is not None:
        tables["filter"] = fit.filter_parameters_
    methods = _methods(fit)
    return Analysis(
        result=fit,
        title="Symmetric graphical lasso",
        finding=_finding(fit),
        trust=_trust(fit),
        headline=_headline(fit),
        methods=str(methods),
        citations=methods.citations,
        figures=_figures(fit),
        tables=tables,
        captions=_CAPTIONS,
        notes=[
            "The weight is the partial correlation of the penalised fit. refitted_weight is its "
            "maximum likelihood value with the same edges and ties."
        ],
        why_empty=_why_empty(fit),
        measure=_MEASURE,
    )


def _why_empty(fit: "SymmetricGraphicalLasso") -> str:
    if fit.lam1 is not None:
        return "No partial correlation was strong enough for the given lam1. Try a smaller one."
    return (
        "No partial correlation was strong enough for the penalty: the regions look independent, "
        "as white noise would, or there are too few scans to tell."
    )


def _finding(fit: "SymmetricGraphicalLasso") -> str:
    counts = fit._counts()
    if not counts["edges"]:
        return f"No edge was found among the {len(fit.regions_)} regions. {_why_empty(fit)}"
    strongest = strongest_edges(fit.networks()[0], fit.regions_, 2)
    sentences = [
        f"The network has {counted(counts['edges'], 'edge')} among {len(fit.regions_)} regions, "
        f"led by {strongest}."
    ]
    if not fit.pairs_:
        sentences.append("The regions have no left and right pairs, so no symmetry was sought.")
    if not np.isnan(fit.symmetry_index_):
        sentences.append(
            f"Of the edges that could be tied to their mirror image, {fit.symmetry_index_:.0%} "
            f"are ({counted(counts['tied_edges'], 'pair')})."
        )
    if not np.isnan(fit.similarity_):
        sentences.append(f"The two hemispheres' networks correlate {fit.similarity_:.2f}.")
    return " ".join(sentences)


def _trust(fit: "SymmetricGraphicalLasso") -> list[str]:
    points = [] if fit.converged_ else ["The solver did not converge, so the network is inexact."]
    points.append(trust_in_edges(fit))
    if not fit.adjacency_.any():
        return [*points, f"The run counts as {fit.sample_size_:.0f} independent scans."]
    if fit.pairs_:
        points.append(MEANING_OF_TIES)
    if fit.edge_frequency_ is None:
        return [*points, "This is one subject. --bootstraps shows how stable each edge and tie is."]
    stable = (fit.edge_frequency_[fit.adjacency_] >= 0.8).mean()
    return [*points, f"{stable:.0%} of the edges recur in at least 80% of the bootstraps."]


def _headline(fit: "SymmetricGraphicalLasso") -> Panel:
    if fit.adjacency_.any():
        caption = (
            f"The strongest edges, and all edges in summary. Solid ones are tied. {NEVER_TIED}"
        )
        draw = partial(draw_overview, fit.networks()[0], fit.regions_, measure=_MEASURE)
        return Panel("overview", caption, draw)
    deviation = np.sqrt(fit.sample_covariance_.diagonal())
    correlation = fit.sample_covariance_ / np.outer(deviation, deviation) - np.eye(len(deviation))
    caption = "The plain correlations, with no threshold. None of them became an edge."
    draw = partial(
        draw_null, correlation, fit.regions_, False, _detectable(fit), measure="correlation"
    )
    return Panel("correlations", caption, draw)


def _detectable(fit: "SymmetricGraphicalLasso") -> float | None:
    """About the smallest lone correlation that an information criterion finds with 80% power."""
    if fit.lam1 is not None or fit.criterion == "cv":
        return None
    n, size = fit.sample_size_, len(fit.regions_)
    gamma = fit.gamma if fit.criterion == "ebic" else 0.0
    z = np.sqrt(np.log(n) + 4 * gamma * np.log(size))
    if fit.weights_ == "adaptive":  # it must also pass the test of independence
        z = max(z, -ndtri(INDEPENDENCE_LEVEL / (2 * size * (size - 1))))
    return float(np.tanh((z + ndtri(0.8)) / np.sqrt(n - 3)))


def _figures(fit: "SymmetricGraphicalLasso") -> list[Panel]:
    figures = []
    if fit.pairs_:
        caption = (
            "The hemispheres as mirror images. A tied edge appears on both sides with one value. "
            "Untied edges between the hemispheres and unpaired regions are not shown."
        )
        arrays = (fit.symmetric_, fit.regions_, fit.pairs_)
        draw = partial(plots.plot_ties, *arrays, weights=fit.partial_correlation_)
        figures.append(Panel("ties", caption, draw))
    if len(fit.path_) > 1:
        caption = "The criterion over the penalties that were tried, with the selected ones marked."
        draw = partial(plots.plot_path, fit.path_, fit.criterion, fit.search)
        figures.append(Panel("selection", caption, draw))
    return figures


def _pairs(fit: "SymmetricGraphicalLasso") -> pd.DataFrame:
    table = pair_table(fit.regions_, fit.pairs_)
    left = [pair[0] for pair in fit.pairs_]
    table["vertex_tied"] = pd.Series(fit.symmetric_[left, left], dtype=object)
    if fit.tie_frequency_ is not None:
        table["tie_frequency"] = pd.Series(fit.tie_frequency_[left, left])
    return table


def _methods(fit: "SymmetricGraphicalLasso") -> Methods:
    methods = model_methods(fit, [fit.weights_], len(fit.regions_), len(fit.pairs_))
    methods.add(f"The penalties were lam1 = {fit.lam1_:.4g} and lam2 = {fit.lam2_:.4g}.")
    if fit.block_length_ is not None:
        methods.add(
            f"The model was fitted again at these penalties to {fit.n_bootstraps} stationary "
            f"bootstrap resamples with a mean block length of {fit.block_length_:.1f} scans."
        )
    if not np.isnan(fit.similarity_):
        methods.add(SIMILARITY)
    return methods

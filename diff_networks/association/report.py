"""The report of a test of association, from the fit alone."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from diff_networks.association import tables, wording
from diff_networks.association.plots import draw_sets
from diff_networks.features.matrices import edge_matrices
from shared.network import Network
from shared.report import Analysis, Panel, draw_null, draw_overview, draw_subjects

if TYPE_CHECKING:
    from diff_networks.association.estimator import NetworkAssociation

# The table of all edges is cut here. `ranking()` of the saved fit has the rest.
MOST_RANKED = 20_000


def analyse_fit(fit: "NetworkAssociation") -> Analysis:
    """The finding, figures, tables and methods."""
    methods, citations = wording.methods(fit)
    headline, *figures = _panels(fit)
    shown = {name: entry for name, entry in _tables(fit).items() if entry[0].size}
    return Analysis(
        result=fit,
        title=f"Connectivity and {fit.study_.outcome}",
        methods=methods,
        citations=citations,
        figures=figures,
        tables={name: table for name, (table, _) in shown.items()},
        captions={name: caption for name, (_, caption) in shown.items()},
        notes=_notes(fit),
        why_empty=f"No single edge goes with {fit.study_.outcome} at this false discovery rate.",
        measure=tables.scale_name(fit),
        finding=wording.finding(fit),
        trust=wording.trust(fit),
        headline=headline,
    )


def _panels(fit: "NetworkAssociation") -> list[Panel]:
    """The figures, of which the first shows the finding."""
    scale, network = tables.scale_name(fit), fit.networks()[0]
    sets = Panel(
        "regions_and_lobes",
        "The evidence for each region's edges together and, where lobes are known, for each pair "
        "of lobes. P-values are family-wise. The mean effect can be small where signs differ.",
        partial(draw_sets, fit.region_table_, fit.lobe_pairs_, fit.alpha, scale),
    )
    if network.n_edges:
        caption = f"The edges that go with {fit.study_.outcome}, coloured by {scale}."
        draw = partial(draw_overview, network, fit.regions_, measure=scale)
        panels = [Panel("edges", caption, draw), sets]
    else:
        effects = np.where(edge_matrices(fit._tested.max(axis=0)), fit.effect_size_, np.nan)
        unthresholded = Panel(
            "all_effects",
            f"The effect at every edge, in {fit.study_.measures['label'].iloc[0]}. None is "
            "significant alone. An effect within the shaded range could have been missed.",
            partial(
                draw_null,
                effects,
                fit.regions_,
                network.directed,
                fit.detectable_effect_,
                measure=scale,
            ),
        )
        located = fit.region_table_["significant"].any() or fit.lobe_pairs_["significant"].any()
        first = located and fit.p_value_ <= fit.alpha
        panels = [sets, unthresholded] if first else [unthresholded, sets]
        if len(fit.subnetwork_edges_):
            panels.append(_subnetwork_panel(fit))
    return [*panels, *_subject_panels(fit)]


def _subnetwork_panel(fit: "NetworkAssociation") -> Panel:
    edges = fit.subnetwork_edges_[fit.subnetwork_edges_["subnetwork"] == 1]
    rows, columns = (pd.Index(fit.regions_).get_indexer(edges[end]) for end in ("source", "target"))
    weights = np.zeros(fit.effect_size_.shape)
    weights[rows, columns] = weights[columns, rows] = edges["effect_size"]
    network = Network("subnetwork 1", weights, directed=False)
    return Panel(
        "subnetwork",
        "The strongest subnetwork. It is significant as a whole; its single edges are not.",
        partial(draw_overview, network, fit.regions_, measure=tables.scale_name(fit)),
    )


def _subject_panels(fit: "NetworkAssociation") -> list[Panel]:
    values, study = fit.subject_values_, fit.study_
    if not values.size:
        return []
    n_edges = min(fit.networks()[0].n_edges, tables.MOST_EXPORTED_EDGES)
    n_sets = min(values.shape[1] - n_edges, 2 if n_edges else 4)
    top = values.iloc[:, [*range(min(n_edges, 4 - n_sets)), *range(n_edges, n_edges + n_sets)]]
    caption = "Each series' values of the strongest findings, not adjusted for confounders"
    by = "person" if study.comparison == "within" else "site"
    if study.series[by].nunique() > 1:
        top = top - top.groupby(study.series[by].to_numpy()).transform("mean") + top.mean()
        caption += f", with each {by}'s mean moved to the overall mean"
    draw = partial(
        draw_subjects,
        top,
        study.series["outcome"].to_numpy(),
        study.outcome,
        continuous=not study.groups,
        measure="connectivity",
    )
    caption += ". They were picked for their effect, so the figure overstates it."
    return [Panel("subjects", caption, draw)]


def _tables(fit: "NetworkAssociation") -> dict[str, tuple[pd.DataFrame, str]]:
    """Each table, with what it holds."""
    cut = f"The {MOST_RANKED:,} strongest edges" if fit._tested.sum() > MOST_RANKED else "All edges"
    values = fit.subject_values_
    if values.size:
        outcome = fit.study_.series["outcome"].rename(fit.study_.outcome)
        values = pd.concat([outcome, values], axis=1)
    return {
        "regions": (
            fit.region_table_.reset_index(drop=True),
            "Each region's edges, tested together. The score is the evidence in standard "
            "deviations of its permutations, and the p-value is family-wise.",
        ),
        "lobe_pairs": (
            fit.lobe_pairs_.reset_index(drop=True),
            "The edges between each pair of lobes or networks, tested in the same way.",
        ),
        "subnetworks": (
            fit.subnetworks_,
            "Connected sets of edges with one sign. A p-value is family-wise, and speaks for the "
            "set and not for each of its edges. The hubs are the regions with most of them.",
        ),
        "subnetwork_edges": (fit.subnetwork_edges_, "The edges of the significant subnetworks."),
        "all_edges": (
            tables.ranking(fit, MOST_RANKED),
            f"{cut} in each measure, significant or not. The p-value and the intervals are not "
            "adjusted for the number of edges. The estimate is in the measure's own units.",
        ),
        "subject_values": (
            values,
            f"Each series' unadjusted value of the significant edges (at most "
            f"{tables.MOST_EXPORTED_EDGES:,}), and its mean over each significant subnetwork, "
            "region and pair of lobes. Testing them against the same outcome again is circular.",
        ),
    }


def _notes(fit: "NetworkAssociation") -> list[str]:
    measures = fit.study_.measures
    notes = [
        "The overall test, the regions, the pairs of lobes, the subnetworks and the edges each "
        "have an error rate of their own. Read the overall test first."
    ]
    if len(measures) > 1:
        notes.append(
            "An edge's effect is given in the first measure that finds it, which the column "
            f"measure names. The order is {', '.join(measures.index)}."
        )
    if not measures["direct"].all():
        notes.append(
            "An edge need not be a direct connection: two regions also correlate through others. "
            "The measure debiased, or jointconn differential, asks about direct ones."
        )
    if measures["lagged"].any():
        notes.append(
            "For lead-lag, a positive effect means that the source leads the target more. A lead "
            "can come from blood flow, and is not Granger causality."
        )
    if "asymmetry" in measures.index:
        notes.append("An asymmetry is named and drawn as its left edge. Positive is more leftward.")
    if fit.study_.comparison == "within":
        notes.append("Effect sizes are in units of the standard deviation within people.")
    return notes

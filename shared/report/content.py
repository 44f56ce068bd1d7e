"""What a page holds: its figures and tables, by section, under the stems of their files."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from shared.files import file_labels
from shared.network import Network
from shared.report.analysis import Analysis, Panel
from shared.report.defaults import completed
from shared.report.layout import fits_on_brain, has_lobes, region_layout
from shared.report.lobes import lobe_table
from shared.report.measures import CAPTIONS, graph_measures
from shared.report.networks import draw_matrix, draw_network

MOST_DRAWN = 6
MOST_EXPORTED = 50
_MOST_LINES = 60  # more make a hairball
_LOBES_CAPTION = (
    "The edges between each pair of lobes or named networks, of those possible. Among arrows, an "
    "edge with no direction is counted both ways."
)


@dataclass(frozen=True)
class Inputs:
    """Where an analysis came from: the command, what it read, and the quality of that."""

    command: str = ""
    summary: str = ""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    regions_table: pd.DataFrame | None = None
    captions: Mapping[str, str] = field(default_factory=dict)
    methods: str = ""  # the sentences on the atlas, the TR and censoring


class Content:
    def __init__(self, analysis: Analysis, inputs: Inputs) -> None:
        self.analysis, self.inputs = completed(analysis), inputs
        self.regions = analysis.result.regions_
        self.networks = analysis.result.networks()
        self.labels = file_labels(str(network.name) for network in self.networks)
        self.layout = region_layout(self.regions, inputs.regions_table)
        self.explored = [one for one in self.networks[:MOST_EXPORTED] if one.n_edges]
        self.panels = self._panels()

    def caption(self, table: str) -> str:
        own = {**CAPTIONS, "graph_lobes": _LOBES_CAPTION}
        return {**own, **self.inputs.captions, **self.analysis.captions}.get(table, "")

    def drawing_notes(self) -> list[str]:
        notes = []
        empty = [str(network.name) for network in self.networks if not network.n_edges]
        if 0 < len(empty) <= MOST_DRAWN:
            notes.append(f"These have no edges, and are not drawn: {', '.join(empty)}.")
        if len(self.networks) > MOST_DRAWN:
            which = "all" if len(self.networks) <= MOST_EXPORTED else f"the first {MOST_EXPORTED}"
            notes.append(
                f"There are {len(self.networks)} networks. The figures show up to {MOST_DRAWN} "
                f"that have edges. The view above, the graph measures and the exports cover "
                f"{which}."
            )
        if not fits_on_brain(self.layout):
            notes.append(
                "The regions have no coordinates, so they are drawn on a circle and BrainNet "
                "Viewer files are not written. For the glass brain, run `jointconn fetch atlases` "
                "(AAL and Desikan-Killiany names) or pass --regions FILE."
            )
        return notes

    def _panels(self) -> list[tuple[str, Panel]]:
        """Each figure with its section."""
        analysis = self.analysis
        panels = [("headline", analysis.headline)] if analysis.headline else []
        panels += [("details", panel) for panel in analysis.figures]
        named = zip(self.networks, self.labels, strict=True)
        drawn = [(network, label) for network, label in named if network.n_edges][:MOST_DRAWN]
        for network, label in drawn:
            alike = [one for one, _ in drawn if _scale(one) == _scale(network)]
            graph, matrix = self._network_panels(network, label, alike)
            panels += [("graphs", graph), ("matrices", matrix)]
        stems = file_stems([panel.name for _, panel in panels])
        return [
            (section, replace(panel, name=stem))
            for (section, panel), stem in zip(panels, stems, strict=True)
        ]

    def _network_panels(
        self, network: Network, label: str, alike: list[Network]
    ) -> tuple[Panel, Panel]:
        measure, name = self.analysis.measure, f"\u201c{network.name}\u201d"
        limit = max(np.abs(np.nan_to_num(one.values)).max() for one in alike)
        shared = " The networks' figures share one scale." if len(alike) > 1 else ""
        arrows = " Arrows point from source to target." if network.arrows.any() else ""
        order = ", ordered by lobe" if has_lobes(self.layout) else ""
        graph = partial(
            draw_network, network, self.regions, _MOST_LINES, measure=measure, limit=limit
        )
        matrix = partial(draw_matrix, network, self.regions, measure=measure, others=alike)
        return (
            Panel(f"network_{label}", f"The strongest edges of {name}.{arrows}{shared}", graph),
            Panel(
                f"matrix_{label}",
                f"All edges of {name}{order}.{shared}",
                matrix,
            ),
        )


def graph_tables(networks: Sequence[Network], layout: pd.DataFrame) -> dict[str, pd.DataFrame]:
    networks = networks[:MOST_EXPORTED]
    if not any(network.n_edges for network in networks):
        return {}
    tables = dict(zip(CAPTIONS, graph_measures(networks, list(layout.index)), strict=True))
    if has_lobes(layout):
        tables["graph_lobes"] = lobe_table(networks, layout)
    return tables


def file_stems(names: Sequence[str]) -> list[str]:
    """Distinct and safe on any file system. Names can hold users' text, such as a group's."""
    stems: list[str] = []
    for name in names:
        stem = re.sub(r"[^\w-]+", "_", name, flags=re.ASCII)[:80]
        while stem.lower() in map(str.lower, stems):
            stem += "_"
        stems.append(stem)
    return stems


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its index as a column, if the index means anything."""
    labelled = any(table.index.names) or table.index.dtype.kind != "i"
    return table.reset_index() if labelled else table


def _scale(network: Network) -> tuple[str, str | None]:
    return network.draw_by, network.measure

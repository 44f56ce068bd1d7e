"""One network in the formats of other programs: GraphML, BrainNet Viewer and BIDS-style."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd

from shared import __version__
from shared.network import Network
from shared.report.layout import AXES, fits_on_brain, is_placed, lobe_colours, lobe_names
from shared.report.tables import without_control_characters, write_tsv

_NOT_IN_LABEL = re.compile(r"[^!-~]|#")


def export_network(
    network: Network, layout: pd.DataFrame, folder: Path, label: str, measure: str = "weight"
) -> None:
    """Write every format. `layout` is `region_layout(regions)`; `label` is safe in a file name."""
    folder.mkdir(parents=True, exist_ok=True)
    write_graphml(network, layout, folder / f"{label}.graphml")
    write_bids_matrix(network, layout, folder / f"desc-{label}_relmat.tsv", measure)
    if fits_on_brain(layout):
        write_brainnet(network, layout, folder / f"{label}.edge")


def write_graphml(network: Network, layout: pd.DataFrame, path: Path) -> None:
    import networkx as nx

    names = [without_control_characters(name) for name in layout.index]
    graph = network.to_networkx(names)
    graph.graph["name"] = without_control_characters(graph.graph["name"])
    for name, attributes in zip(names, layout.to_dict("records"), strict=True):
        graph.nodes[name].update({k: v for k, v in attributes.items() if not pd.isna(v)})
    nx.write_graphml(graph, path)


def write_brainnet(network: Network, layout: pd.DataFrame, path: Path) -> None:
    """Write `path` and the .node file beside it, for the regions that have coordinates."""
    placed = is_placed(layout)
    # BrainNet Viewer puts the arrow's tip at the row's node, so rows are targets here.
    np.savetxt(path, network.matrix.T[np.ix_(placed, placed)], fmt="%.10g", delimiter="\t")
    colour = {lobe: number for number, lobe in enumerate(lobe_colours(layout), start=1)}
    degrees = (network.adjacency | network.adjacency.T).sum(axis=1)
    nodes = zip(layout.index, layout[AXES].to_numpy(), lobe_names(layout), degrees, strict=True)
    lines = [
        f"{x:g}\t{y:g}\t{z:g}\t{colour[lobe]}\t{1 + degree}\t{_NOT_IN_LABEL.sub('_', name)}\n"
        for name, (x, y, z), lobe, degree in nodes
        if np.isfinite(x + y + z)
    ]
    path.with_suffix(".node").write_text("".join(lines), encoding="ascii", newline="")


def write_bids_matrix(network: Network, layout: pd.DataFrame, path: Path, measure: str) -> None:
    """Write a square table with names on both axes, and its JSON sidecar."""
    matrix = pd.DataFrame(network.matrix, columns=layout.index)
    matrix.insert(0, "Node", list(layout.index), allow_duplicates=True)
    write_tsv(matrix, path)
    direction = "Rows are sources and columns are targets."
    sidecar = {
        "Network": str(network.name),
        "RelationshipMeasure": measure,
        "Directed": network.directed,
        "Weighted": True,
        "ValidDiagonal": False,
        "Software": f"jointconn {__version__}",
        "Description": f"{direction if network.directed else 'Symmetric.'} 0 means no edge.",
    }
    path.with_suffix(".json").write_text(json.dumps(sidecar, indent=2) + "\n", encoding="utf-8")

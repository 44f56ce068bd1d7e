"""Everything that a command leaves in its folder: the edges, the result, the page and exports."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from shared import __version__, storage
from shared.files import file_labels
from shared.network import Network, edge_table
from shared.report.analysis import Analysis, Panel
from shared.report.exports import export_network
from shared.report.figures import render
from shared.report.html import Image, Table, fill
from shared.report.layout import fits_on_brain, region_layout
from shared.report.networks import draw_matrix, draw_network
from shared.report.tables import needs_workbook, write_tsv, write_workbook

MOST_DRAWN = 6
MOST_EXPORTED = 50
MOST_EDGES_ON_PAGE = 3000
_LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "statsmodels", "nilearn")


@dataclass(frozen=True)
class Inputs:
    """Where an analysis came from: the command, and what it read."""

    command: str
    summary: str
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    regions_table: pd.DataFrame | None = None


def write_results(
    analysis: Analysis, inputs: Inputs, warnings: Sequence[str], folder: Path
) -> None:
    """Fill an empty `folder`. The caller moves it into place."""
    result, exports = analysis.result, folder / "exports"
    networks = result.networks()
    labels = file_labels(str(network.name) for network in networks)
    layout = region_layout(result.regions_, inputs.regions_table)
    edges = edge_table(networks, result.regions_)
    libraries = {name: version(name) for name in _LIBRARIES}

    provenance = {"command": inputs.command, "warnings": list(warnings), "libraries": libraries}
    storage.save(result, folder / "result.npz", provenance=provenance)
    write_tsv(edges, folder / "edges.tsv")
    for network, label in zip(networks[:MOST_EXPORTED], labels, strict=False):
        export_network(network, layout, exports / "networks", label, analysis.measure)
    tables = _write_tables(analysis.tables, exports / "tables")
    if needs_workbook(edges):
        write_workbook(edges, exports / "edges.xlsx")

    drawn = list(zip(networks[:MOST_DRAWN], labels, strict=False))
    figures = exports / "figures"
    page = fill(
        "report.html",
        title=analysis.title,
        analysis=analysis,
        inputs=inputs,
        warnings=warnings,
        summary=str(result.summary()),
        drawing_notes=_drawing_notes(len(networks), layout),
        graphs=[_save(_graph_panel(*pair, layout), figures) for pair in drawn],
        matrices=[_save(_matrix_panel(*pair, layout, analysis.measure), figures) for pair in drawn],
        panels=[
            _save(panel, figures) for panel in filter(None, [analysis.headline, *analysis.figures])
        ],
        tables=tables,
        directed=any(network.directed for network in networks),
        edges=Table.of(_strongest_edges(edges), MOST_EDGES_ON_PAGE, total=len(edges)),
        input_tables=_write_tables(inputs.tables, exports / "input"),
        version=__version__,
        software=", ".join(f"{name} {number}" for name, number in libraries.items()),
    )
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")


def _graph_panel(network: Network, label: str, layout: pd.DataFrame) -> Panel:
    caption = f"{network.name}. Thicker lines are stronger edges"
    caption += "; arrows point from cause to effect." if network.directed else "."
    figure = draw_network(network, list(layout.index), layout=layout)
    return Panel(f"network_{label}", caption, figure)


def _matrix_panel(network: Network, label: str, layout: pd.DataFrame, measure: str) -> Panel:
    order = ", ordered by lobe" if layout["lobe"].notna().any() else ""
    figure = draw_matrix(network, list(layout.index), layout=layout, measure=measure)
    return Panel(f"matrix_{label}", f"{network.name}: all edges{order}.", figure)


def _save(panel: Panel, folder: Path) -> Image:
    folder.mkdir(parents=True, exist_ok=True)
    stem = _free_stem(panel.name, folder, "png")
    files = render(panel.draw())
    for suffix, content in files.items():
        (folder / f"{stem}.{suffix}").write_bytes(content)
    return Image(panel.caption, files["png"])


def _write_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> dict[str, Table]:
    shown = {}
    for name, table in tables.items():
        folder.mkdir(parents=True, exist_ok=True)
        stem = _free_stem(name, folder, "tsv")
        labelled = any(table.index.names) or table.index.dtype.kind != "i"
        flat = table.reset_index() if labelled else table
        write_tsv(flat, folder / f"{stem}.tsv")
        shown[stem] = Table.of(flat)
    return shown


def _free_stem(name: str, folder: Path, suffix: str) -> str:
    """Names can hold users' text, such as a group's label."""
    stem = re.sub(r"[^\w-]+", "_", name, flags=re.ASCII)[:80]
    while (folder / f"{stem}.{suffix}").exists():
        stem += "_"
    return stem


def _strongest_edges(edges: pd.DataFrame) -> pd.DataFrame:
    """The strongest edges, with an equal share for each network, network by network."""
    ranks = edges["weight"].abs().groupby(edges["network"]).rank(method="first", ascending=False)
    keys = pd.DataFrame({"network": pd.factorize(edges["network"])[0], "rank": ranks})
    kept = keys.sort_values("rank", kind="stable").head(MOST_EDGES_ON_PAGE)
    return edges.loc[kept.sort_values(["network", "rank"]).index]


def _drawing_notes(n_networks: int, layout: pd.DataFrame) -> list[str]:
    notes = []
    if n_networks > MOST_DRAWN:
        exported = "all" if n_networks <= MOST_EXPORTED else f"the first {MOST_EXPORTED}"
        notes.append(
            f"The first {MOST_DRAWN} of {n_networks} networks are drawn. edges.tsv and result.npz "
            f"hold them all, and exports/networks holds {exported}."
        )
    if not fits_on_brain(layout):
        notes.append(
            "The regions have no coordinates, so they are drawn on a circle and BrainNet Viewer "
            "files are not written. For the glass brain, run `jointconn fetch atlases` (AAL and "
            "Desikan-Killiany names) or pass --regions FILE."
        )
    return notes

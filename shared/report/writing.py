"""Everything that a command leaves in its folder: the edges, the result, the page and exports."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from shared import storage
from shared.network import edge_table
from shared.report.analysis import Analysis
from shared.report.content import MOST_EXPORTED, Content, Inputs, file_stems, flat, graph_tables
from shared.report.exports import export_network
from shared.report.figures import draw_files
from shared.report.helper import Helper, Task
from shared.report.page import fill_page, library_versions
from shared.report.references import bibliography
from shared.report.tables import needs_workbook, write_tsv, write_workbook

__all__ = ["Inputs", "write_results"]


def write_results(
    analysis: Analysis,
    inputs: Inputs,
    warnings: Sequence[str],
    folder: Path,
    helper: Helper | None = None,
) -> None:
    """Fill an empty `folder`. The caller moves it into place. `helper` shares the drawing."""
    content, exports = Content(analysis, inputs), folder / "exports"
    exported = content.networks[:MOST_EXPORTED]

    def write_the_rest() -> None:
        libraries = library_versions()
        provenance = {"command": inputs.command, "warnings": list(warnings), "libraries": libraries}
        storage.save(analysis.result, folder / "result.npz", provenance=provenance)
        edges = edge_table(content.networks, content.regions)
        write_tsv(edges, folder / "edges.tsv")
        exports.mkdir(exist_ok=True)
        if needs_workbook(edges):
            write_workbook(edges, exports / "edges.xlsx")
        if analysis.citations:
            (exports / "references.bib").write_text(bibliography(analysis.citations), "utf-8")
        _write_tables(analysis.tables, exports / "tables")
        _write_tables(inputs.tables, exports / "input")

    figures: list[Task] = [
        partial(draw_files, partial(panel.draw, content.layout), exports / "figures" / panel.name)
        for _, panel in content.panels
    ]
    networks: list[Task] = [
        partial(export_network, one, content.layout, exports / "networks", label, analysis.measure)
        for one, label in zip(exported, content.labels, strict=False)
    ]
    # The helper starts from the front, and has networkx loaded.
    tasks: list[Task] = [partial(graph_tables, exported, content.layout), *networks, *figures]
    measures, *done = (helper or Helper(start=False)).run(tasks, meanwhile=write_the_rest)
    _write_tables(measures, exports / "graph")
    page = fill_page(content, done[len(networks) :], measures, warnings)
    (folder / "report.html").write_text(page, encoding="utf-8")


def _write_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    for table, stem in zip(tables.values(), file_stems(list(tables)), strict=True):
        folder.mkdir(parents=True, exist_ok=True)
        write_tsv(flat(table), folder / f"{stem}.tsv")

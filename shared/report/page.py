"""The page of an analysis, which is the same from a command and from Python."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from shared import __version__
from shared.errors import InputError
from shared.files import PathLike, write_text
from shared.report.analysis import Analysis
from shared.report.content import Content, Inputs, file_stems, flat, graph_tables
from shared.report.explorer import explorer_data
from shared.report.figures import render
from shared.report.html import Image, Table, fill
from shared.report.matrices import draw_matrix
from shared.report.references import bibliography

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "statsmodels", "nilearn", "networkx")


@dataclass(frozen=True)
class Report:
    """The page that `generate_report` makes. It shows in a notebook, and needs no network.

    Parameters
    ----------
    html : str
        The whole page.

    Examples
    --------
    >>> from shared.report import Report
    >>> str(Report("<p>A page</p>"))
    '<p>A page</p>'
    """

    html: str = field(repr=False)

    def __str__(self) -> str:
        return self.html

    def save_as_html(self, path: PathLike) -> None:
        """Write the page to one file, replacing any that is there."""
        write_text(Path(path), self.html)

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and scripts apart from the notebook's.
        return (
            f'<iframe srcdoc="{html.escape(self.html)}" title="jointconn report" '
            'sandbox="allow-scripts allow-downloads" width="100%" height="860" '
            'style="border: 1px solid #d0d7de"></iframe>'
        )


def make_report(analysis: Analysis, regions_table: pd.DataFrame | None = None) -> Report:
    content = Content(analysis, Inputs(regions_table=regions_table))
    pictures = [_png(panel.draw(content.layout)) for _, panel in content.panels]
    return Report(
        fill_page(content, pictures, graph_tables(content.networks, content.layout), warnings=[])
    )


def headline_figure(analysis: Analysis, regions_table: pd.DataFrame | None = None) -> "Figure":
    content = Content(analysis, Inputs(regions_table=regions_table))
    if content.analysis.headline:
        figure = content.analysis.headline.draw(content.layout)
    elif content.networks:
        figure = draw_matrix(content.networks[0], content.regions, layout=content.layout)
    else:
        raise InputError("This result has no network to draw. Its summary() says what it holds.")
    # Without this, a notebook shows the figure only if pyplot has drawn one before.
    figure._repr_png_ = partial(_png, figure)  # type: ignore[attr-defined]
    return figure


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES}


def fill_page(
    content: Content,
    pictures: Sequence[bytes],
    measures: Mapping[str, pd.DataFrame],
    warnings: Sequence[str],
) -> str:
    """The page. `pictures` are the PNGs of `content.panels`."""
    analysis, inputs = content.analysis, content.inputs
    images: dict[str, list[Image]] = {"headline": [], "details": [], "graphs": [], "matrices": []}
    for (section, panel), png in zip(content.panels, pictures, strict=True):
        images[section].append(Image(panel.caption, png))
    explorer = None
    if content.explored:
        explorer = explorer_data(content.explored, content.layout, analysis.measure)
    page = fill(
        "report.html",
        title=analysis.title,
        analysis=analysis,
        inputs=inputs,
        warnings=warnings,
        summary=str(analysis.result.summary()),
        drawing_notes=content.drawing_notes(),
        images=images,
        explorer=explorer,
        input_tables=_shown(content, inputs.tables, "input"),
        tables=_shown(content, analysis.tables, "tables"),
        graph_tables=_shown(content, measures, "graph"),
        citations=[str(work) for work in dict.fromkeys(analysis.citations)],
        bibtex=bibliography(analysis.citations),
        version=__version__,
        software=", ".join(f"{name} {number}" for name, number in library_versions().items()),
    )
    # A file's name can hold bytes that are not text.
    return page.encode("utf-8", "replace").decode("utf-8")


def _shown(
    content: Content, tables: Mapping[str, pd.DataFrame], folder: str
) -> list[dict[str, Any]]:
    return [
        {
            "id": f"{'input' if folder == 'input' else 'table'}-{stem}",
            "heading": _heading(name),
            "caption": content.caption(name),
            "table": Table.of(flat(table)),
            "file": f"exports/{folder}/{stem}.tsv" if content.inputs.command else "",
        }
        for (name, table), stem in zip(tables.items(), file_stems(list(tables)), strict=True)
    ]


def _heading(name: str) -> str:
    words = name.removeprefix("quality_").removeprefix("graph_").replace("_", " ")
    words = {"read": "files read"}.get(words, words)
    return words[:1].upper() + words[1:]


def _png(figure: "Figure") -> bytes:
    return render(figure, ("png",))["png"]

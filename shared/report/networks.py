"""Drawing a network on the glass brain or on a circle. Arrows point from source to target."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from shared.network import Network
from shared.report.layout import fits_on_brain, has_lobes, region_labels, region_layout
from shared.report.lobes import lobe_panel
from shared.report.matrices import draw_matrix, network_panel
from shared.report.sheet import FAINT, SMALL, Box, Sheet, fitted, number, overflow
from shared.report.strokes import (
    Strokes,
    draw_view,
    drawable_regions,
    edge_legend,
    lobe_legend,
    mark_name,
)
from shared.report.wording import counted, edge_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["draw_matrix", "draw_network", "draw_overview"]

_MOST_IN_OVERVIEW = 30
_MOST_BARS = 10


def draw_network(
    network: Network,
    regions: Sequence[str],
    max_edges: int = 100,
    title: str | None = None,
    layout: pd.DataFrame | None = None,
    measure: str = "weight",
    limit: float = 0.0,
) -> "Figure":
    """Draw the strongest edges on the glass brain, or on a circle if there are no coordinates.

    Red edges are positive and blue ones negative. If the network marks some edges, the others
    are dashed.

    Parameters
    ----------
    network : Network
        The edges to draw.
    regions : sequence of str
        The regions' names.
    max_edges : int, default=100
        How many edges to draw.
    title : str, default=None
        The heading. By default it is the network's name.
    layout : pandas.DataFrame, default=None
        Lobes and coordinates, from `shared.report.layout.region_layout`. By default they are
        looked up by name.
    measure : str, default="weight"
        What the values are.
    limit : float, default=0.0
        The value of the widest line, to put several figures on one scale. With 0 it is the
        strongest edge's.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import numpy as np
    >>> from shared.network import Network
    >>> network = Network("toy", np.array([[0, 0.5], [0, 0]]), directed=True)
    >>> draw_network(network, ["A", "B"])
    <Figure ...>
    """
    layout = region_layout(regions) if layout is None else layout
    strokes = Strokes.of(network, max_edges, drawable_regions(layout), limit)
    width, height = (11.0, 4.3) if fits_on_brain(layout) else (7.6, 5.7)
    lobes = lobe_legend(layout)
    sheet = Sheet(width, height, below=overflow(lobes, width))
    if fits_on_brain(layout):
        draw_view(sheet, (0.0, 0.85, 3.4, 2.75), "x", strokes, layout)
        draw_view(sheet, (3.4, 0.85, 2.7, 2.75), "y", strokes, layout)
        draw_view(sheet, (6.1, 0.6, 4.9, 3.2), "z", strokes, layout, names=1.15)
    else:
        draw_view(sheet, (0.0, 0.7, 7.6, 4.5), "circle", strokes, layout, names=1.5)
    heading = network.name if title is None else title
    detail = f"{strokes.description}. Width and colour: {network.measure or measure}"
    sheet.heading(0.1, height - 0.22, heading, width - 0.2, detail)
    sheet.legend(0.36, edge_legend(network, strokes), width)
    sheet.legend(0.14, lobes, width)
    return sheet.figure


def draw_overview(
    network: Network,
    regions: Sequence[str],
    title: str | None = None,
    layout: pd.DataFrame | None = None,
    measure: str = "weight",
) -> "Figure":
    """Draw a network at a glance: where its strongest edges are, their names, and all by lobe.

    If the regions have no lobes, the last panel is the matrix of all edges.

    Parameters
    ----------
    network : Network
        The edges to draw.
    regions : sequence of str
        The regions' names.
    title : str, default=None
        A heading above the panels.
    layout : pandas.DataFrame, default=None
        Lobes and coordinates, from `shared.report.layout.region_layout`. By default they are
        looked up by name.
    measure : str, default="weight"
        What the values are.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import numpy as np
    >>> from shared.network import Network
    >>> network = Network("toy", np.array([[0, 0.5], [0, 0]]), directed=True)
    >>> draw_overview(network, ["A", "B"])
    <Figure ...>
    """
    layout = region_layout(regions) if layout is None else layout
    measure = network.measure or measure
    lobes = lobe_legend(layout)
    sheet = Sheet(11.0, 4.3, title, below=overflow(lobes, 7.6))
    strokes = Strokes.of(network, _MOST_IN_OVERVIEW, drawable_regions(layout))
    if fits_on_brain(layout):
        sheet.heading(0.1, 4.08, "a  Seen from above", 4.6, strokes.description)
        draw_view(sheet, (0.0, 0.7, 4.8, 3.1), "z", strokes, layout, names=1.15)
    else:
        sheet.heading(0.1, 4.08, "a  The network", 4.6, strokes.description)
        draw_view(sheet, (0.0, 0.9, 4.8, 2.7), "circle", strokes, layout, names=1.05)
    sheet.legend(0.42, edge_legend(network, strokes), 7.6)
    sheet.legend(0.2, lobes, 7.6)

    hollow = f"hollow: not {mark_name(network)}; " if network.marked else ""
    bars = Strokes.of(network, _MOST_BARS)
    which = (
        "The strongest edges" if bars.in_order else f"Strongest, and strongest {mark_name(network)}"
    )
    sheet.heading(5.0, 4.08, f"b  {which}", 2.9, hollow + measure)
    _bars(sheet, (5.0, 0.7, 2.7, 3.1), bars, layout)

    total = counted(len(network.ranked()[0]), "edge")
    if has_lobes(layout):
        sheet.heading(7.95, 4.08, "c  By lobe or network", 3.0, total)
        lobe_panel(sheet, (8.7, 1.45, 2.2, 2.2), network, layout)
    else:
        sheet.heading(7.95, 4.08, "c  Every edge", 3.0, total)
        network_panel(sheet, (8.8, 1.55, 2.1, 2.1), network, layout, measure)
    return sheet.figure


def _bars(sheet: Sheet, box: Box, strokes: Strokes, layout: pd.DataFrame) -> None:
    """A bar per edge, under its name."""
    ax = sheet.area(box, xlim=(-0.005, 1.22), ylim=(_MOST_BARS - 0.3, -0.6))
    labels = region_labels(layout)
    lengths = np.abs(strokes.values) / strokes.limit
    ax.barh(
        np.arange(len(lengths)) + 0.3,
        lengths,
        height=0.28,
        color=np.where(strokes.solid, strokes.colours, "white").tolist(),
        edgecolor=strokes.colours.tolist(),
        linewidth=0.8,
    )
    for row, (i, j) in enumerate(zip(strokes.sources, strokes.targets, strict=True)):
        source, target = (fitted(labels[k], box[2] / 2 - 0.05, SMALL - 0.5) for k in (i, j))
        ax.text(0, row, edge_name(source, target, strokes.arrows[row]), size=SMALL - 0.5)
        value = number(strokes.values[row])
        ax.text(lengths[row] + 0.02, row + 0.32, value, size=SMALL, va="center", color=FAINT)

"""A network summarised by pairs of lobes, or of the named networks that stand in their column."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from shared.network import Network
from shared.report.layout import lobe_colours, lobe_label, lobe_names, region_layout
from shared.report.matrices import label_axes, label_direction, labels_depth
from shared.report.sheet import Box, Sheet, number, signed_colours
from shared.report.strokes import mirrored

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A share of fewer pairs than this is too coarse to set the end of the scale.
_LEAST_PAIRS = 30


def lobe_counts(network: Network, layout: pd.DataFrame) -> tuple[list[str], np.ndarray]:
    """The lobes, and `(3, lobes, lobes)` counts: positive edges, negative edges and pairs."""
    lobes = list(lobe_colours(layout))
    members = (np.array(lobe_names(layout))[:, None] == lobes).astype(float)
    values, pairs = network.values, ~np.eye(len(layout), dtype=bool)
    kinds = np.array([network.adjacency & ~(values < 0), values < 0, pairs], dtype=float)
    counts = members.T @ kinds @ members
    if not network.directed:
        counts /= 1 + np.eye(len(lobes))
    return [lobe_label(lobe) for lobe in lobes], counts.round().astype(int)


def lobe_table(networks: Sequence[Network], layout: pd.DataFrame) -> pd.DataFrame:
    """One row for each network and pair of lobes that has an edge."""
    rows = []
    for network in map(mirrored, networks):
        lobes, counts = lobe_counts(network, layout)
        edges = counts[0] + counts[1]
        for i, j in np.argwhere(edges if network.directed else np.triu(edges)):
            rows.append((network.name, lobes[i], lobes[j], *counts[:, i, j]))
    columns = ["network", "source", "target", "positive", "negative", "possible"]
    return pd.DataFrame(rows, columns=columns)


def draw_lobes(
    network: Network,
    regions: Sequence[str],
    title: str | None = None,
    layout: pd.DataFrame | None = None,
    measure: str = "weight",
) -> "Figure":
    """Draw, for each pair of lobes, the share of its pairs of regions that have an edge.

    A cell's upper half counts positive edges and its lower half negative ones, so that the two
    do not cancel.

    Parameters
    ----------
    network : Network
        The edges to draw.
    regions : sequence of str
        The regions' names.
    title : str, default=None
        The heading. By default it is the network's name.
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
    >>> draw_lobes(network, ["Precentral_L", "Calcarine_L"])
    <Figure ...>
    """
    layout = region_layout(regions) if layout is None else layout
    sheet = Sheet(4.8, 5.2)
    detail = f"edges by the sign of their {network.measure or measure}"
    sheet.heading(0.1, 4.98, network.name if title is None else title, 4.6, detail)
    lobe_panel(sheet, (1.2, 1.45, 3.1, 3.1), network, layout)
    return sheet.figure


def lobe_panel(sheet: Sheet, box: Box, network: Network, layout: pd.DataFrame) -> None:
    """The cells in `box`, with their labels and scale in the 1.4 inches under it."""
    from matplotlib.collections import PolyCollection

    network = mirrored(network)
    lobes, (positive, negative, pairs) = lobe_counts(network, layout)
    shares = 100 * np.array([positive, -negative]) / np.maximum(pairs, 1)
    sizes = np.abs(shares[(shares != 0) & (pairs >= _LEAST_PAIRS)])
    limit = np.quantile(sizes, 0.95, method="higher") if len(sizes) else np.abs(shares).max() or 1.0
    shown = np.ones_like(pairs) if network.directed else np.tri(len(lobes))
    rows, columns = np.nonzero(shown)
    centres = np.column_stack([columns, rows])[:, None]
    upper = 0.46 * np.array([[-1, 1], [-1, -1], [1, -1]])
    halves = np.concatenate([centres + upper, centres - upper])
    cells = PolyCollection(list(halves), cmap=signed_colours(), linewidths=0, gid="lobes")
    cells.set_array(shares[:, rows, columns].ravel())
    cells.set_clim(-limit, limit)
    ax = sheet.area(box, xlim=(-0.5, len(lobes) - 0.5), ylim=(len(lobes) - 0.5, -0.5))
    ax.add_collection(cells, autolim=False)
    label_axes(ax, np.arange(len(lobes)), lobes, box, -0.5)
    if network.directed:
        label_direction(sheet, box)
    end = ("\u2265 " if np.abs(shares).max() > limit else "") + number(limit)
    left, bottom, width, _ = box
    bar = (left + 0.1, bottom - labels_depth(lobes) - 0.2, width - 0.4, 0.08)
    sheet.scale(
        bar, signed_colours(), [end, "0", end], "% of pairs with a negative | positive edge"
    )

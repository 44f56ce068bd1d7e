"""Drawing networks as matrices ordered by lobe: one alone, or several groups on one scale."""

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from shared.network import Network
from shared.report.layout import (
    has_lobes,
    lobe_colours,
    lobe_label,
    lobe_names,
    lobe_order,
    region_labels,
    region_layout,
)
from shared.report.sheet import (
    FAINT,
    INK,
    SMALL,
    Box,
    Sheet,
    colour_limit,
    fitted,
    signed_colours,
    text_width,
)
from shared.report.strokes import mark_name, mirrored
from shared.report.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABEL_WIDTH = 0.78  # inches
_LABEL_HEIGHT = 0.105
_LABEL_SIZE = 7.0
_MOST_GROUPS = 6


def draw_matrix(
    network: Network,
    regions: Sequence[str],
    title: str | None = None,
    layout: pd.DataFrame | None = None,
    measure: str = "weight",
    others: Sequence[Network] = (),
) -> "Figure":
    """Draw every edge in signed colours, with sources in rows and targets in columns.

    Regions are ordered by lobe. They are named if their names fit, and otherwise the lobes are.
    The edges that the network marks are outlined.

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
    others : sequence of Network, default=()
        Networks of other figures, with which this one shares its scale.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import numpy as np
    >>> from shared.network import Network
    >>> network = Network("toy", np.array([[0, 0.5], [0, 0]]), directed=True)
    >>> draw_matrix(network, ["A", "B"])
    <Figure ...>
    """
    layout = region_layout(regions) if layout is None else layout
    sheet = Sheet(5.6, 6.3)
    sheet.heading(0.1, 6.08, network.name if title is None else title, 5.4, _described(network))
    network_panel(sheet, (1.1, 1.5, 4.2, 4.2), network, layout, measure, others)
    return sheet.figure


def draw_groups(
    networks: Sequence[Network],
    regions: Sequence[str],
    difference: Network | None = None,
    title: str | None = None,
    layout: pd.DataFrame | None = None,
    measure: str = "weight",
) -> "Figure":
    """Draw several networks side by side on one scale, and their difference on its own.

    Parameters
    ----------
    networks : sequence of Network
        The groups' networks. The first six are drawn.
    regions : sequence of str
        The regions' names.
    difference : Network, default=None
        Its values are drawn for every pair of regions, and those of its `present`, which must have
        passed a test, are ringed.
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
    >>> draw_groups([network, network], ["A", "B"])
    <Figure ...>
    """
    layout = region_layout(regions) if layout is None else layout
    networks = networks[:_MOST_GROUPS]
    n_panels = len(networks) + (difference is not None)
    columns = n_panels if n_panels <= 3 else -(-n_panels // 2)
    rows = -(-n_panels // columns)
    sheet = Sheet(3.66 * columns, 4.5 * rows, title)
    for place, network in enumerate([*networks, *filter(None, [difference])]):
        left, bottom = 3.66 * (place % columns), 4.5 * (rows - 1 - place // columns)
        box = (left + 0.98, bottom + 1.45, 2.5, 2.5)
        if place < len(networks):
            detail = _described(network)
            network_panel(sheet, box, network, layout, measure, networks)
        else:
            passed = None if network.present is None else network.adjacency
            detail = "all pairs, with no threshold"
            if passed is not None and passed.any():
                detail = f"all pairs; {network.n_edges:,} significant (ringed)"
            cells = network.columns.get(network.draw_by, network.weights)
            label = network.measure or f"difference in {measure}"
            effects_panel(sheet, box, cells, network.directed, layout, label, passed)
        heading = f"{'abcdefg'[place]}  {network.name}"
        sheet.heading(left + 0.1, bottom + 4.28, heading, 3.4, detail)
    return sheet.figure


def network_panel(
    sheet: Sheet,
    box: Box,
    network: Network,
    layout: pd.DataFrame,
    measure: str,
    others: Sequence[Network] = (),
) -> None:
    """The edges in `box`, with their labels and scale in the 1.4 inches under it."""
    network = mirrored(network)
    limit, ends = colour_limit([one.values for one in others or [network]])
    cells = np.where(network.adjacency, network.values, np.nan)
    colours = signed_colours(gap=True)
    ax, depth = _cells(sheet, box, cells, layout, colours, limit)
    if network.marked:
        size = 72 * box[2] / len(layout)
        _mark(ax, network.marks, layout, "s", min(size, 0.94 * size + 1), min(0.15 * size + 0.2, 1))
    _finish(sheet, box, depth, network.directed, colours, ends, network.measure or measure)


def effects_panel(
    sheet: Sheet,
    box: Box,
    effects: np.ndarray,
    directed: bool,
    layout: pd.DataFrame,
    measure: str,
    ringed: np.ndarray | None = None,
    limit: float | None = None,
) -> None:
    """Unthresholded values in `box`, with their labels and scale in the 1.4 inches under it."""
    cells = np.where(np.eye(len(effects), dtype=bool), np.nan, effects)
    limit, ends = colour_limit([np.array(limit or np.abs(np.nan_to_num(cells)).max())])
    ax, depth = _cells(sheet, box, cells, layout, signed_colours(), limit)
    if ringed is not None:
        size = max(0.7 * 72 * box[2] / len(layout), 4.0 if ringed.sum() < 100 else 1.2)
        line = min(size / 6, 0.8)
        if size >= 4:  # a halo, since these cells are the darkest
            _mark(ax, ringed, layout, "o", min(size, 10), 2.5 * line, "white")
        _mark(ax, ringed, layout, "o", min(size, 10), line)
    _finish(sheet, box, depth, directed, signed_colours(), ends, measure)


def label_axes(ax: Any, places: np.ndarray, labels: Sequence[str], box: Box, edge: float) -> None:
    """Names left of `edge` and under the cells, moved apart where they would overlap."""
    bottom = ax.get_ylim()[0]
    unit = (bottom - ax.get_ylim()[1]) / box[3]  # cells per inch
    to_fit = 0.999 * _LABEL_WIDTH / max(*(text_width(label, 1) for label in labels), 1e-3)
    size = min(_LABEL_SIZE * min(box[3] / len(labels) / _LABEL_HEIGHT, 1), max(to_fit, 5.5))
    step = unit * _LABEL_HEIGHT * size / _LABEL_SIZE
    ladder = step * np.arange(len(places))
    pushed_down = np.maximum.accumulate(places - ladder)
    pushed_up = np.minimum.accumulate((places - ladder)[::-1])[::-1]
    for place, label in zip((pushed_down + pushed_up) / 2 + ladder, labels, strict=True):
        text = fitted(label, _LABEL_WIDTH, size)
        ax.text(edge - 0.04 * unit, place, text, size=size, ha="right", va="center", gid="row")
        ax.text(place, bottom + 0.04 * unit, text, size=size, ha="center", va="top", rotation=90)


def labels_depth(labels: Sequence[str]) -> float:
    return min(max(text_width(label, _LABEL_SIZE) for label in labels), _LABEL_WIDTH) + 0.05


def label_direction(sheet: Sheet, box: Box) -> None:
    left, bottom, width, height = box
    text = "rows: source; columns: target"
    sheet.text(left + width, bottom + height + 0.04, text, SMALL - 0.5, ha="right", color=FAINT)


def _described(network: Network) -> str:
    text = counted(len(network.ranked()[0]), "edge")
    if network.marked:
        text += f"; {network.marks[network.ranked()].sum():,} {mark_name(network)} (outlined)"
    return text


def _cells(
    sheet: Sheet, box: Box, cells: np.ndarray, layout: pd.DataFrame, colours: Any, limit: float
) -> tuple[Any, float]:
    """Draw the matrix, the lobes' strips and the labels. Returns the axes and the labels' depth."""
    order, size = lobe_order(layout), len(layout)
    strip = 0.06 * size / box[2] if has_lobes(layout) else 0.0
    low, high = -0.5, size - 0.5
    ax = sheet.area(box)
    ordered = np.ma.masked_invalid(cells[np.ix_(order, order)])
    ax.imshow(ordered, cmap=colours, vmin=-limit, vmax=limit, interpolation="none")
    ax.set(xlim=(low - strip, high), ylim=(high + strip, low))
    blocks = [(lobe, len(list(run))) for lobe, run in groupby(np.array(lobe_names(layout))[order])]
    sizes = np.array([count for _, count in blocks])
    bounds = np.r_[0, np.cumsum(sizes)] + low
    lines = np.array([[(low, at), (high, at), (np.nan, np.nan)] for at in bounds]).reshape(-1, 2)
    ax.plot(*np.vstack([lines, lines[:, ::-1]]).T, color="#B0B0B0", linewidth=0.4, clip_on=False)
    if strip:
        _lobe_strips(ax, bounds, strip, list(lobe_colours(layout).values()))
    most = int(box[2] / _LABEL_HEIGHT * 1.15)
    if size > most and strip:
        places, labels = bounds[:-1] + sizes / 2, [lobe_label(lobe) for lobe, _ in blocks]
    else:
        places = np.arange(0, size, -(-size // most))
        labels = np.array(region_labels(layout))[order[places]].tolist()
    label_axes(ax, places, labels, box, low - strip)
    return ax, labels_depth(labels)


def _lobe_strips(ax: Any, bounds: np.ndarray, strip: float, colours: list[str]) -> None:
    from matplotlib.collections import PolyCollection

    beside = np.array([-1, -1, -0.2, -0.2]) * strip + bounds[0]
    under = bounds[0] + bounds[-1] - beside
    spans = np.column_stack([bounds[:-1], bounds[1:], bounds[1:], bounds[:-1]])
    shapes = [np.column_stack([beside, span]) for span in spans]
    shapes += [np.column_stack([span, under]) for span in spans]
    ax.add_collection(PolyCollection(shapes, facecolors=colours * 2, linewidths=0), autolim=False)


def _mark(
    ax: Any,
    cells: np.ndarray,
    layout: pd.DataFrame,
    shape: str,
    size: float,
    line: float,
    colour: str = INK,
) -> None:
    order = lobe_order(layout)
    rows, columns = np.nonzero(cells[np.ix_(order, order)])
    ax.plot(
        columns,
        rows,
        shape,
        markersize=size,
        markeredgewidth=line,
        markerfacecolor="none",
        color=colour,
        gid="marks",
    )


def _finish(
    sheet: Sheet, box: Box, depth: float, directed: bool, colours: Any, ends: list[str], label: str
) -> None:
    left, bottom, width, _ = box
    length = min(width - 0.6, 2.4)
    bar = (left + (width - length) / 2, bottom - depth - 0.2, length, 0.08)
    sheet.scale(bar, colours, ends, label)
    if directed:
        label_direction(sheet, box)

"""Drawing a network on the glass brain or on a circle. Arrows point from cause to effect."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from shared.network import Network
from shared.report.figures import NEGATIVE, POSITIVE, plain_text
from shared.report.layout import (
    AXES,
    OTHER,
    fits_on_brain,
    is_placed,
    lobe_colours,
    lobe_names,
    lobe_order,
    region_layout,
)
from shared.report.matrices import draw_matrix

__all__ = ["draw_matrix", "draw_network"]

# nilearn's name of each view, and the two coordinates that it shows.
_VIEWS = {"x": [1, 2], "y": [0, 2], "z": [0, 1]}
_MOST_LABELS = 130

Edges = tuple[np.ndarray, np.ndarray, np.ndarray]


def draw_network(
    network: Network,
    regions: Sequence[str],
    max_edges: int = 100,
    title: str | None = None,
    layout: pd.DataFrame | None = None,
) -> Figure:
    """The strongest edges on the glass brain, or on a circle if the regions have no coordinates."""
    layout = region_layout(regions) if layout is None else layout
    on_brain = fits_on_brain(layout)
    drawable = is_placed(layout) if on_brain else np.ones(len(layout), dtype=bool)
    edges = _strongest(network, drawable, max_edges)
    figure = (_on_brain if on_brain else _on_circle)(edges, network.directed, layout)
    shown, total = len(edges[0]), network.n_edges
    count = f"{total:,} edge{'' if total == 1 else 's'}"
    if shown < total:
        count = f"the {shown} strongest of {count}"
    if not drawable.all():
        count += f"; {(~drawable).sum()} regions have no coordinates and are not drawn"
    heading = plain_text(network.name if title is None else title, longest=80)
    figure.suptitle(f"{heading} ({count})", fontsize=11)
    _add_legend(figure, edges[2], layout)
    return figure


def _strongest(network: Network, drawable: np.ndarray, most: int) -> Edges:
    """Sources, targets and weights, the strongest last so that they are drawn on top."""
    sources, targets = network.edge_indices()
    kept = drawable[sources] & drawable[targets]
    sources, targets = sources[kept], targets[kept]
    weights = network.weights[sources, targets].astype(float)
    order = np.argsort(-np.abs(weights), kind="stable")[:most][::-1]
    return sources[order], targets[order], weights[order]


def _on_brain(edges: Edges, directed: bool, layout: pd.DataFrame) -> Figure:
    from nilearn.plotting import plot_glass_brain

    figure = Figure(figsize=(11.0, 4.6))
    frame = figure.add_axes((0.0, 0.08, 1.0, 0.85))
    display = plot_glass_brain(None, figure=figure, axes=frame, colorbar=False, alpha=0.35)
    points = layout[AXES].to_numpy(dtype=float)
    for view, plane in _VIEWS.items():
        ax = display.axes[view].ax
        ax.set_autoscale_on(False)
        ax.set_gid(f"view-{view}")
        _draw_graph(ax, points[:, plane], edges, directed, layout, head=4.5)
    return figure


def _on_circle(edges: Edges, directed: bool, layout: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(8.0, 8.4))
    ax = figure.add_axes((0.02, 0.05, 0.96, 0.9), xlim=(-1.5, 1.5), ylim=(-1.5, 1.5))
    ax.set_aspect("equal")
    ax.set_axis_off()
    angles = _circle_angles(layout)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    _draw_graph(ax, points, edges, directed, layout, head=0.06)
    if len(layout) <= _MOST_LABELS:
        for name, (x, y), angle in zip(layout.index, 1.04 * points, angles, strict=True):
            ax.text(
                x,
                y,
                plain_text(name, longest=22),
                rotation=np.degrees(angle) + (180 if x < 0 else 0),
                rotation_mode="anchor",
                ha="right" if x < 0 else "left",
                va="center",
                fontsize=6 if len(layout) > 50 else 8,
            )
    return figure


def _circle_angles(layout: pd.DataFrame) -> np.ndarray:
    """Clockwise from the top: the right hemisphere, the rest, then the left one mirrored."""
    order = lobe_order(layout)
    sides = layout["hemisphere"].to_numpy()[order]
    left, right = sides == "L", sides == "R"
    around = np.concatenate([order[right], order[~left & ~right], order[left][::-1]])
    angles = np.empty(len(order))
    angles[around] = np.pi / 2 - 2 * np.pi * (np.arange(len(order)) + 0.5) / len(order)
    return angles


def _draw_graph(
    ax: Any, points: np.ndarray, edges: Edges, directed: bool, layout: pd.DataFrame, head: float
) -> None:
    sources, targets, weights = edges
    if len(weights):
        starts, ends = points[sources], points[targets]
        strength = np.abs(weights) / (np.abs(weights).max() or 1.0)
        colours = [NEGATIVE if weight < 0 else POSITIVE for weight in weights]
        style: dict[str, Any] = {"colors": colours, "alpha": 0.6, "zorder": 10, "gid": "edges"}
        lines = list(np.stack([starts, ends], axis=1))
        ax.add_collection(LineCollection(lines, linewidths=0.4 + 1.8 * strength, **style))
        if directed:
            heads = list(_arrowheads(starts, ends, head))
            style = {"facecolors": colours, "linewidths": 0, "zorder": 11, "gid": "arrowheads"}
            ax.add_collection(PolyCollection(heads, **style))
    colour_of = lobe_colours(layout)
    ax.scatter(
        *points.T,
        s=20 if len(points) <= 200 else 6,
        c=[colour_of[lobe] for lobe in lobe_names(layout)],
        edgecolors="#333333",
        linewidths=0.3,
        zorder=12,
        gid="regions",
    )


def _arrowheads(starts: np.ndarray, ends: np.ndarray, size: float) -> np.ndarray:
    """Triangles whose first corner is the tip, just short of the end's marker."""
    lengths = np.linalg.norm(ends - starts, axis=1, keepdims=True)
    # An edge seen end-on gets a smaller head, so that it never starts behind its source.
    along = (ends - starts) * size / np.maximum(lengths, 2 * size)
    across = 0.35 * along[:, ::-1] * [-1, 1]
    tips = ends - 0.35 * along
    return np.stack([tips, tips - along + across, tips - along - across], axis=1)


def _add_legend(figure: Figure, weights: np.ndarray, layout: pd.DataFrame) -> None:
    colours = lobe_colours(layout)
    handles = [
        Line2D([], [], marker="o", linestyle="", color=colour, label=plain_text(lobe, longest=16))
        for lobe, colour in colours.items()
        if list(colours) != [OTHER]
    ]
    if (weights < 0).any():
        handles.append(Line2D([], [], color=POSITIVE, label="positive"))
        handles.append(Line2D([], [], color=NEGATIVE, label="negative"))
    if handles:
        figure.legend(
            handles=handles,
            loc="lower center",
            ncols=min(len(handles), int(figure.get_figwidth())),
            frameon=False,
            fontsize=8,
            handletextpad=0.3,
            columnspacing=1.0,
        )

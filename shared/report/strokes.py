"""The parts of a drawn network: which edges to show, their lines, and the regions' names."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from shared.network import Network
from shared.report.figures import NEGATIVE, POSITIVE
from shared.report.layout import (
    AXES,
    circle_points,
    fits_on_brain,
    has_lobes,
    is_placed,
    lobe_colours,
    lobe_label,
    lobe_names,
    region_labels,
)
from shared.report.outlines import VIEWS, outline
from shared.report.sheet import FAINT, SMALL, Box, Legend, Sheet, fitted, number
from shared.report.wording import counted

# The middle and the half-height of each view, in its own units.
_FRAMES = {"x": (-16, 4, 82), "y": (0, 4, 82), "z": (0, -17, 96), "circle": (0, 0, 1.08)}
_DASHES = (0, (2.5, 1.5))
_LINE_HEIGHT = 0.16  # inches


@dataclass(frozen=True)
class Strokes:
    """The edges that are drawn, strongest first."""

    sources: np.ndarray
    targets: np.ndarray
    values: np.ndarray
    arrows: np.ndarray
    solid: np.ndarray
    limit: float  # the value of the widest line
    description: str
    in_order: bool  # whether no marked edge has taken a stronger one's place

    @classmethod
    def of(
        cls, network: Network, most: int, drawable: np.ndarray | None = None, limit: float = 0.0
    ) -> "Strokes":
        """The strongest edges. Up to half of the places are kept for the marked ones."""
        sources, targets = network.ranked()
        total = counted(len(sources), "edge")
        left_out = 0
        if drawable is not None:
            kept = drawable[sources] & drawable[targets]
            sources, targets, left_out = sources[kept], targets[kept], int((~kept).sum())
        marks = network.marks[sources, targets]
        reserved = marks & (np.cumsum(marks) <= most // 2)
        chosen = np.sort(np.argsort(~reserved, kind="stable")[:most])
        in_order = bool((chosen < most).all())
        if len(chosen) == len(sources):
            description = total
        elif in_order:
            description = f"the {most} strongest of {total}"
        else:
            description = f"{most} of {total}: strongest, and strongest {mark_name(network)}"
        if left_out:
            description += f"; {left_out:,} lack coordinates"
        cells = sources[chosen], targets[chosen]
        values = np.nan_to_num(network.values[cells])
        solid = marks[chosen] | (network.marked is None)
        limit = limit or float(np.abs(values).max(initial=0)) or 1.0
        return cls(*cells, values, network.arrows[cells], solid, limit, description, in_order)

    @property
    def colours(self) -> np.ndarray:
        return np.where(self.values < 0, NEGATIVE, POSITIVE)

    @property
    def regions(self) -> list[int]:
        """The ends of the edges, those of the strongest first."""
        return list(dict.fromkeys(np.column_stack([self.sources, self.targets]).ravel().tolist()))


def mark_name(network: Network) -> str:
    return str(network.marked).replace("_", " ")


def mirrored(network: Network) -> Network:
    """The network for a matrix, in which an edge with no direction fills both of its cells."""
    if not (network.directed and network.oriented):
        return network
    back = (network.adjacency & ~network.arrows).T & ~network.adjacency
    columns = {
        name: np.where(back, np.transpose(one), one) for name, one in network.columns.items()
    }
    return replace(
        network,
        weights=np.where(back, network.weights.T, network.weights),
        directed=bool(network.arrows.any()),
        columns=columns,
        present=network.adjacency | back,
    )


def drawable_regions(layout: pd.DataFrame) -> np.ndarray:
    return is_placed(layout) if fits_on_brain(layout) else np.ones(len(layout), dtype=bool)


def draw_view(
    sheet: Sheet, box: Box, view: str, strokes: Strokes, layout: pd.DataFrame, names: float = 0.0
) -> None:
    """One view of the brain, or the circle. `names` is the inches on each side kept for them."""
    x, y, half = _FRAMES[view]
    unit = 2 * half / box[3]  # of the view, per inch
    reach = unit * box[2] / 2
    ax = sheet.area(box, xlim=(x - reach, x + reach), ylim=(y - half, y + half))
    ax.set_gid(f"view-{view}")
    if view == "circle":
        points = circle_points(layout)
    else:
        points = layout[AXES].to_numpy(dtype=float)[:, VIEWS[view]]
        for line, colour in zip(outline(view), ("#8C8C8C", "#DDDDDD"), strict=True):
            ax.plot(*line.T, color=colour, linewidth=0.7, zorder=1)
        sides = ("back", "front") if view == "x" else ("L", "R")
        for side, sign in zip(sides, (-1, 1), strict=True):
            ax.text(x + sign * 60, y + 0.88 * half, side, size=SMALL, color=FAINT, ha="center")
    _draw_edges(ax, points, strokes, bend=0.6 if view == "circle" else 0.0, head=0.085 * unit)
    _draw_regions(ax, points, strokes, layout)
    if names:
        _draw_names(ax, points, strokes, layout, reach - names * unit, names, box[3])


def edge_legend(network: Network, strokes: Strokes) -> Legend:
    entries: Legend = {}
    for colour, sign in ((POSITIVE, 1), (NEGATIVE, -1)):
        if (strokes.colours == colour).any():
            for share in (1.0, 0.25):
                label = ("+" if sign > 0 else "") + number(sign * share * strokes.limit)
                entries[label] = {"color": colour, "linewidth": _width(share)}
    if network.marked:
        name = fitted(mark_name(network), 1.5, SMALL)
        entries[name] = {"color": FAINT}
        entries[f"not {name}"] = {"color": FAINT, "linestyle": _DASHES, "alpha": 0.6}
    return entries


def lobe_legend(layout: pd.DataFrame) -> Legend:
    if not has_lobes(layout):
        return {}
    return {
        fitted(lobe_label(lobe), 1.2, SMALL): {"marker": "o", "markersize": 5, "color": colour}
        for lobe, colour in lobe_colours(layout).items()
    }


def _width(share: Any) -> Any:
    return 0.3 + 2.2 * share


def _draw_edges(ax: Any, points: np.ndarray, strokes: Strokes, bend: float, head: float) -> None:
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.colors import to_rgba_array

    if not len(strokes.values):
        return
    order = np.lexsort((np.abs(strokes.values), strokes.solid))  # the last are drawn on top
    starts, ends = points[strokes.sources[order]], points[strokes.targets[order]]
    controls = (1 - bend) * (starts + ends) / 2
    t = np.linspace(0, 1, 16 if bend else 2)[:, None, None]
    curves = (1 - t) ** 2 * starts + 2 * t * (1 - t) * controls + t**2 * ends
    solid = strokes.solid[order]
    # A few marked edges must not be lost among the rest.
    faint = 0.28 if 0 < solid.mean() < 0.25 else 0.45
    colours = to_rgba_array(strokes.colours[order].tolist(), alpha=np.where(solid, 0.9, faint))
    lines = LineCollection(
        list(curves.swapaxes(0, 1)),
        colors=colours,
        linewidths=_width(np.abs(strokes.values[order]) / strokes.limit),
        linestyles=["solid" if whole else _DASHES for whole in solid],
        zorder=10,
        gid="edges",
    )
    ax.add_collection(lines, autolim=False)
    arrows = strokes.arrows[order]
    if arrows.any():
        heads = list(_arrowheads(controls[arrows], ends[arrows], head))
        style: dict[str, Any] = {"facecolors": colours[arrows], "linewidths": 0, "zorder": 11}
        ax.add_collection(PolyCollection(heads, gid="arrowheads", **style), autolim=False)


def _arrowheads(starts: np.ndarray, ends: np.ndarray, size: float) -> np.ndarray:
    """Triangles whose first corner is the tip, just short of the end's marker."""
    lengths = np.linalg.norm(ends - starts, axis=1, keepdims=True)
    # An edge seen end-on gets a smaller head, so that it never starts behind its source.
    along = (ends - starts) * size / np.maximum(lengths, size)
    across = 0.45 * along[:, ::-1] * [-1, 1]
    tips = ends - 0.35 * along
    return np.stack([tips, tips - along + across, tips - along - across], axis=1)


def _draw_regions(ax: Any, points: np.ndarray, strokes: Strokes, layout: pd.DataFrame) -> None:
    colour_of = lobe_colours(layout)
    linked = np.isin(np.arange(len(points)), strokes.regions)
    ax.scatter(
        *points.T,
        s=np.where(linked, 22, 5),
        c=[colour_of[lobe] for lobe in lobe_names(layout)],
        edgecolors="white",
        linewidths=np.where(linked, 0.5, 0),
        zorder=12,
        gid="regions",
    )


def _draw_names(
    ax: Any,
    points: np.ndarray,
    strokes: Strokes,
    layout: pd.DataFrame,
    margin: float,
    width: float,
    height: float,
) -> None:
    """A column of names on each side, with leaders. Those of the strongest edges come first."""
    most = int(height / _LINE_HEIGHT * 0.7)
    bottom, top = ax.get_ylim()
    step = (top - bottom) * _LINE_HEIGHT / height
    wanted = strokes.regions if len(layout) > 2 * most else [*strokes.regions, *range(len(layout))]
    labels = region_labels(layout)
    leaders: list[Any] = []
    for sign, align in ((-1, "right"), (1, "left")):
        side = [i for i in dict.fromkeys(wanted) if np.copysign(1, points[i, 0]) == sign]
        side = sorted(
            (i for i in side[:most] if np.isfinite(points[i, 1])), key=lambda i: points[i, 1]
        )
        for i, y in zip(side, _spaced(points[side, 1], step, bottom, top), strict=True):
            name = fitted(labels[i], width, SMALL - 0.5)
            ax.text(sign * margin, y, name, size=SMALL - 0.5, ha=align, va="center", gid="name")
            leaders += [(sign * margin * 0.98, y), points[i], (np.nan, np.nan)]
    ax.plot(*np.reshape(leaders, (-1, 2)).T, color="#B8B8B8", linewidth=0.35, zorder=2)


def _spaced(heights: np.ndarray, step: float, bottom: float, top: float) -> np.ndarray:
    """Rising heights, moved so that they are a step apart and between the two ends."""
    ladder = step * np.arange(len(heights))
    pushed_up = np.maximum.accumulate(heights - ladder)
    pushed_down = np.minimum.accumulate((heights - ladder)[::-1])[::-1]
    base = np.clip((pushed_up + pushed_down) / 2, bottom + step, top - step * len(heights))
    return base + ladder

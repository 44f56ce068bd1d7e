"""The data of the page's network view and table of edges, which templates/explorer.js draws."""

import math
from collections.abc import Sequence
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
    lobe_colours,
    lobe_label,
    lobe_names,
)
from shared.report.outlines import VIEWS, outline
from shared.report.strokes import mark_name

MOST_EDGES = 20_000  # in all; about 2 MB of the page
SIDE = 640  # of the square view, in its own units
_BRAIN_VIEWS = {"From above": ("z", (0, -17)), "From the side": ("x", (-16, 4))}
_UNITS_PER_MILLIMETRE = 3.3


def explorer_data(
    networks: Sequence[Network], layout: pd.DataFrame, measure: str
) -> dict[str, Any]:
    """Plain values for JSON. Each network gets an equal share of the edges, strongest first."""
    colours, lobes = lobe_colours(layout), lobe_names(layout)
    known = has_lobes(layout)
    return {
        "side": SIDE,
        "signs": [POSITIVE, NEGATIVE],
        "regions": [str(name) for name in layout.index],
        "lobes": [lobe_label(lobe) if known else "" for lobe in lobes],
        "colours": [colours[lobe] for lobe in lobes],
        "legend": [(lobe_label(lobe), colour) for lobe, colour in colours.items() if known],
        "views": _views(layout),
        "networks": [_edges(one, MOST_EDGES // len(networks), measure) for one in networks],
    }


def _edges(network: Network, most: int, measure: str) -> dict[str, Any]:
    sources, targets = network.ranked()
    cells = sources[:most], targets[:most]
    columns = {"weight": network.weights, **network.columns}
    order = dict.fromkeys([network.draw_by, *filter(None, [network.marked]), *columns])
    return {
        "name": str(network.name),
        "total": len(sources),
        "measure": network.measure or measure,
        "mark": mark_name(network) if network.marked else None,
        "source": cells[0].tolist(),
        "target": cells[1].tolist(),
        "value": _plain(np.nan_to_num(network.values[cells])),
        "arrow": network.arrows[cells].astype(int).tolist(),
        "marked": network.marks[cells].astype(int).tolist(),
        "columns": [(str(name), _plain(np.asarray(columns[name])[cells])) for name in order],
    }


def _plain(values: np.ndarray) -> list[Any]:
    """Four significant digits, and nothing that JSON lacks."""

    def plain(value: Any) -> Any:
        if isinstance(value, float) and math.isfinite(value):
            return float(f"{value:.4g}")
        if isinstance(value, int):
            return value
        return None if pd.isna(value) else str(value)

    return [plain(value) for value in values.tolist()]


def _views(layout: pd.DataFrame) -> list[dict[str, Any]]:
    views = []
    if fits_on_brain(layout):
        for name, (view, middle) in _BRAIN_VIEWS.items():
            points = layout[AXES].to_numpy(dtype=float)[:, VIEWS[view]]
            placed, *lines = (
                _on_screen(part - middle, _UNITS_PER_MILLIMETRE)
                for part in (points, *outline(view))
            )
            sides = ["back", "front"] if view == "x" else ["L", "R"]
            views.append(_view(name, placed, [_path(line) for line in lines], sides, bend=0))
    circle = _view("Circle", _on_screen(circle_points(layout), 0.33 * SIDE), [], [], bend=0.6)
    # A brain that lacks some regions does not open first, since it hides their edges.
    return [*views, circle] if layout[AXES].notna().all(axis=None) else [circle, *views]


def _view(
    name: str, points: np.ndarray, outlines: list[str], sides: list[str], bend: float
) -> dict[str, Any]:
    placed = [point.tolist() if np.isfinite(point).all() else None for point in points]
    return {"name": name, "points": placed, "outlines": outlines, "sides": sides, "bend": bend}


def _on_screen(points: np.ndarray, scale: float) -> np.ndarray:
    return (SIDE / 2 + scale * points * [1, -1]).round(1)


def _path(line: np.ndarray) -> str:
    """SVG's notation for strokes that rows of NaN separate."""
    return "M" + " ".join("M" if math.isnan(x) else f"{x:g} {y:g}" for x, y in line.tolist())

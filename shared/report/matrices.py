"""Drawing a network as a matrix ordered by lobe."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from shared.network import Network
from shared.report.figures import DIVERGING, NEUTRAL, plain_text
from shared.report.layout import lobe_names, lobe_order, region_layout

_MOST_LABELS = 40


def draw_matrix(
    network: Network,
    regions: Sequence[str],
    title: str | None = None,
    layout: pd.DataFrame | None = None,
    measure: str = "weight",
) -> Figure:
    """Every edge's weight, with sources in rows and targets in columns."""
    layout = region_layout(regions) if layout is None else layout
    order = lobe_order(layout)
    matrix = network.matrix[np.ix_(order, order)]
    figure = Figure(figsize=(6.6, 5.8))
    ax = figure.add_axes((0.2, 0.21, 0.63, 0.717))
    limit = float(np.abs(matrix).max()) or 1.0
    colours, least = (DIVERGING, -limit) if (matrix < 0).any() else ("Reds", 0.0)
    edges = np.ma.masked_where(~network.adjacency[np.ix_(order, order)], matrix)
    image = ax.imshow(edges, cmap=colours, vmin=least, vmax=limit, interpolation="none")
    scale = figure.colorbar(image, cax=figure.add_axes((0.85, 0.21, 0.025, 0.717)))
    scale.set_label(plain_text(measure, longest=60), fontsize=9)
    scale.ax.tick_params(labelsize=8)

    lobes = np.array(lobe_names(layout))[order]
    blocks = [(lobe, len(list(members))) for lobe, members in groupby(lobes)]
    ends = np.cumsum([size for _, size in blocks]) - 0.5
    for draw_lines in (ax.hlines, ax.vlines):
        draw_lines(ends[:-1], -0.5, len(order) - 0.5, colors=NEUTRAL, linewidths=0.5)
    if len(order) > _MOST_LABELS and len(blocks) > 1:
        ticks = [(end - size / 2, lobe) for end, (lobe, size) in zip(ends, blocks, strict=True)]
    else:
        step = -(-len(order) // _MOST_LABELS)
        ticks = [(i, regions[order[i]]) for i in range(0, len(order), step)]
    positions = [position for position, _ in ticks]
    labels = [plain_text(label, longest=16) for _, label in ticks]
    ax.set_xticks(positions, labels, rotation=90, fontsize=7)
    ax.set_yticks(positions, labels, fontsize=7)
    if network.directed:
        ax.set(ylabel="source (cause)", xlabel="target (effect)")
    ax.set_title(plain_text(network.name if title is None else title, longest=60), fontsize=11)
    return figure

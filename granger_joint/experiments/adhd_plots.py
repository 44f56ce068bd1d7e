"""The ADHD study's links on the glass brain."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from granger_joint.experiments.adhd_study import Link
from shared.report.figures import NEGATIVE, POSITIVE
from shared.report.layout import AXES, region_layout

# nilearn's name of each view, and the two coordinates that it shows.
_VIEWS = {"y": [0, 2], "x": [1, 2], "z": [0, 1]}


def draw_links(links: Sequence[Link], regions: Sequence[str]) -> Figure:
    """Numbered arrows in three views, blue where ADHD has less betweenness and red where more."""
    from nilearn.plotting import plot_glass_brain

    figure = Figure(figsize=(11.0, 5.0))
    frame = figure.add_axes((0.0, 0.2, 1.0, 0.78))
    display = plot_glass_brain(None, figure=figure, axes=frame, colorbar=False, alpha=0.35)
    points = region_layout(regions)[AXES].to_numpy(dtype=float)
    handles = []
    for number, link in enumerate(links, start=1):
        colour = NEGATIVE if link.difference < 0 else POSITIVE
        for view, plane in _VIEWS.items():
            ax, ends = display.axes[view].ax, points[np.ix_([link.source, link.target], plane)]
            ax.scatter(*ends.T, s=30, color="#444444", zorder=10)
            arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 2, "mutation_scale": 15}
            ax.annotate("", ends[1], ends[0], arrowprops=arrow, zorder=11)
            side = (-12 if link.difference < 0 else 6, 2)
            ax.annotate(
                str(number), ends.mean(axis=0), side, textcoords="offset points", color=colour
            )
        label = f"{number}. {link.scheme} {link.label(regions)} ({link.difference:+.0f})"
        handles.append(Line2D([], [], color=colour, linewidth=2, label=label))
    figure.legend(handles=handles, loc="lower center", frameon=False)
    return figure

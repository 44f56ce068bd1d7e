"""The paper's Figures 2 to 5."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from diff_networks.experiments import simulation
from diff_networks.features.measures import edge_matrices
from shared.report.figures import PALETTE, new_figure
from shared.report.layout import lobe_colours, lobe_label, lobe_names, lobe_order, region_layout
from shared.reproduce import Run, published

COLOURS = [colour for colour in PALETTE if colour != "#F0E442"]  # yellow is too faint
HIGHER, LOWER = "#B2182B", "#2166AC"


def write_curves(run: Run, graph: str, table: str) -> None:
    """Write a table's precision-recall curves, and Non-Convex along its penalty."""
    curves = run.arrays(
        "curves", lambda: simulation.mean_curves(simulation.run_replicates(run, graph))
    )
    along = curves.pop("penalty_curve")
    caption = (
        f"Precision against recall as each method's threshold falls ({graph} graph), averaged "
        "over the replicates of the table. The dots are the published means at the best threshold."
    )
    printed = published("differential", table).astype({"value": float})
    printed[["rate", "site"]] = printed["metric"].str.split(expand=True)
    points = printed.pivot_table("value", ["method", "setting", "site"], "rate")
    run.figure(draw_precision_recall(curves, points), caption)
    caption = (
        "Our Non-Convex as its group penalty changes, at a site where 40% of the regions differ, "
        "and the paper's results at its five such sites. The paper does not give its tuning. "
        "Points on the line can come from the same estimator at another penalty."
    )
    alike = points.loc[simulation.NON_CONVEX].query("setting == '40/40/40' or site == '1'")
    run.figure(draw_penalty_curve(along, alike), caption, suffix="_nonconvex")


def draw_precision_recall(curves: Mapping[str, np.ndarray], points: pd.DataFrame) -> Figure:
    """A row per setting and a column per site, from (sites, 2, points) by "setting|method"."""
    keys = [tuple(key.split("|")) for key in curves]
    settings, methods = (list(dict.fromkeys(names)) for names in zip(*keys, strict=True))
    colour = dict(zip(methods, COLOURS, strict=False))
    size = (10.0, 0.8 + 2.7 * len(settings))
    figure, axes = new_figure(len(settings), 3, size, squeeze=False, sharex=True, sharey=True)
    for (setting, method), curve in zip(keys, curves.values(), strict=True):
        for site, ax in enumerate(axes[settings.index(setting)]):
            ax.plot(*curve[site], label=method, color=colour[method], linewidth=1.3)
            if method in ("JLMDN", "SDNCMV"):
                point = points.loc[method, setting, str(site + 1)]
                label = f"{method}, published"
                ax.plot(point["TPR"], point["TDR"], "o", color=colour[method], label=label)
            ax.set(title=f"overlap {setting}, site {site + 1}", xlim=(0, 102), ylim=(0, 102))
    for ax in axes[-1]:
        ax.set_xlabel("recall (TPR, %)")
    for ax in axes[:, 0]:
        ax.set_ylabel("precision (TDR, %)")
    handles, labels = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False)
    return figure


def draw_penalty_curve(along: np.ndarray, points: pd.DataFrame) -> Figure:
    """Non-Convex's TPR and TDR against its TNR, from rates (penalties, METRICS)."""
    figure, axes = new_figure(1, 2, (8.0, 3.2))
    names = {"TPR": "true edges found (TPR, %)", "TDR": "found edges that are true (TDR, %)"}
    for ax, (rate, name) in zip(axes, names.items(), strict=True):
        ours = along[:, simulation.METRICS.index(rate)]
        ax.plot(along[:, 1], ours, ".-", color=COLOURS[0], label="ours, along the group penalty")
        ax.plot(points["TNR"], points[rate], "o", color=COLOURS[1], label="published")
        ax.set(xlabel="equal edges left out (TNR, %)", ylabel=name, xlim=(0, 100))
    axes[0].set_ylim(0, 103)
    axes[1].set_ylim(bottom=0)
    axes[0].legend(frameon=False, loc="lower left")
    return figure


def draw_top_edges(signs: Mapping[str, np.ndarray], regions: Sequence[str]) -> Figure:
    """A circle per method, side by side, of the regions that its edges join.

    `signs` holds for each edge 1 if it is higher in the cases, -1 if lower, and 0 if not shown.
    """
    figure, axes = new_figure(1, len(signs), (5.0 * len(signs), 5.9), squeeze=False)
    layout = region_layout(regions)
    lobes, colour = lobe_names(layout), lobe_colours(layout)
    for ax, (method, values) in zip(axes[0], signs.items(), strict=True):
        matrix = edge_matrices(values)
        shown = [k for k in lobe_order(layout) if matrix[k].any()]
        angles = np.linspace(90, 450, len(shown), endpoint=False) % 360
        place = {}
        for k, angle in zip(shown, angles, strict=True):
            place[k] = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
            turn, side = (angle - 180, "right") if 90 < angle < 270 else (angle, "left")
            style = {"rotation": turn, "rotation_mode": "anchor", "ha": side, "va": "center"}
            ax.plot(*place[k], "o", color=colour[lobes[k]], markersize=7, zorder=3)
            ax.text(*1.08 * place[k], regions[k], fontsize=7.5, **style)
        for i, j in np.argwhere(np.triu(matrix)):
            corners = [place[i], (place[i] + place[j]) / 4, place[j]]
            chord = Path(corners, [Path.MOVETO, Path.CURVE3, Path.CURVE3])
            ax.add_patch(PathPatch(chord, fill=False, color=HIGHER if matrix[i, j] > 0 else LOWER))
        ax.set(title=method, xlim=(-2.05, 2.05), ylim=(-2.05, 2.05), aspect="equal")
        ax.set_axis_off()
    keys = [
        Line2D([], [], marker="o", linestyle="", color=own, label=lobe_label(lobe))
        for lobe, own in colour.items()
    ]
    keys.append(Line2D([], [], color=HIGHER, label="partial correlation higher in ADHD"))
    keys.append(Line2D([], [], color=LOWER, label="lower in ADHD"))
    figure.legend(handles=keys, loc="outside lower center", ncols=6, frameon=False)
    return figure

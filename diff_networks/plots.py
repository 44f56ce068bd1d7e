"""The report's figures. They take arrays, so that another process can draw them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from shared import report
from shared.network import Network
from shared.report.figures import NEUTRAL, PALETTE, plain_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_SITES = 12


def draw_edges(
    network: Network, regions: Sequence[str], measure: str, layout: pd.DataFrame | None = None
) -> "Figure":
    """The declared edges of one site, or of the common shift."""
    return report.draw_overview(network, regions, layout=layout, measure=measure)


def draw_no_edges(
    effects: np.ndarray,
    regions: Sequence[str],
    detectable: float | None,
    measure: str,
    layout: pd.DataFrame | None = None,
) -> "Figure":
    """Every edge's effect, and the size that could have been missed."""
    return report.draw_null(effects, regions, detectable=detectable, layout=layout, measure=measure)


def draw_subject_values(values: pd.DataFrame, groups: pd.Series, measure: str) -> "Figure":
    """Each subject's value of some edges, by group."""
    return report.draw_subjects(values, groups, measure=measure)


def draw_selection(path: pd.DataFrame, lam1: float, lam2: float) -> "Figure":
    """The held-out loss against the model's size: a line for each lam2, and the choice."""
    from shared.report.sheet import Sheet

    sheet = Sheet(6.0, 3.8)
    ax = sheet.axes((0.85, 0.6, 4.95, 3.0))
    rows = [row for _, row in path.groupby("lam2")] if path["lam1"].nunique() > 1 else [path]
    for row in rows:
        ax.plot(row["df"], row["criterion"], ".-", color=PALETTE[0], alpha=0.5)
    failed = path[~path["converged"]]
    if len(failed):
        ax.plot(failed["df"], failed["criterion"], "x", color="black", label="did not converge")
    chosen = path[(path["lam1"] == lam1) & (path["lam2"] == lam2)].head(1)
    label = f"chosen: lam1 {lam1:.3g}, lam2 {lam2:.3g}"
    ax.plot(chosen["df"], chosen["criterion"], "o", color=PALETTE[1], label=label)
    ax.set(xlabel="non-zero coefficients", ylabel="held-out negative log-likelihood")
    ax.legend(frameon=False)
    return sheet.figure


def draw_evidence(
    sites: Sequence[str],
    effect: np.ndarray,
    frequency: np.ndarray,
    declared: np.ndarray,
    measure: str,
) -> "Figure":
    """Every edge's selection frequency against its effect size, from (sites, edges) arrays."""
    from shared.report.sheet import Sheet

    shown = min(len(sites), MOST_SITES)
    columns = min(shown, 3)
    rows = -(-shown // columns)
    sheet, reach = Sheet(0.4 + 3.4 * columns, 3.1 * rows), 1.08 * np.abs(effect).max() or 1.0
    for m in range(shown):
        box = (0.75 + 3.4 * (m % columns), 0.6 + 3.1 * (rows - 1 - m // columns), 2.9, 2.15)
        ax = sheet.axes(box, xlim=(-reach, reach), ylim=(-0.03, 1.03))
        ax.plot(effect[m], frequency[m], ".", markersize=3, color=NEUTRAL, rasterized=True)
        if declared[m].any():
            points = effect[m, declared[m]], frequency[m, declared[m]]
            ax.plot(
                *points,
                "o",
                markersize=4,
                color=PALETTE[1],
            )
        ax.set(title=plain_text(sites[m]) if len(sites) > 1 else "", xlabel=plain_text(measure, 50))
        if m % columns == 0:
            ax.set_ylabel("selection frequency")
    return sheet.figure

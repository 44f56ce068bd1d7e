"""The figures of the joint Granger paper's simulation study."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from granger_joint.experiments.grids import Grid
from shared.report.figures import NEUTRAL, PALETTE, new_figure

_BOX_STYLE: dict[str, Any] = {"medianprops": {"color": "black"}, "flierprops": {"markersize": 3}}


def box_plots(scores: Mapping[str, Mapping[str, pd.DataFrame]]) -> Figure:
    """Draw F1 over FPR, with a column per setting and a box per method."""
    size = (max(0.55 * sum(map(len, scores.values())) + 1.5, 6.0), 6.0)
    figure, axes = new_figure(2, len(scores), size, sharex="col", sharey="row", squeeze=False)
    for column, (setting, methods) in zip(axes.T, scores.items(), strict=True):
        for ax, metric in zip(column, ("F1", "FPR"), strict=True):
            values = [table.loc[metric].dropna() for table in methods.values()]
            boxes = ax.boxplot(values, patch_artist=True, widths=0.6, **_BOX_STYLE)["boxes"]
            for box, method in zip(boxes, methods, strict=True):
                box.set_facecolor(_colour(method))
            ax.grid(axis="y", alpha=0.3)
        column[0].set_title(setting)
        labels = [f"{method}, n = {table.loc['F1'].count()}" for method, table in methods.items()]
        column[1].set_xticks(range(1, len(methods) + 1), labels)
        for label in column[1].get_xticklabels():
            label.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")
    axes[0, 0].set_ylabel("F1 (%)")
    axes[1, 0].set_ylabel("false positive rate (%)")
    return figure


def _colour(method: str) -> str:
    if "(ours)" in method:
        return PALETTE[4]
    return PALETTE[5] if "GN" in method else NEUTRAL


def roc_curves(grids: Mapping[tuple[str, str], Grid]) -> Figure:
    """Draw the common part's mean ROC curve of each `(method, setting)`, whole and magnified."""
    figure, axes = new_figure(1, 2, (9.0, 4.0))
    for ax in axes:
        for (method, setting), grid in grids.items():
            ax.plot(grid["common FPR"], grid["common TPR"], ".-", label=f"{method}, {setting}")
        ax.set(xlabel="false positive rate (%)", ylabel="true positive rate (%)")
    axes[0].legend(frameon=False)
    axes[1].set(xlim=(-0.3, 15), ylim=(70, 101), title="magnified")
    return figure


def density_histograms(grids: Mapping[str, Mapping[str, Grid]]) -> Figure:
    """Draw, for each setting and method, how dense the models on the penalty grid are."""
    figure, axes = new_figure(1, len(grids), (9.0, 3.6), sharey=True)
    for ax, (setting, methods) in zip(axes, grids.items(), strict=True):
        densities = [grid["density"].ravel() for grid in methods.values()]
        ax.hist(densities, bins=np.linspace(0, 1, 21), label=list(methods))
        ax.set(title=setting, xlabel="degrees of freedom / coefficients")
    axes[0].set_ylabel("grid points")
    axes[0].legend(frameon=False)
    return figure


def f1_maps(grids: Mapping[str, Grid], decades: float) -> Figure:
    """Draw F1 over both penalties, for the common and differential parts, and mark the best."""
    figure, axes = new_figure(len(grids), 2, (8.0, 7.0), sharex=True, sharey=True)
    for line, (setting, grid) in zip(axes, grids.items(), strict=True):
        for ax, part in zip(line, ("common", "differential"), strict=True):
            f1 = grid[f"{part} F1"]
            powers = np.linspace(0, -decades, len(f1))
            mesh = ax.pcolormesh(powers, powers, f1, cmap="Blues", vmin=0, vmax=100)
            first, second = np.unravel_index(f1.argmax(), f1.shape)
            ax.plot(powers[second], powers[first], "o", color=PALETTE[4], clip_on=False)
            ax.set_title(f"{setting}, {part} part: best {f1.max():.0f}")
        line[0].set_ylabel(r"$\log_{10}(\lambda_1 / \lambda_1^{crit})$")
    for ax in axes[-1]:
        ax.set_xlabel(r"$\log_{10}(\lambda_2 / \lambda_2^{crit})$")
    figure.colorbar(mesh, ax=axes, label="F1 (%)", shrink=0.6)
    return figure


def sparsity_patterns(matrices: Mapping[str, Any]) -> Figure:
    """Draw where each sparse matrix M is non-zero, and M'M below it."""
    figure, axes = new_figure(2, len(matrices), (10.0, 7.0))
    for column, (name, matrix) in zip(axes.T, matrices.items(), strict=True):
        shown = {f"${name}$": matrix, f"${name}^T {name}$": matrix.T @ matrix}
        for ax, (title, entries) in zip(column, shown.items(), strict=True):
            ax.imshow(entries.toarray() != 0, cmap="Greys", vmax=0.6, aspect="auto")
            ax.spines[:].set_visible(True)
            ax.set_title(f"{title}: {entries.shape[0]} x {entries.shape[1]}")
    return figure

"""The method's own figures."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from diff_networks.features.measures import edge_values
from shared.report.figures import NEUTRAL, PALETTE, new_figure, plain_text

if TYPE_CHECKING:
    from diff_networks.estimators import JointDifferentialNetworks

MOST_SITES = 12


def draw_selection(fit: "JointDifferentialNetworks") -> Figure:
    """The held-out loss against the model's size: a line for each lam2, and the choice."""
    figure, ax = new_figure()
    path = fit.path_
    varies = path["lam1"].nunique() > 1
    for _, row in path.groupby("lam2") if varies else [(None, path)]:
        ax.plot(row["df"], row["criterion"], ".-", color=PALETTE[0], alpha=0.5)
    failed = path[~path["converged"]]
    if len(failed):
        ax.plot(failed["df"], failed["criterion"], "x", color="black", label="did not converge")
    chosen = path[(path["lam1"] == fit.lam1_) & (path["lam2"] == fit.lam2_)].head(1)
    label = f"chosen: lam1 {fit.lam1_:.3g}, lam2 {fit.lam2_:.3g}"
    ax.plot(chosen["df"], chosen["criterion"], "o", color=PALETTE[1], label=label)
    ax.set(xlabel="non-zero coefficients", ylabel="held-out negative log-likelihood")
    ax.legend(frameon=False)
    return figure


def draw_evidence(fit: "JointDifferentialNetworks") -> Figure:
    """Every edge's selection frequency against its effect size, at each site."""
    shown = min(len(fit.sites_), MOST_SITES)
    columns = min(shown, 3)
    rows = -(-shown // columns)
    size = (1.0 + 3.2 * columns, 0.4 + 2.8 * rows)
    figure, axes = new_figure(rows, columns, size, squeeze=False, sharex=True, sharey=True)
    for m, ax in enumerate(axes.flat):
        if m >= shown:
            ax.set_axis_off()
            continue
        effect, frequency, declared = (
            edge_values(each[m])
            for each in (fit.effect_size_, fit.edge_frequency_, fit.differential_)
        )
        ax.scatter(effect, frequency, s=6, color=NEUTRAL, linewidths=0, rasterized=True)
        ax.scatter(effect[declared], frequency[declared], s=16, color=PALETTE[1])
        ax.set(title=plain_text(fit.sites_[m]), ylim=(-0.03, 1.03))
    figure.supxlabel("effect size (Cohen's d, cases minus controls)", fontsize=10)
    figure.supylabel("selection frequency", fontsize=10)
    return figure


def draw_precision_recall(curves: Mapping[str, Mapping[str, np.ndarray]]) -> Figure:
    """A row per setting and a column per site, from (sites, 2, points) curves by method."""
    n_sites = len(next(iter(next(iter(curves.values())).values())))
    size = (3.3 * n_sites, 0.7 + 2.7 * len(curves))
    figure, axes = new_figure(len(curves), n_sites, size, squeeze=False, sharex=True, sharey=True)
    for row, (setting, methods) in zip(axes, curves.items(), strict=True):
        for site, ax in enumerate(row):
            colours = [colour for colour in PALETTE if colour != "#F0E442"]  # yellow is too faint
            for (method, curve), colour in zip(methods.items(), colours, strict=False):
                ax.plot(*curve[site], label=method, color=colour, linewidth=1.3)
            ax.set(title=f"overlap {setting}, site {site + 1}", xlim=(0, 102), ylim=(0, 102))
    for ax in axes[-1]:
        ax.set_xlabel("recall (TPR, %)")
    for ax in axes[:, 0]:
        ax.set_ylabel("precision (TDR, %)")
    handles, labels = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    return figure

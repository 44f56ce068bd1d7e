"""Figures of a fitted joint model."""

from typing import TYPE_CHECKING, Any

import numpy as np

from shared.report.figures import PALETTE, new_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from granger_joint.estimators.joint import JointGrangerNet


def plot_path(fit: "JointGrangerNet") -> "Figure":
    """Draw eBIC against the penalties and against the number of edges, and mark the choice."""
    path = fit.path_[fit.path_["converged"] & np.isfinite(fit.path_["criterion"])]
    path = path.assign(excess=path["criterion"] - path["criterion"].min())
    chosen = path[path["selected"]]
    varied = [name for name in fit.penalty.names if fit.path_[name].nunique() > 1]
    figure, (left, right) = new_figure(1, 2, (9.0, 3.6))
    label = "eBIC above the best"
    if len(varied) == 2:
        _draw_surface(figure, left, path, varied, label)
        _mark(left, chosen[varied[1]], chosen[varied[0]])
    else:
        name = (varied or fit.penalty.names)[0]
        left.plot(path[name], path["excess"], ".-")
        left.set(xlabel=name, ylabel=label, xscale="log" if varied else "linear")
        _mark(left, chosen[name], chosen["excess"])
    models = len(fit.models_)
    right.plot(path["edges"] / models, path["excess"], ".", markersize=4)
    _mark(right, chosen["edges"] / models, chosen["excess"])
    if fit.searched_:
        final = fit.adjacency_.sum() / models
        right.axvline(final, color=PALETTE[2], linestyle="--", label="after the edge search")
    right.set(xlabel="edges per model", ylabel=None if len(varied) == 2 else label)
    for ax in (right,) if len(varied) == 2 else (left, right):
        ax.set_yscale("symlog", linthresh=10.0)  # dense networks are worse by thousands
        ax.set_ylim(-2.0, None)
    if varied:
        left.locator_params(axis="x", numticks=4)
    for axis in (left.xaxis, left.yaxis, right.yaxis):
        _plain_ticks(axis)
    right.legend(loc="lower right")
    return figure


def _draw_surface(
    figure: "Figure", ax: Any, path: "pd.DataFrame", names: list[str], label: str
) -> None:
    from matplotlib.colors import SymLogNorm

    norm = SymLogNorm(10.0, vmin=0.0, vmax=path["excess"].to_numpy().max(initial=10.0))
    side = 170.0 / max(path[names[1]].nunique(), 10)
    dots = ax.scatter(
        path[names[1]], path[names[0]], side**2, path["excess"], marker="s", norm=norm
    )
    ax.set(xscale="log", yscale="log", xlabel=names[1], ylabel=names[0])
    _plain_ticks(figure.colorbar(dots, ax=ax, label=label).ax.yaxis)


def _plain_ticks(axis: Any) -> None:
    """Label a log scale with ordinary numbers: typesetting powers of ten is most of the cost."""
    from matplotlib.ticker import NullLocator

    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def _mark(ax: Any, x: "pd.Series", y: "pd.Series") -> None:
    ax.plot(
        x, y, "o", color=PALETTE[1], markeredgecolor="white", markersize=8, label="eBIC's choice"
    )


def plot_orders(fit: "JointGrangerNet") -> "Figure":
    """Draw the criterion by which `order="auto"` chose."""
    table = fit.order_path_
    assert table is not None
    figure, ax = new_figure(size=(4.5, 3.2))
    ax.plot(table["order"], table["criterion"] - table["criterion"].min(), "o-")
    ax.set(xlabel="order", ylabel="criterion above the best", xticks=table["order"])
    return figure

"""Figures of ties, of the search for the penalties, and of a cohort's symmetry."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from shared.report.figures import NEUTRAL, PALETTE, new_figure, plain_text
from shared.report.layout import lobe_order, region_layout

if TYPE_CHECKING:
    from symmetric_glasso.estimators import SymmetricGraphicalLasso

_MOST_LABELLED_PAIRS = 70
_CRITERIA = {"ebic": "eBIC", "bic": "BIC", "cv": "held-out deviance"}


def plot_ties(
    ties: np.ndarray,
    regions: Sequence[str],
    pairs: Sequence[tuple[int, int]],
    title: str = "",
    ax: Any = None,
    layout: pd.DataFrame | None = None,
) -> Figure:
    """Draw the hemispheres as mirror images, with the tied edges, and tied vertices shaded.

    `ties` is a fit's `symmetric_`, or shares from 0 to 1 such as a cohort's `tie_frequency_`.
    """
    if ax is None:
        ax = new_figure(size=(7.5, 7.0))[1]
    strength = np.asarray(ties, dtype=float)
    layout = region_layout(regions) if layout is None else layout
    both = np.array(pairs, dtype=int).reshape(-1, 2)
    left, right = both[lobe_order(layout.iloc[both[:, 0]])].T
    angles = np.pi * (0.04 + 0.92 * (np.arange(len(left)) + 0.5) / max(len(left), 1))
    points = np.full((len(regions), 2), np.nan)
    points[right] = np.column_stack([np.sin(angles) + 0.06, np.cos(angles)])
    points[left] = points[right] * [-1, 1]

    i, j = np.nonzero(np.triu(strength, 1))
    starts, ends = points[i, None], points[j, None]
    # Chords bow towards the middle, or those between neighbours would hide behind the vertices.
    chord = np.linalg.norm(starts - ends, axis=2, keepdims=True)
    control = (starts + ends) / 2 * (0.85 - 0.2 * chord)
    t = np.linspace(0, 1, 16)[:, None]
    curves = (1 - t) ** 2 * starts + 2 * t * (1 - t) * control + t**2 * ends
    colours = [(0.0, 0.0, 0.0, 0.8 * share) for share in strength[i, j]]
    ax.add_collection(LineCollection(list(curves), colors=colours, linewidths=0.8, gid="ties"))
    shown = np.r_[left, right]
    shading: dict[str, Any] = {"c": strength[shown, shown], "cmap": "Greys", "vmin": 0, "vmax": 1.5}
    ax.scatter(*points[shown].T, s=26, edgecolors="k", linewidths=0.5, zorder=3, **shading)

    if len(left) <= _MOST_LABELLED_PAIRS:
        for side, members in ((-1, left), (1, right)):
            for region, angle in zip(members, angles, strict=True):
                ax.text(
                    *(points[region] + 0.04 * np.array([side * np.sin(angle), np.cos(angle)])),
                    plain_text(regions[region], longest=24),
                    rotation=side * (90 - np.degrees(angle)),
                    rotation_mode="anchor",
                    ha="left" if side > 0 else "right",
                    va="center",
                    fontsize=5.5 if len(left) > 20 else 8,
                    in_layout=False,
                )
    ax.axvline(0, 0.1, 0.9, color=NEUTRAL, linestyle="--", linewidth=0.6)
    ax.set(xlim=(-1.7, 1.7), ylim=(-1.6, 1.6), aspect="equal")
    ax.set_title(plain_text(title, longest=80), fontsize=11)
    ax.set_axis_off()
    return ax.figure


def plot_selection(fit: "SymmetricGraphicalLasso") -> Figure:
    """Draw the criterion along both stages, or over the whole grid after a full search."""
    path = fit.path_.assign(excess=fit.path_["criterion"] - fit.path_["criterion"].min())
    label = f"{_CRITERIA[fit.criterion]} above the best"
    if fit.search == "full" and min(path["lam1"].nunique(), path["lam2"].nunique()) > 1:
        return _plot_grid(path, label)
    figure, axes = new_figure(1, 2, size=(8.5, 3.3))
    stages = {"lam1": path["lam2"] == path["lam2"].min(), "lam2": path["lam1"] == fit.lam1_}
    for ax, (name, rows) in zip(axes, stages.items(), strict=True):
        stage = path[rows].sort_values(name)
        _scale_for(ax, stage[name].to_numpy())
        ax.plot(stage[name], stage["excess"], ".-")
        failed = stage.loc[~stage["converged"], name]
        if len(failed):
            on_top = {"transform": ax.get_xaxis_transform(), "label": "did not converge"}
            ax.plot(failed, np.full(len(failed), 0.97), "x", color=NEUTRAL, **on_top)
            ax.legend(frameon=False)
        ax.axvline(getattr(fit, f"{name}_"), color=PALETTE[1], linestyle="--")
        ax.set(xlabel=name, ylabel=label)
    return figure


def _scale_for(ax: Any, penalties: np.ndarray) -> None:
    """Use a logarithmic axis with room for 0, and plain labels, which draw much faster."""
    positive = penalties[penalties > 0]
    if len(positive) < 2:
        return
    ax.set_xscale("symlog", linthresh=positive.min(), linscale=0.5)
    ticks = [float(f"{x:.2g}") for x in np.geomspace(positive.min(), positive.max(), 5)]
    ax.set_xticks([0.0, *ticks[1:]] if penalties.min() == 0 else ticks)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(NullLocator())


def _plot_grid(path: pd.DataFrame, label: str) -> Figure:
    grid = path.pivot_table("excess", "lam1", "lam2", dropna=False)
    figure, ax = new_figure(size=(7.0, 5.0))
    image = ax.imshow(grid, origin="lower", aspect="auto", norm=SymLogNorm(10), cmap="viridis_r")
    best = path[path["selected"]].iloc[0]
    position = grid.columns.get_loc(best["lam2"]), grid.index.get_loc(best["lam1"])
    ax.plot(*position, "*", color=PALETTE[1], markersize=14)
    for axis, values in ((ax.xaxis, grid.columns), (ax.yaxis, grid.index)):
        places = range(0, len(values), 3)
        axis.set_ticks(places, [f"{values[place]:.3g}" for place in places])
    ax.set(xlabel="lam2", ylabel="lam1")
    figure.colorbar(image, label=label, format="{x:g}")
    return figure


def plot_symmetry_index(subjects: pd.DataFrame) -> Figure:
    """Draw each subject's index, by site and group, from a cohort's `subjects_`."""
    scored = subjects.dropna(subset="symmetry_index")
    keys = [key for key in ("site", "group") if key in scored]
    parts = list(scored.groupby(keys)) if keys else [(("all",), scored)]
    figure, ax = new_figure(size=(min(3.0 + 1.1 * len(parts), 14.0), 3.8))
    groups = sorted(set(scored["group"])) if "group" in scored else []
    for place, (key, rows) in enumerate(parts):
        values = rows["symmetry_index"].to_numpy()
        colour = PALETTE[groups.index(key[-1]) % len(PALETTE) if groups else 0]
        spread = (np.arange(len(values)) * 0.618 % 1 - 0.5) / 2
        ax.plot(place + spread, values, ".", color=colour, alpha=0.6)
        ax.hlines(values.mean() if len(values) else np.nan, place - 0.35, place + 0.35, color="k")
    names = ["\n".join(plain_text(part, longest=14) for part in key) for key, _ in parts]
    ax.set_xticks(range(len(parts)), names)
    ax.set(ylabel="symmetry index", ylim=(-0.03, 1.03))
    return figure

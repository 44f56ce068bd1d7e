"""Figures of ties, of the search for the penalties, and of a cohort's symmetry."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from shared.report.figures import NEUTRAL, PALETTE, new_figure, plain_text
from shared.report.layout import lobe_order, region_layout
from shared.report.sheet import NORMAL, Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from symmetric_glasso import SymmetricGraphicalLasso

_MOST_LABELLED_PAIRS = 70
_SIGNS = ("#B2182B", "#2166AC")  # positive, negative
_UNTIED: dict[str, Any] = {"linewidth": 0.6, "linestyle": "--"}
_CRITERIA = {"ebic": "eBIC", "bic": "BIC", "cv": "held-out deviance"}


def plot_ties(
    ties: np.ndarray,
    regions: Sequence[str],
    pairs: Sequence[tuple[int, int]],
    title: str = "",
    ax: Any = None,
    layout: pd.DataFrame | None = None,
    weights: np.ndarray | None = None,
) -> "Figure":
    """Draw the hemispheres as mirror images, with the tied edges, and tied vertices shaded.

    `ties` is a fit's `symmetric_`, or shares from 0 to 1 such as a cohort's `tie_frequency_`. With
    `weights`, such as its `partial_correlation_`, colour gives the sign, and the untied edges
    within the hemispheres are dashed.
    """
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgba

    strength = np.asarray(ties, dtype=float)
    if ax is None:
        sheet = Sheet(7.5, 7.4, title)
        ax, title = sheet.area((0, 0.35, 7.5, 7.05)), ""
        sheet.legend(0.2, _tie_legend(strength, weights is not None), 7.0)
    layout = region_layout(regions) if layout is None else layout
    both = np.array(pairs, dtype=int).reshape(-1, 2)
    left, right = both[lobe_order(layout.iloc[both[:, 0]])].T
    angles = np.pi * (0.04 + 0.92 * (np.arange(len(left)) + 0.5) / max(len(left), 1))
    points = np.full((len(regions), 2), np.nan)
    points[right] = np.column_stack([np.sin(angles) + 0.06, np.cos(angles)])
    points[left] = points[right] * [-1, 1]

    def colours(i: np.ndarray, j: np.ndarray, opacity: np.ndarray) -> list[Any]:
        hues = ["k"] * len(i) if weights is None else np.where(weights[i, j] > 0, *_SIGNS)
        return [to_rgba(str(hue), share) for hue, share in zip(hues, opacity, strict=True)]

    i, j = np.nonzero(np.triu(strength, 1))
    style: dict[str, Any] = {"colors": colours(i, j, 0.85 * strength[i, j]), "linewidths": 1.0}
    ax.add_collection(LineCollection(_chords(points[i], points[j]), gid="ties", **style))
    shown = np.r_[left, right]
    shading: dict[str, Any] = {"c": strength[shown, shown], "cmap": "Greys", "vmin": 0, "vmax": 1.5}
    ax.scatter(*points[shown].T, s=26, edgecolors="k", linewidths=0.5, zorder=3, **shading)
    if weights is not None:
        same_side = np.outer(points[:, 0], points[:, 0]) > 0
        i, j = np.nonzero(np.triu(weights, 1) * same_side * (strength == 0))
        style = {"colors": colours(i, j, np.full(len(i), 0.7)), **_UNTIED}
        ax.add_collection(LineCollection(_chords(points[i], points[j]), gid="untied", **style))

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
    for x, hemisphere in ((-1.45, "left"), (1.45, "right")):
        ax.text(x, 1.4, hemisphere, ha="center", color=NEUTRAL)
    ax.set_title(plain_text(title, longest=80), fontsize=11, y=1.0)
    ax.set_axis_off()
    return ax.figure


def _chords(starts: np.ndarray, ends: np.ndarray) -> list[np.ndarray]:
    """Curves that bow inwards, or those between neighbours would hide behind the vertices."""
    starts, ends = starts[:, None], ends[:, None]
    length = np.linalg.norm(starts - ends, axis=2, keepdims=True)
    control = (starts + ends) / 2 * (0.85 - 0.2 * length)
    t = np.linspace(0, 1, 16)[:, None]
    return list((1 - t) ** 2 * starts + 2 * t * (1 - t) * control + t**2 * ends)


def _tie_legend(strength: np.ndarray, signed: bool) -> dict[str, dict[str, Any]]:
    vertex = {"marker": "o", "markersize": 5, "color": "0.35", "markeredgecolor": "k"}
    if signed:
        signs = {"positive": {"color": _SIGNS[0]}, "negative": {"color": _SIGNS[1]}}
        kinds = {"tied edge": {"color": "k"}, "untied edge": {"color": "k", **_UNTIED}}
        return {**kinds, **signs, "tied vertex": vertex}
    if np.isin(strength, (0, 1)).all():
        return {"tied edge": {"color": "k"}, "tied vertex": vertex}
    shades = {f"tied in {x:.0%}": {"color": "k", "alpha": 0.85 * x} for x in (0.1, 0.5, 1.0)}
    return {**shades, "vertex tied in all": vertex}


def plot_selection(fit: "SymmetricGraphicalLasso") -> "Figure":
    """Draw the criterion along both stages, or over the whole grid after a full search."""
    return plot_path(fit.path_, fit.criterion, fit.search)


def plot_path(path: pd.DataFrame, criterion: str, search: str) -> "Figure":
    """`plot_selection`, from a fit's `path_` and settings."""
    path = path.assign(excess=path["criterion"] - path["criterion"].min())
    label = f"{_CRITERIA[criterion]} above the best"
    if search == "full" and min(path["lam1"].nunique(), path["lam2"].nunique()) > 1:
        return _plot_grid(path, label)
    best, sheet = path[path["selected"]].iloc[0], Sheet(8.5, 3.0)
    axes = [sheet.axes((left, 0.5, 3.3, 2.3)) for left in (0.8, 5.0)]
    stages = {"lam1": path["lam2"] == path["lam2"].min(), "lam2": path["lam1"] == best["lam1"]}
    for ax, (name, rows) in zip(axes, stages.items(), strict=True):
        stage = path[rows].sort_values(name)
        _scale_for(ax, stage[name].to_numpy())
        ax.plot(stage[name], stage["excess"], ".-")
        failed = stage.loc[~stage["converged"], name]
        if len(failed):
            top = np.full(len(failed), 0.97)
            crosses = ax.plot(failed, top, "x", color=NEUTRAL, transform=ax.get_xaxis_transform())
            ax.legend(crosses, ["did not converge"], frameon=False, fontsize=NORMAL)
        ax.axvline(best[name], color=PALETTE[1], linestyle="--")
        ax.set(xlabel=name, ylabel=label)
    return sheet.figure


def _scale_for(ax: Any, penalties: np.ndarray) -> None:
    """Use a logarithmic axis with room for 0, and plain labels, which draw much faster."""
    positive = penalties[penalties > 0]
    if len(positive) < 2:
        return
    ax.set_xscale("symlog", linthresh=positive.min(), linscale=0.5)
    ticks = [float(f"{x:.2g}") for x in np.geomspace(positive.min(), positive.max(), 5)]
    ax.set_xticks([0.0, *ticks[1:]] if penalties.min() == 0 else ticks)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_xticks([], minor=True)


def _plot_grid(path: pd.DataFrame, label: str) -> "Figure":
    from matplotlib.colors import SymLogNorm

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


def plot_symmetry_index(subjects: pd.DataFrame, measure: str = "symmetry_index") -> "Figure":
    """Draw each subject's index or similarity, by site and group, from a cohort's `subjects_`."""
    scored = subjects.dropna(subset=measure)
    keys = [key for key in ("site", "group") if key in scored]
    parts = list(scored.groupby(keys)) if keys else [(("all",), scored)]
    figure, ax = new_figure(size=(min(3.0 + 1.1 * len(parts), 14.0), 3.8))
    groups = sorted(set(scored["group"])) if "group" in scored else []
    for place, (key, rows) in enumerate(parts):
        values = rows[measure].to_numpy()
        colour = PALETTE[groups.index(key[-1]) % len(PALETTE) if groups else 0]
        jitter = (np.arange(len(values)) * 0.618 % 1 - 0.5) / 2
        ax.plot(place + jitter, values, ".", color=colour, alpha=0.6)
        ax.hlines(values.mean() if len(values) else np.nan, place - 0.35, place + 0.35, color="k")
    names = ["\n".join(plain_text(part, longest=14) for part in key) for key, _ in parts]
    ax.set_xticks(range(len(parts)), names)
    ax.set_ylabel(measure.replace("_", " "))
    if measure == "symmetry_index":
        ax.set_ylim(-0.03, 1.03)
    return figure

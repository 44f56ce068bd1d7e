"""Drawing the evidence of a test: subjects' values, intervals, permutations, and a null result."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from shared.report.figures import NEGATIVE, NEUTRAL, PALETTE, POSITIVE, plain_text
from shared.report.layout import region_layout
from shared.report.matrices import effects_panel
from shared.report.sheet import FAINT, INK, NORMAL, SMALL, Sheet, fitted, number, text_width
from shared.report.wording import p_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FINDINGS = 6
_MOST_GROUPS = 6


def draw_null(
    effects: np.ndarray,
    regions: Sequence[str],
    directed: bool = False,
    detectable: float | None = None,
    title: str | None = None,
    layout: pd.DataFrame | None = None,
    measure: str = "weight",
) -> "Figure":
    """Draw a test that found no edge: every estimated effect, and what could have been missed.

    Parameters
    ----------
    effects : ndarray of shape (n_regions, n_regions)
        The unthresholded effects, with sources in rows.
    regions : sequence of str
        The regions' names.
    directed : bool, default=False
        Whether `[i, j]` and `[j, i]` are different edges.
    detectable : float, default=None
        The smallest true effect that the test finds with 80% power. The colours then reach it,
        so that noise looks pale.
    title : str, default=None
        A heading above the panels.
    layout : pandas.DataFrame, default=None
        Lobes and coordinates, from `shared.report.layout.region_layout`. By default they are
        looked up by name.
    measure : str, default="weight"
        What the values are.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import numpy as np
    >>> draw_null(np.array([[0, 0.1], [0.1, 0]]), ["A", "B"], detectable=0.6)
    <Figure ...>
    """
    layout = region_layout(regions) if layout is None else layout
    effects = np.asarray(effects, dtype=float)
    pairs = ~np.eye(len(effects), dtype=bool)
    values = effects[(pairs if directed else np.triu(pairs)) & np.isfinite(effects)]
    reach = detectable if detectable is not None and np.isfinite(detectable) else 0.0
    limit = max(reach, np.abs(values).max(initial=0)) or 1.0
    sheet = Sheet(10.0, 4.5, title)
    sheet.heading(0.1, 4.28, "a  Every estimated effect", 3.8, "unthresholded; none is a finding")
    effects_panel(sheet, (1.1, 1.4, 2.55, 2.55), effects, directed, layout, measure, limit=limit)

    heading = "b  How large an effect could have been missed" if reach else "b  Their distribution"
    sheet.heading(4.3, 4.28, heading, 5.6, f"{len(values):,} pairs of regions")
    ax = sheet.axes((4.9, 0.6, 4.9, 3.3), xlim=(-1.25 * limit, 1.25 * limit))
    counts, bins = np.histogram(values, bins=61 if len(values) > 500 else 21, range=(-limit, limit))
    ax.stairs(counts, bins, fill=True, color=NEUTRAL, zorder=2)
    ax.set(xlabel=plain_text(measure, 70), ylabel="pairs", ylim=(0, 1.25 * max(counts.max(), 1)))
    ax.locator_params(axis="y", integer=True)
    if reach:
        ax.axvspan(-reach, reach, color="#FFF1D6", linewidth=0)
        text = f"A true effect within \u00b1{number(reach)} is found less than 80% of the time"
        ax.text(0.5, 0.95, text, size=NORMAL, ha="center", va="top", transform=ax.transAxes)
    return sheet.figure


def draw_subjects(
    values: pd.DataFrame,
    outcome: ArrayLike,
    outcome_name: str = "",
    continuous: bool | None = None,
    title: str | None = None,
    measure: str = "weight",
) -> "Figure":
    """Draw each subject's value of the top findings, by group or against a number.

    Groups get their mean with its 95% interval, and a number gets the least-squares line. Both
    describe the points as they are given, with no adjustment.

    Parameters
    ----------
    values : pandas.DataFrame of shape (n_subjects, n_findings)
        A column per finding, under its name. The first six are drawn.
    outcome : array-like of shape (n_subjects,)
        Each subject's group or number, in the order of the rows.
    outcome_name : str, default=""
        The label of the horizontal axis.
    continuous : bool, default=None
        Whether `outcome` is a number. By default it is if it is numeric with over six values.
    title : str, default=None
        A heading above the panels.
    measure : str, default="weight"
        What the values are.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import pandas as pd
    >>> draw_subjects(pd.DataFrame({"A to B": [0.1, 0.2, 0.4, 0.6]}), ["x", "x", "y", "y"])
    <Figure ...>
    """
    labels = pd.Series(outcome).reset_index(drop=True)
    if continuous is None:
        continuous = labels.dtype.kind in "iuf" and labels.nunique() > _MOST_GROUPS
    n_findings = min(values.shape[1], _MOST_FINDINGS)
    columns = n_findings if n_findings <= 4 else 3
    rows = -(-n_findings // columns)
    width = 2.6 if columns > 2 else 3.4
    sheet = Sheet(width * columns + 0.3, 3.0 * rows, title)
    for place in range(n_findings):
        left, bottom = width * (place % columns), 3.0 * (rows - 1 - place // columns)
        ax = sheet.axes((left + 0.75, bottom + 0.6, width - 0.6, 1.9))
        column = values.iloc[:, place].to_numpy(dtype=float)
        known = np.isfinite(column) & labels.notna().to_numpy()
        (_against_number if continuous else _by_group)(ax, labels[known], column[known])
        ax.set_xlabel(plain_text(outcome_name, 34))
        if place % columns == 0:
            ax.set_ylabel(_wrapped(measure, 30))
        name = _wrapped(values.columns[place], 32)
        sheet.text(left + 0.45 + width / 2, bottom + 2.58, name, ha="center", va="bottom")
    return sheet.figure


def draw_effects(
    names: Sequence[str],
    effects: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    title: str | None = None,
    measure: str = "weight",
) -> "Figure":
    """Draw named effects with their intervals, the first at the top.

    Parameters
    ----------
    names : sequence of str
        What each effect is of.
    effects, low, high : array-like of shape (n_effects,)
        The estimates, and the ends of their intervals.
    title : str, default=None
        A heading above the panels.
    measure : str, default="weight"
        What the values are.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> draw_effects(["A to B"], [0.5], [0.2], [0.8], measure="Cohen's d")
    <Figure ...>
    """
    labels = [plain_text(name, 56) for name in names]
    margin = max((text_width(label, SMALL) for label in labels), default=0) + 0.2
    height = 0.2 * len(labels) + 0.2
    sheet = Sheet(margin + 4.0, height + 0.65, title)
    ax = sheet.axes((margin, 0.55, 3.8, height), ylim=(len(labels), -1), yticks=[])
    ax.spines["left"].set_visible(False)
    ax.axvline(0, color=NEUTRAL, linewidth=0.8)
    rows, centres = np.arange(len(labels)), np.asarray(effects, dtype=float)
    colours = np.where(centres < 0, NEGATIVE, POSITIVE).tolist()
    ax.hlines(rows, low, high, colors=colours, linewidth=1.2)
    ax.scatter(centres, rows, s=18, c=colours, zorder=3)
    for row, label in enumerate(labels):
        ax.text(
            -0.02,
            row,
            label,
            size=SMALL,
            ha="right",
            va="center",
            transform=ax.get_yaxis_transform(),
        )
    ax.set_xlabel(plain_text(measure, 60))
    return sheet.figure


def draw_permutations(
    null_statistics: ArrayLike,
    observed: float,
    p: float | None = None,
    title: str | None = None,
    measure: str = "statistic",
) -> "Figure":
    """Draw a test's statistic against its values under permutation.

    Parameters
    ----------
    null_statistics : array-like of shape (n_permutations,)
        The statistic of each permutation.
    observed : float
        The statistic of the data.
    p : float, default=None
        The p-value to print beside it.
    title : str, default=None
        A heading above the panels.
    measure : str, default="statistic"
        What the statistic is.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> draw_permutations([0.1, 0.4, 0.2], 0.9, p=0.25)
    <Figure ...>
    """
    null = np.asarray(null_statistics, dtype=float)
    sheet = Sheet(5.4, 3.0, title)
    ax = sheet.axes((0.7, 0.55, 4.1, 2.15))
    counts, bins = np.histogram(null[np.isfinite(null)], bins=30)
    ax.stairs(counts, bins, fill=True, color=NEUTRAL)
    ax.axvline(observed, color=POSITIVE, linewidth=1.5)
    label = "observed" if p is None else f"observed, {p_text(p)}"
    place = ax.get_xaxis_transform()
    ax.text(observed, 1.03, label, size=NORMAL, color=POSITIVE, ha="center", transform=place)
    ax.set(xlabel=plain_text(measure, 60), ylabel="permutations")
    ax.locator_params(axis="y", integer=True)
    return sheet.figure


def _wrapped(text: object, width: int) -> str:
    return "\n".join(textwrap.wrap(plain_text(text, 2 * width - 6), width))


def _by_group(ax: Any, labels: pd.Series, values: np.ndarray) -> None:
    from scipy.special import stdtrit

    codes, groups = pd.factorize(labels, sort=True)
    ticks = []
    for code, group in enumerate(groups):
        own = values[codes == code]
        # Steps of the golden ratio spread the points evenly, and the same way every time.
        spread = 0.45 * (np.arange(len(own)) * 0.618 % 1 - 0.5)
        _points(ax, code + spread, own, PALETTE[code % len(PALETTE)])
        ax.plot([code - 0.3, code + 0.3], [own.mean()] * 2, color=INK, linewidth=1.3, gid="mean")
        if len(own) > 1:
            half = stdtrit(len(own) - 1, 0.975) * own.std(ddof=1) / np.sqrt(len(own))
            ax.plot([code] * 2, own.mean() + np.array([-half, half]), color=INK, gid="interval")
        ticks.append(f"{fitted(group, 1.9 / len(groups), SMALL)}\nn = {len(own)}")
    ax.set_xticks(range(len(groups)), ticks)
    ax.set_xlim(-0.6, len(groups) - 0.4)


def _against_number(ax: Any, outcome: pd.Series, values: np.ndarray) -> None:
    numbers = outcome.to_numpy(dtype=float)
    _points(ax, numbers, values, FAINT)
    if len(set(numbers)) > 1:
        line = np.polyfit(numbers, values, 1)
        ends = [numbers.min(), numbers.max()]
        ax.plot(ends, np.polyval(line, ends), color=NEGATIVE if line[0] < 0 else POSITIVE)


def _points(ax: Any, x: np.ndarray, y: np.ndarray, colour: str) -> None:
    size = 4.0 if len(x) < 60 else 2.6
    ax.plot(x, y, "o", color=colour, markersize=size, markeredgewidth=0, alpha=0.55, gid="subjects")

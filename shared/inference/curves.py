"""Columns that let a numeric confounder act through a curve."""

import numpy as np
import pandas as pd

# With fewer values or subjects than these, a curve or a site's own slope would fit single points.
FEWEST_VALUES = 5
FEWEST_AT_SITE = 10


def curve_columns(table: pd.DataFrame, site: np.ndarray, room: int) -> tuple[np.ndarray, list[str]]:
    """At most `room` columns to add to the confounders themselves, and whose curves they are.

    A skewed confounder, as head motion is, leaks through a straight line. Each gets a quadratic
    spline of its rank with a knot at the median, and a slope on its rank at each site. A small
    sample loses first the sites' slopes, then the knot, then the square.
    """
    names = [str(name) for name in table if table[name].nunique() >= FEWEST_VALUES]
    ranks = table[names].rank(pct=True).to_numpy(dtype=float) - 0.5
    sites, sizes = np.unique(site, return_counts=True)
    large = sites[(sizes >= FEWEST_AT_SITE) & (len(sites) > 1)]
    slopes = [np.where((site == name)[:, None], ranks, 0.0) for name in large]
    tiers = [[ranks], [ranks**2], [np.maximum(ranks, 0) ** 2], slopes]
    columns = np.empty((len(site), 0))
    for tier in tiers:
        wider = np.hstack([columns, *tier])
        if wider.shape[1] > room:
            break
        columns = wider
    return columns, names if columns.shape[1] else []

"""Where each region is drawn, and in which colour."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import cycle
from os.path import commonprefix

import numpy as np
import pandas as pd

from shared.datasets import DataUnavailable, atlases
from shared.report.figures import NEUTRAL, PALETTE
from shared.series.atlases import describe_region

AXES = ["x", "y", "z"]
OTHER = "Other"
LOBES = ("Frontal", "Insula", "Limbic", "SCGM", "Temporal", "Parietal", "Occipital", "Cerebellum")
# For atlases with up to 17 networks: Paul Tol's muted scheme.
_MORE_COLOURS = (
    "#332288",
    "#CC6677",
    "#117733",
    "#DDCC77",
    "#882255",
    "#44AA99",
    "#999933",
    "#AA4499",
    "#88CCEE",
)
# Fewer than this, and the names probably belong to another atlas that shares some of them.
_LEAST_SHARE_PLACED = 0.8
_LONG_NAME = 18


def region_layout(regions: Sequence[str], table: pd.DataFrame | None = None) -> pd.DataFrame:
    """Hemisphere, lobe, x, y and z (MNI millimetres) by region name, missing where unknown.

    `table` is what `shared.series.read_regions` returns. Its values replace the atlases' own.
    """
    described = [describe_region(region) for region in regions]
    layout = pd.DataFrame(described, list(regions), ["hemisphere", "lobe"], dtype=object)
    layout[AXES] = np.nan
    given = (
        pd.DataFrame() if table is None else table.reindex(layout.index).dropna(axis=1, how="all")
    )
    for column in layout.columns.intersection(given.columns):
        layout[column] = given[column].where(given[column].notna(), layout[column])
    if not is_placed(layout).any():
        with suppress(DataUnavailable):
            layout[AXES] = atlases.coordinates(regions)
        if not fits_on_brain(layout):
            layout[AXES] = np.nan
    return layout


def is_placed(layout: pd.DataFrame) -> np.ndarray:
    return layout[AXES].notna().all(axis=1).to_numpy()


def fits_on_brain(layout: pd.DataFrame) -> bool:
    return bool(is_placed(layout).mean() >= _LEAST_SHARE_PLACED)


def lobe_names(layout: pd.DataFrame) -> list[str]:
    return [OTHER if pd.isna(lobe) else str(lobe) for lobe in layout["lobe"]]


def lobe_colours(layout: pd.DataFrame) -> dict[str, str]:
    """A colour per lobe, from front to back. The usual lobes keep theirs in every figure."""
    present = dict.fromkeys(lobe_names(layout))
    if set(present) <= {*LOBES, OTHER}:
        colours = dict(zip(LOBES, PALETTE, strict=True))
    else:
        named = [lobe for lobe in present if lobe != OTHER]
        colours = dict(zip(named, cycle(PALETTE + _MORE_COLOURS)))
    colours[OTHER] = NEUTRAL
    return {lobe: colour for lobe, colour in colours.items() if lobe in present}


def lobe_order(layout: pd.DataFrame) -> np.ndarray:
    """Positions that sort the regions by lobe, keeping their order within each."""
    rank = {lobe: i for i, lobe in enumerate(lobe_colours(layout))}
    return np.argsort([rank[lobe] for lobe in lobe_names(layout)], kind="stable")


def has_lobes(layout: pd.DataFrame) -> bool:
    """Whether a summary by lobe says anything: there are several, and most regions are in one."""
    return layout["lobe"].nunique() > 1 and layout["lobe"].notna().mean() >= 0.5


def circle_points(layout: pd.DataFrame) -> np.ndarray:
    """Clockwise from the top: the right hemisphere, the rest, then the left one mirrored."""
    order = lobe_order(layout)
    sides = layout["hemisphere"].to_numpy()[order]
    left, right = sides == "L", sides == "R"
    around = np.concatenate([order[right], order[~left & ~right], order[left][::-1]])
    angles = np.empty(len(order))
    angles[around] = np.pi / 2 - 2 * np.pi * (np.arange(len(order)) + 0.5) / len(order)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def region_labels(layout: pd.DataFrame) -> list[str]:
    """The names for a figure. Long ones lose the words that start them all, such as 7Networks_."""
    names = [str(name) for name in layout.index]
    shared = re.match(r".*[_ .-]", commonprefix(names))  # noqa: RUF071 (these are not paths)
    if shared is None or max(map(len, names)) <= _LONG_NAME:
        return names
    return [name[shared.end() :] or name for name in names]


def lobe_label(lobe: str) -> str:
    return "Subcortical" if lobe == "SCGM" else lobe

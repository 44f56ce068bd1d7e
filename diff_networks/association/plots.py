"""The figure of the evidence for regions and for pairs of lobes."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from shared.report.figures import NEUTRAL
from shared.report.layout import lobe_label
from shared.report.sheet import FAINT, INK, SMALL, Sheet, fitted
from shared.report.wording import edge_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_BARS = 14
PANEL_WIDTH = 5.0


def draw_sets(regions: pd.DataFrame, lobes: pd.DataFrame, alpha: float, scale: str) -> "Figure":
    """Draw the first rows of a fit's `region_table_` and `lobe_pairs_` as bars."""
    pairs = [
        edge_name(lobe_label(first), lobe_label(second), False)
        for first, second in zip(lobes["first"], lobes["second"], strict=True)
    ]
    panels = {"Regions": regions.assign(name=regions["region"])}
    if pairs:
        panels = {"a  Regions": panels["Regions"], "b  Pairs of lobes": lobes.assign(name=pairs)}
    panels = {title: table.dropna(subset="score") for title, table in panels.items()}
    height = 0.2 * min(max(map(len, panels.values())), MOST_BARS) + 0.1
    sheet = Sheet(PANEL_WIDTH * len(panels), height + 1.5)
    for place, (title, table) in enumerate(panels.items()):
        left = PANEL_WIDTH * place
        detail = (
            f"{table['significant'].sum():,} of {len(table):,} are significant (dark), "
            f"at a family-wise {100 * alpha:g}%"
        )
        sheet.heading(left + 0.1, height + 1.28, title, PANEL_WIDTH - 0.2, detail)
        _bars(sheet, left, height, table.head(MOST_BARS))
    note = fitted(
        f"The mean is that of the edges' effect sizes ({scale}).", sheet.width - 0.2, SMALL
    )
    sheet.text(0.1, 0.08, note, SMALL, color=FAINT)
    return sheet.figure


def _bars(sheet: Sheet, left: float, height: float, table: pd.DataFrame) -> None:
    bottom = 0.7
    ax = sheet.axes(
        (left + 1.75, bottom, 2.0, height), ylim=(height / 0.2 - 0.75, -0.75), yticks=[]
    )
    colours = np.where(table["significant"], INK, NEUTRAL).tolist()
    ax.barh(np.arange(len(table)), table["score"], height=0.55, color=colours)
    ax.set_xlabel("evidence (SD of permutations)")
    for x, heading in ((4.25, "p"), (4.75, "mean")):
        sheet.text(left + x, bottom + height + 0.03, heading, SMALL, ha="right", color=FAINT)
    for row, found in enumerate(table.to_dict("records")):
        y = bottom + height - 0.15 - 0.2 * row
        cells = {
            1.68: fitted(found["name"], 1.55, SMALL),
            4.25: f"{found['p_value']:.3g}",
            4.75: f"{found['mean_effect_size']:z.2f}".replace("-", "\u2212"),
        }
        for x, text in cells.items():
            sheet.text(left + x, y, text, SMALL, ha="right", va="center")

"""The plot of docs/performance.md."""

import pandas as pd
from matplotlib.figure import Figure

from shared.report.figures import NEUTRAL, PALETTE, new_figure


def plot_ratios(table: pd.DataFrame) -> Figure:
    """Each peer's time over ours, on the fewest threads measured."""
    peers = table[(table["solver"] != "jointconn") & (table["threads"] == table["threads"].min())]
    figure, ax = new_figure(size=(7.5, 1.0 + 0.27 * len(peers)))
    labels = peers["job"] + ": " + peers["solver"]
    colours = [PALETTE[0] if ratio >= 1 else PALETTE[1] for ratio in peers["ratio"]]
    ax.hlines(labels, 1, peers["ratio"], colors=colours)
    ax.scatter(peers["ratio"], labels, c=colours)
    for label, ratio, solved in zip(labels, peers["ratio"], peers["solved"], strict=True):
        text = ("" if solved else "> ") + (f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.1f}")
        ax.annotate(
            text, (max(ratio, 1), label), xytext=(6, -3), textcoords="offset points", size=8
        )
    ax.axvline(1, color=NEUTRAL, linewidth=1)
    ax.set(xscale="log", xlabel="the peer's time over ours, at the same accuracy")
    ax.margins(x=0.1)
    ax.tick_params(labelsize=8)
    ax.invert_yaxis()
    return figure

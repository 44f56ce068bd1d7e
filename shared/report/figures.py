"""What all figures share: colours, a blank figure, and saving."""

import io
import warnings
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442", "#000000")
POSITIVE, NEGATIVE, NEUTRAL = "#B2182B", "#2166AC", "#999999"
DIVERGING = "RdBu_r"


def new_figure(
    rows: int = 1, cols: int = 1, size: tuple[float, float] = (7.0, 4.0), **subplot_options: Any
) -> tuple[Figure, Any]:
    """A figure outside pyplot's global state, and its axes as `Figure.subplots` gives them."""
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, cols, **subplot_options)
    for ax in figure.axes:
        ax.set_prop_cycle(color=PALETTE)
        if ax.name == "rectilinear":
            ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plain_text(name: object, longest: int = 40) -> str:
    """A user's name for a label: short, on one line, and never read as mathematics."""
    text = " ".join(str(name).split())
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def render(figure: Figure) -> dict[str, bytes]:
    """The figure as PNG and PDF, by file suffix."""
    files = {}
    # Type 42 keeps text editable, as journals ask.
    with mpl.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        for kind, metadata in (("png", {"Software": None}), ("pdf", {"CreationDate": None})):
            buffer = io.BytesIO()
            figure.savefig(buffer, format=kind, dpi=150, metadata=metadata, facecolor="white")
            figure.set_layout_engine("none")  # laid out once is enough, and that is the slow part
            files[kind] = buffer.getvalue()
    return files

"""What all figures share: colours, a blank figure, and saving.

Matplotlib is imported when a figure is drawn, since a command may draw in another process.
"""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442", "#000000")
POSITIVE, NEGATIVE, NEUTRAL = "#B2182B", "#2166AC", "#999999"
DIVERGING = "RdBu_r"
DPI = 150


def new_figure(
    rows: int = 1, cols: int = 1, size: tuple[float, float] = (7.0, 4.0), **subplot_options: Any
) -> tuple["Figure", Any]:
    """A figure outside pyplot's global state, and its axes as `Figure.subplots` gives them."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, cols, **subplot_options)
    for ax in figure.axes:
        ax.set_prop_cycle(color=PALETTE)
        if ax.name == "rectilinear":
            ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plain_text(name: object, longest: int = 40) -> str:
    """A user's name for a label: short, on one line, and never read as mathematics.

    A long name loses its middle, because its end often tells left from right.
    """
    text = " ".join(str(name).split())
    if len(text) > longest:
        end = longest // 3
        text = f"{text[: longest - end - 1]}…{text[len(text) - end :]}"
    return text.replace("$", r"\$")


def render(figure: "Figure", kinds: tuple[str, ...] = ("png", "pdf")) -> dict[str, bytes]:
    """The figure as PNG and PDF, by file suffix."""
    import matplotlib as mpl

    metadata = {"png": {"Software": None}, "pdf": {"CreationDate": None}}
    files = {}
    # Type 42 keeps text editable, as journals ask. Without hinting, text is laid out faster.
    settings: Any = {"pdf.fonttype": 42, "text.hinting": "none"}
    with mpl.rc_context(settings), _lean_fonts(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        _settle_layout(figure)
        for kind in kinds:
            buffer = io.BytesIO()
            figure.savefig(buffer, format=kind, dpi=DPI, metadata=metadata[kind], facecolor="white")
            files[kind] = buffer.getvalue()
    return files


def draw_files(draw: Callable[[], "Figure"], stem: Path) -> bytes:
    """Draw a figure once, write it as PNG and PDF, and return the PNG for the page."""
    files = render(draw())
    stem.parent.mkdir(parents=True, exist_ok=True)
    for kind, content in files.items():
        stem.with_suffix(f".{kind}").write_bytes(content)
    return files["png"]


@contextmanager
def _lean_fonts() -> Iterator[None]:
    """Embed fonts without their layout tables, which a PDF ignores and are slow to cut down."""
    from fontTools.subset import Options

    usual = getattr(Options, "_drop_tables_default", [])
    Options._drop_tables_default = [*usual, "GDEF", "GPOS", "GSUB", "MATH", "kern"]
    try:
        yield
    finally:
        Options._drop_tables_default = usual


def _settle_layout(figure: "Figure") -> None:
    """Lay the figure out once. With an engine, even an idle one, savefig draws it twice."""
    import matplotlib as mpl

    engine = figure.get_layout_engine()
    if engine is not None:
        engine.execute(figure)
        with mpl.rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)

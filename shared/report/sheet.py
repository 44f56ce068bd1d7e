"""A figure laid out by hand, in inches. Automatic layout and ticks are most of drawing's cost."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from shared.report.figures import DIVERGING, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

Box = tuple[float, float, float, float]  # left, bottom, width and height
Legend = dict[str, dict[str, Any]]  # the style of a line, by its label

SMALL, NORMAL, LARGE = 7.5, 8.5, 10.0  # points
INK, FAINT = "#1B1F24", "#57606A"
_MARGIN = 0.1
# Letters' widths in matplotlib's font, roughly, as shares of its size. Others take 0.63.
_WIDTHS = (
    dict.fromkeys("ijlIJ .,:;'|", 0.3)
    | dict.fromkeys("frt()-", 0.39)
    | dict.fromkeys("_csz", 0.52)
    | dict.fromkeys("ACDGHNOQRUV", 0.74)
    | dict.fromkeys("mwMW%\u2026", 0.94)
)


class Sheet:
    def __init__(
        self, width: float, height: float, title: str | None = None, below: float = 0.0
    ) -> None:
        """A title gets a strip of its own above `height`, and `below` inches lie under 0."""
        from matplotlib.figure import Figure

        self.width, self.height = width, below + height + (0.3 if title else 0.0)
        self._below = below
        self.figure = Figure(figsize=(self.width, self.height))
        if title:
            self.text(_MARGIN, height + 0.08, fitted(title, width - 0.2, 11), size=11)

    def axes(self, box: Box, **options: Any) -> "Axes":
        """Axes with a left and a bottom scale."""
        ax = self._add(box, **options)
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=SMALL, length=2.5, pad=2)
        ax.locator_params(nbins=4)
        for axis in (ax.xaxis, ax.yaxis):
            axis.label.set_fontsize(NORMAL)
        return ax

    def area(self, box: Box, **options: Any) -> "Axes":
        """Axes with no frame or scales."""
        ax = self._add(box, **options)
        ax.set_axis_off()
        # Given a position, matplotlib does not measure every tick to place a title.
        ax.set_title("", y=1.0)
        return ax

    def text(self, x: float, y: float, text: str, size: float = NORMAL, **style: Any) -> None:
        self.figure.text(x / self.width, (self._below + y) / self.height, text, size=size, **style)

    def heading(self, x: float, y: float, text: str, width: float, detail: str = "") -> None:
        """A panel's title, with a smaller line under it."""
        self.text(x, y, fitted(text, width, LARGE), LARGE, color=INK)
        if detail:
            self.text(x, y - 0.17, fitted(detail, width, SMALL), SMALL, color=FAINT)

    def scale(self, box: Box, colours: "Colormap", ends: Sequence[str], label: str) -> None:
        """A level colour bar, with three labels under it and its meaning below them."""
        left, bottom, width, _ = box
        ramp = np.linspace(0, 1, 128)[None]
        self.area(box).imshow(ramp, cmap=colours, aspect="auto", interpolation="none")
        for share, end in zip((0, 0.5, 1), ends, strict=True):
            self.text(left + share * width, bottom - 0.13, end, SMALL, ha="center")
        label = fitted(label, width + 1.6, SMALL)
        self.text(left + width / 2, bottom - 0.28, label, SMALL, ha="center")

    def legend(self, y: float, entries: Legend, width: float) -> None:
        """Rows of samples and their labels, from `y` downwards."""
        from matplotlib.lines import Line2D

        for (label, style), (x, drop) in zip(entries.items(), _flow(entries, width), strict=True):
            sample = _sample_width(style)
            xs = np.array([sample / 2] if "marker" in style else [0, sample]) + x
            ys = np.full(len(xs), self._below + y - drop + 0.035)
            self.figure.add_artist(Line2D(xs / self.width, ys / self.height, **style))
            self.text(x + sample + 0.04, y - drop, label, SMALL)

    def _add(self, box: Box, **options: Any) -> "Axes":
        raised = np.add(box, [0, self._below, 0, 0])
        left, bottom, width, height = raised / ([self.width, self.height] * 2)
        return self.figure.add_axes((left, bottom, width, height), **options)


def overflow(entries: Legend, width: float) -> float:
    """The inches that a legend needs under its first row."""
    return max((drop for _, drop in _flow(entries, width)), default=0.0)


def _flow(entries: Legend, width: float) -> Iterator[tuple[float, float]]:
    """Where each entry starts: from the left, and under the first row."""
    x, drop = _MARGIN, 0.0
    for label, style in entries.items():
        needed = _sample_width(style) + 0.16 + text_width(label, SMALL)
        if x > _MARGIN and x + needed > width:
            x, drop = _MARGIN, drop + 0.16
        yield x, drop
        x += needed


def _sample_width(style: dict[str, Any]) -> float:
    return 0.08 if "marker" in style else 0.22


def text_width(text: str, size: float) -> float:
    return sum(_WIDTHS.get(letter, 0.63) for letter in text) * size / 72


def fitted(text: object, width: float, size: float) -> str:
    """A user's text, shortened to about `width` inches."""
    longest = min(len(str(text)), 300)
    while longest > 3 and text_width(plain_text(text, longest), size) > width:
        longest -= 1
    return plain_text(text, longest)


def number(value: float) -> str:
    """Two significant digits, with a true minus sign."""
    text = f"{value:,.0f}" if 10 <= abs(value) < 1e6 else f"{value:.2g}"
    return text.replace("-", "\u2212")


def signed_colours(gap: bool = False) -> "Colormap":
    """Blue to red. With `gap` the palest shades are left out, so that a weak edge still shows."""
    import matplotlib as mpl
    from matplotlib.colors import ListedColormap

    colours = mpl.colormaps[DIVERGING]
    if not gap:
        return colours
    return ListedColormap(colours(np.r_[np.linspace(0, 0.37, 128), np.linspace(0.63, 1, 128)]))


def colour_limit(values: Sequence[np.ndarray]) -> tuple[float, list[str]]:
    """One end of a scale for all `values`, and its labels. Among many, 2% may lie beyond it."""
    sizes = np.abs(np.concatenate([np.ravel(part) for part in values]))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not len(sizes):
        return 1.0, [number(-1), "0", "1"]
    limit = float(np.quantile(sizes, 0.98 if len(sizes) > 200 else 1.0))
    below, above = ("\u2264 ", "\u2265 ") if limit < sizes.max() else ("", "")
    return limit, [below + number(-limit), "0", above + number(limit)]

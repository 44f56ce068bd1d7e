"""A figure laid out by hand, in inches. Automatic layout and ticks are most of drawing's cost."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from shared.report.figures import DIVERGING, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

Box = tuple[float, float, float, float]  # left, bottom, width and height

SMALL, NORMAL, LARGE = 7.5, 8.5, 10.0  # points
INK, FAINT = "#1B1F24", "#57606A"
_LETTER_WIDTH = 0.6 / 72  # inches per point of size, on average, in matplotlib's font


class Sheet:
    def __init__(self, width: float, height: float, title: str | None = None) -> None:
        """A title gets a strip of its own above `height`."""
        from matplotlib.figure import Figure

        self.width, self.height = width, height + (0.3 if title else 0.0)
        self.figure = Figure(figsize=(self.width, self.height))
        if title:
            self.text(0.1, height + 0.08, fitted(title, width - 0.2, 11), size=11)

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
        self.figure.text(x / self.width, y / self.height, text, size=size, **style)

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

    def legend(self, x: float, y: float, entries: dict[str, dict[str, Any]], width: float) -> None:
        """Rows of samples and their labels from `y` downwards. An entry is the style of a line."""
        from matplotlib.lines import Line2D

        left = x
        for label, style in entries.items():
            sample = 0.08 if "marker" in style else 0.22
            needed = sample + 0.16 + text_width(label, SMALL)
            if x > left and x + needed > left + width:
                x, y = left, y - 0.16
            xs = [x + sample / 2] if "marker" in style else [x, x + sample]
            ys = [(y + 0.035) / self.height] * len(xs)
            self.figure.add_artist(Line2D(np.divide(xs, self.width), ys, **style))
            self.text(x + sample + 0.04, y, label, SMALL)
            x += needed

    def _add(self, box: Box, **options: Any) -> "Axes":
        left, bottom, width, height = np.divide(box, [self.width, self.height] * 2)
        return self.figure.add_axes((left, bottom, width, height), **options)


def text_width(text: str, size: float) -> float:
    return len(text) * size * _LETTER_WIDTH


def fitted(text: object, width: float, size: float) -> str:
    """A user's text, shortened to about `width` inches."""
    return plain_text(text, longest=int(1.1 * width / (size * _LETTER_WIDTH)))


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

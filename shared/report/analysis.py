"""What a method hands to the page: its finding, figures, tables and methods."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from shared.report.references import Reference

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from shared.cli.study import Study
    from shared.estimator import NetworkResult


@dataclass(frozen=True)
class Panel:
    """A figure, with the stem of its files and its caption.

    Parameters
    ----------
    name : str
        The stem of the PNG and PDF files.
    caption : str
        What the figure shows and how to read it.
    figure : matplotlib.figure.Figure or callable
        The figure, or a function that draws it when it is needed. A function with a parameter
        called `layout` is given the regions' lobes and coordinates. A `functools.partial` of a
        module's function can be drawn in another process, which a lambda cannot.

    Examples
    --------
    >>> from functools import partial
    >>> from shared.network import Network
    >>> from shared.report import Panel, draw_matrix
    >>> import numpy as np
    >>> network = Network("toy", np.array([[0, 0.5], [0, 0]]), directed=True)
    >>> Panel("toy", "One arrow.", partial(draw_matrix, network, ["A", "B"])).draw()
    <Figure ...>
    """

    name: str
    caption: str
    figure: "Figure | Callable[..., Figure]"

    def draw(self, layout: "pd.DataFrame | None" = None) -> "Figure":
        """The figure. `layout` is what `shared.report.layout.region_layout` returns."""
        if not callable(self.figure):
            return self.figure
        if layout is not None and "layout" in inspect.signature(self.figure).parameters:
            return self.figure(layout=layout)
        return self.figure()


@dataclass(frozen=True)
class Analysis:
    """A fitted result, and the method's own part of the report.

    The page draws the first few of `result.networks()` that have edges, so put the main ones first.

    Parameters
    ----------
    result : NetworkResult
        The fit.
    title : str
        The page's heading.
    methods : str
        A paragraph for a paper. The command adds the atlas, the TR and what was censored.
    citations : sequence of Reference or str, default=()
        The works that `methods` cites.
    figures : sequence of Panel, default=()
        The figures of the details.
    tables : mapping of str to pandas.DataFrame, default={}
        The tables of the details, by the stem of their files.
    notes : sequence of str, default=()
        Paragraphs on how to read the details.
    why_empty : str, default="No connection stood out from noise in these data."
        What to say if no network has an edge and there is no `finding`.
    measure : str, default="weight"
        What an edge's weight is.
    study : Study, default=None
        What was analysed, if the method left some subjects out.
    finding : str, default=""
        The result in a few plain sentences, with names and numbers. By default the page counts
        the edges and names the strongest.
    trust : str or sequence of str, default=()
        How far to trust the finding, as two to four short points.
    headline : Panel, default=None
        The one figure of the first screen. By default it shows the networks, if they have edges.
    captions : mapping of str to str, default={}
        What each of `tables` holds, by the same names.

    Examples
    --------
    >>> from shared.report import Analysis
    >>> Analysis(None, "A toy", "We counted.", trust="It is a toy.").trust_points
    ['It is a toy.']
    """

    result: "NetworkResult"
    title: str
    methods: str
    citations: Sequence[Reference | str] = ()
    figures: Sequence[Panel] = ()
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)
    notes: Sequence[str] = ()
    why_empty: str = "No connection stood out from noise in these data."
    measure: str = "weight"
    study: "Study | None" = None
    finding: str = ""
    trust: Sequence[str] | str = ()
    headline: Panel | None = None
    captions: Mapping[str, str] = field(default_factory=dict)

    @property
    def trust_points(self) -> list[str]:
        points = [self.trust] if isinstance(self.trust, str) else self.trust
        return [point for point in points if point]

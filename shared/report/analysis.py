"""What a method hands to the command's shell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from shared.cli.study import Study
    from shared.estimator import NetworkResult


@dataclass(frozen=True)
class Panel:
    """A figure, with the stem of its files and its caption."""

    name: str
    caption: str
    figure: "Figure"


@dataclass(frozen=True)
class Analysis:
    """A fitted result, and the method's own part of the report.

    The shell draws the first few of `result.networks()`, so put the main ones first.
    """

    result: "NetworkResult"
    title: str
    methods: str
    citations: Sequence[str] = ()
    figures: Sequence[Panel] = ()
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)
    notes: Sequence[str] = ()
    why_empty: str = "No connection stood out from noise in these data."
    measure: str = "weight"  # what an edge's weight is
    study: "Study | None" = None  # what was analysed, if the method left some subjects out

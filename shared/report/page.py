"""The report of a fit, in Python."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from shared.files import PathLike
from shared.report.analysis import Analysis
from shared.report.defaults import completed
from shared.report.layout import region_layout
from shared.report.matrices import draw_matrix
from shared.report.writing import Inputs, write_results

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Report:
    html: str

    def save_as_html(self, path: PathLike) -> None:
        Path(path).write_text(self.html, encoding="utf-8")


def headline_figure(analysis: Analysis, regions_table: pd.DataFrame | None) -> "Figure":
    result, headline = analysis.result, completed(analysis).headline
    layout = region_layout(result.regions_, regions_table)
    if headline is None:
        return draw_matrix(result.networks()[0], result.regions_, layout=layout)
    return headline.draw(layout)


def make_report(analysis: Analysis, regions_table: pd.DataFrame | None) -> Report:
    with tempfile.TemporaryDirectory() as folder:
        write_results(completed(analysis), Inputs("", "", {}, regions_table), [], Path(folder))
        return Report(Path(folder, "report.html").read_text(encoding="utf-8"))

"""Filling the page templates. Every value is escaped, so users' text stays text."""

import base64
from dataclasses import dataclass
from typing import Any

import jinja2
import numpy as np
import pandas as pd

_FIRST_COLUMNS = 12  # shown of a table that has over twice as many


@dataclass(frozen=True)
class Image:
    caption: str
    png: bytes

    @property
    def width(self) -> int:
        """In CSS pixels, so that text in all figures has about the size of the page's own."""
        return round(0.7 * int.from_bytes(self.png[16:20], "big"))

    @property
    def source(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


@dataclass(frozen=True)
class Table:
    """The rows of a table that fit on a page, as text."""

    columns: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    total: int
    hidden_columns: int = 0

    @classmethod
    def of(cls, frame: pd.DataFrame, most: int = 500, total: int | None = None) -> "Table":
        hidden = 0 if frame.shape[1] <= 2 * _FIRST_COLUMNS else frame.shape[1] - _FIRST_COLUMNS
        frame = frame.iloc[:, : frame.shape[1] - hidden]
        return cls(
            [str(name) for name in frame.columns],
            [dtype.kind in "iuf" for dtype in frame.dtypes],
            [list(map(cell_text, row)) for row in frame.head(most).itertuples(index=False)],
            len(frame) if total is None else total,
            hidden,
        )


def cell_text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if 1e4 <= abs(float(value)) < 1e12 else f"{value:.4g}"
    return str(value)


def fill(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("shared.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(**values)

"""Tables on disk, written so that users' names stay text in a spreadsheet."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# What spreadsheets turn into a number or a date: 007, 1E5, 3-4, SEPT2.
_CONVERTED = re.compile(
    r"0\d+|\d{12,}|\d+e\d+|\d+[-/:]\d+([-/:]\d+)?|"
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[- ]?\d{1,2}",
    re.IGNORECASE,
)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_MOST_SHEET_ROWS = 1_048_575


def without_control_characters(text: str) -> str:
    """XML, and so GraphML and xlsx, cannot hold these."""
    return _CONTROL.sub("\ufffd", text)


def inert(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def write_tsv(table: pd.DataFrame, path: Path) -> None:
    safe = table.apply(lambda column: column.map(inert) if _holds_text(column) else column)
    safe.columns = pd.Index([inert(name) for name in table.columns])
    safe.to_csv(path, sep="\t", index=False, na_rep="n/a", lineterminator="\n", encoding="utf-8")


def needs_workbook(table: pd.DataFrame) -> bool:
    """Whether a spreadsheet would change some name on opening the table as text."""
    names = {name for _, column in table.items() if _holds_text(column) for name in column.unique()}
    return len(table) <= _MOST_SHEET_ROWS and any(
        isinstance(name, str) and (inert(name) != name or _CONVERTED.fullmatch(name))
        for name in names
    )


def write_workbook(table: pd.DataFrame, path: Path) -> None:
    """An .xlsx in which every name is a text cell, exactly as the user spelt it."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("edges")

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(sheet, without_control_characters(value))
        text.data_type = "s"
        return text

    for row in (table.columns, *table.itertuples(index=False)):
        sheet.append([cell(value) for value in row])
    book.save(path)


def _holds_text(column: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(column)

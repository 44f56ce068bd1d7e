"""Participant tables as people save them, and their columns as labels or numbers."""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from shared.errors import DataWarning, InputError, listing
from shared.series.formats.cells import Grid, read_grids, split_line
from shared.series.formats.decoding import text_encoding
from shared.series.formats.numerals import MISSING, decimal_mark, is_number, parse_column

_MISSING = MISSING | {"-999", "-9999", "-999.0", "-9999.0", "no_filename", "withheld", "pending"}
_ID_HEADING = re.compile(
    r"(participant|subject|subj|sub|patient|scandir|file|person|p|s|src_?subject)?"
    r"(id|ids|name|code|label|number|no|key)?"
)
_NOT_IDS = re.compile(r"label|code|number|no|p|s|key|")
_ID_ENDING = re.compile(r"[\W_](id|Id|ID)$|[a-z]ID$")
_SEXES = {"m": "male", "f": "female", "man": "male", "woman": "female"}


def read_participants(
    path: str | PathLike[str] | Iterable[str | PathLike[str]], *, encoding: str | None = None
) -> pd.DataFrame:
    """Read a participants table, or stack several, such as one per site.

    Parameters
    ----------
    path : str, path or list of them
        CSV, TSV or .xlsx files with a header.
    encoding : str, default=None
        The encoding of text that is not Unicode, such as "gbk".

    Returns
    -------
    pandas.DataFrame
        Columns of numbers are numbers. Ids stay text, and so does any column with leading zeros.
        Blanks, n/a, -999 and the like are NaN.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "participants.csv")
    ...     _ = path.write_text("id;age\\n007;9,5\\n008;n/a\\n")
    ...     read_participants(path).to_dict("list")
    {'id': ['007', '008'], 'age': [9.5, nan]}
    """
    with text_encoding(encoding):
        return with_numbers(read_participant_text(path))


def with_numbers(table: pd.DataFrame, id_column: str | None = None) -> pd.DataFrame:
    """A table of text with its columns of numbers as numbers; whole and complete ones as int."""
    typed = table.copy()
    for name, column in table.items():
        is_id = name == id_column or is_id_heading(name) or _ID_ENDING.search(name)
        if is_id or any(re.match(r"0\d|\d{16}", cell) for cell in column.dropna()):
            continue
        numbers = as_numbers(column)
        if 0 < numbers.count() == column.count():
            typed[name] = numbers.astype(np.int64) if (numbers % 1 == 0).all() else numbers
    return typed


def as_numbers(column: pd.Series) -> pd.Series:
    """A column as floats, with NaN for whatever is not surely a number."""
    cells = ["" if pd.isna(value) else str(value) for value in column]
    try:
        values = parse_column(cells, decimal_mark([cells], "", None))[0]
    except InputError:  # 1,234 may be a thousand or about one
        values = np.full(len(cells), np.nan)
    return pd.Series(np.where(np.isinf(values), np.nan, values), column.index, name=column.name)


def is_id_heading(name: str) -> bool:
    """Whether a column is headed like the participants' ids."""
    key = re.sub(r"[\W_]", "", name.casefold())
    return bool(_ID_HEADING.fullmatch(key)) and not _NOT_IDS.fullmatch(key)


def read_participant_text(
    path: str | PathLike[str] | Iterable[str | PathLike[str]],
) -> pd.DataFrame:
    """The tables with every value as it is written, and NaN where one is missing."""
    paths = [path] if isinstance(path, str | PathLike) else list(path)
    tables = [_read_table(Path(each)) for each in paths]
    spelling: dict[str, str] = {}
    if len(tables) > 1:
        for table in tables:
            table.columns = [spelling.setdefault(_key(name), name) for name in table.columns]
    return pd.concat(tables, ignore_index=True)


def find_column(table: pd.DataFrame, name: str) -> str:
    """The table's column of this name, in any letter case or spacing."""
    if name in table.columns:
        return name
    found = [column for column in table.columns if _key(column) == _key(name)]
    if len(found) == 1:
        return found[0]
    close = found or get_close_matches(name, list(table.columns), 1)
    raise InputError(
        f"The participants table has no column {name!r}. "
        + (f"Did you mean {' or '.join(close)}? " if close else "")
        + f"It has: {listing(table.columns, 30)}."
    )


def as_labels(column: pd.Series) -> pd.Series:
    """A column of categories with one spelling of each: ADHD and adhd are one group."""

    def key(value: str) -> str:
        plain = unicodedata.normalize("NFKC", value).casefold()
        folded = re.sub(r"^(-?\d+)[.,]0*$", r"\1", " ".join(plain.split()).rstrip("."))
        return _SEXES.get(folded, folded) if _key(column.name) in ("sex", "gender") else folded

    counts = Counter(column.dropna())
    usual: dict[str, str] = {}
    for value, _ in counts.most_common():
        usual.setdefault(key(value), value)
    changed = [f"{value} as {usual[key(value)]}" for value in counts if usual[key(value)] != value]
    if changed:
        message = (
            f"Column {column.name} spells some values in several ways; read {listing(changed)}."
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    return column.map(lambda value: usual[key(value)], na_action="ignore")


def as_covariate(column: pd.Series) -> pd.Series:
    """A column as floats if it holds numbers, else as labels. A mix of both is refused."""
    cells = ["" if pd.isna(value) else value for value in column]
    if "89+" in cells:
        message = f"In column {column.name}, 89+ (how BIDS caps ages) is read as 89."
        warnings.warn(message, DataWarning, stacklevel=2)
        cells = ["89" if cell == "89+" else cell for cell in cells]
    point = decimal_mark([cells], f"column {column.name} of the participants table", None)
    values, text_rows = parse_column(cells, point)
    text_rows += np.flatnonzero(np.isinf(values)).tolist()
    if not text_rows:
        return pd.Series(values, index=column.index, name=column.name)
    if np.isfinite(values).sum() >= len(text_rows):
        examples = listing((f"{cells[row]!r} for {column.index[row]}" for row in text_rows), 4)
        raise InputError(
            f"Column {column.name} holds numbers, but also text: {examples}. Write a number there, "
            "or n/a."
        )
    return as_labels(column)


def _key(name: object) -> str:
    return re.sub(r"[\s_.-]", "", str(name).casefold())


def _read_table(path: Path) -> pd.DataFrame:
    grids = read_grids(path)
    tables = [grid for grid in grids.values() if len(grid.rows) > 1 and grid.usual_width() > 1]
    titled = [grid for name, grid in grids.items() if re.search("partic|pheno|subj", name, re.I)]
    if len(tables) > 1 and len(titled) != 1:
        raise InputError(
            f"{path} has several sheets with tables ({listing(grids)}). Name the right one "
            "participants, or save it alone."
        )
    grid = (titled or tables or list(grids.values()))[0]
    grid.rows = [[cell.strip() for cell in row] for row in grid.rows]
    header, start = _header(grid)
    rows = grid.rows[start:]
    wider = all(len(row) == len(header) + 1 and row[-1] for row in rows)
    if wider and [row[0] for row in rows] == [str(number + 1) for number in range(len(rows))]:
        header = ["", *header]  # R's row numbers have no heading
    for line, row in zip(grid.lines[start:], rows, strict=True):
        if any(row[len(header) :]) or len(row) < len(header) - _blank_tail(header):
            raise InputError(
                f"{grid.source} is ragged: line {line} has {len(row)} cells, and the header has "
                f"{len(header)}. Quote values that contain the separator, and write n/a for gaps."
            )
    rows = [row + [""] * (len(header) - len(row)) for row in rows if row != header]
    if not rows:
        raise InputError(f"{grid.source} has a header, but no participants.")
    columns: dict[str, list[str | None]] = {}
    for number, (name, cells) in enumerate(zip(header, zip(*rows, strict=False), strict=False), 1):
        values = [None if cell.lower() in _MISSING else _unwrapped(cell) for cell in cells]
        name = " ".join(name.split())
        if columns.get(name, values) != values:
            raise InputError(f"{grid.source} has two columns named {name}. Rename one.")
        if name or any(cells):
            columns[name or f"Unnamed column {number}"] = values
    return pd.DataFrame(columns, dtype=object).fillna(np.nan)


def _unwrapped(cell: str) -> str:
    """An id without the marks that keep its zeros in a spreadsheet: ="007" or '007."""
    return re.sub(r"""^(?:="(.*)"|'(\d+))$""", r"\1\2", cell)


def _blank_tail(row: list[str]) -> int:
    return next((count for count, cell in enumerate(reversed(row)) if cell), len(row))


def _header(grid: Grid) -> tuple[list[str], int]:
    """The header and the first row below it. Titles above it are narrower than the table."""
    width = grid.usual_width()
    most = max(sum(map(bool, row)) for row in grid.rows)
    for index, row in enumerate(grid.rows):
        filled = [cell for cell in row if cell]
        if len(filled) < min(2, most) or 2 * len(filled) <= most or len(row) < width - 1:
            continue
        below = grid.rows[index + 1 : index + 3]
        if len(filled) < most and below[1:] and _is_header(below[0], below[1], most):
            continue
        above = [text for line, text in grid.comments if line < grid.lines[index]]
        commented = split_line(above[-1].removeprefix("#"), grid.delimiter) if above else []
        if len(commented) == len(row) > 1 and any(re.search(r"\d$", cell) for cell in row[:2]):
            return [cell.strip(' "') for cell in commented], index
        if 2 * sum(map(is_number, filled)) >= len(filled):
            raise InputError(
                f"{grid.source} has no header: line {grid.lines[index]} must name the columns."
            )
        return row, index + 1
    raise InputError(f"{grid.source} has no header that names its columns.")


def _is_header(row: list[str], next_row: list[str], most: int) -> bool:
    """Whether a full row of words stands above a row with digits."""
    wordy = sum(map(bool, row)) == most and not any(re.search(r"\d$", cell) for cell in row[:2])
    return wordy and not any(map(is_number, row)) and any(re.search(r"\d", x) for x in next_row)

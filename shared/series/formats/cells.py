"""Text files and spreadsheets as rows of text cells."""

import csv
import io
import re
import zipfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from shared.errors import InputError
from shared.series import limits
from shared.series.formats.decoding import opening, plain_text, read_text

_DELIMITERS = "\t;,|"
_COMMENT = re.compile(r"\s*(#(?!N/A|NUM!|DIV/0!|VALUE!|REF!|NAME\?|NULL!|NV\b)|% )")
_SPACED_DECIMAL_COMMAS = re.compile(r"\d,\d+(?:[eE][-+]?\d+)? +[-+]?\d+,\d")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SAMPLE = 40


@dataclass
class Grid:
    """The rows of a table that are not blank. Cells may still have spaces around them."""

    source: str  # how messages name it
    rows: list[list[str]]
    lines: list[int]  # each row's line in the file
    delimiter: str | None = None  # None for spaces, and in spreadsheets
    comments: list[tuple[int, str]] = field(default_factory=list)
    empty_lines: list[int] = field(default_factory=list)  # with delimiters, but no values

    def add(self, line: int, row: list[str]) -> None:
        """Append a row, unless it is blank."""
        if any(map(str.strip, row)):
            self.rows.append(row)
            self.lines.append(line)
        elif len(row) > 1:
            self.empty_lines.append(line)

    def usual_width(self) -> int:
        """The most common number of cells in a row; the larger, if two are as common."""
        counts = Counter(map(len, self.rows))
        return max(counts, key=lambda width: (counts[width], width))


def is_workbook(path: Path) -> bool:
    """Whether the file is a spreadsheet, by its name."""
    return path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods")


def read_grids(path: Path) -> dict[str, Grid]:
    """The sheets of a workbook that are not empty, by name; or a text file's table under ""."""
    grids = _read_workbook(path) if is_workbook(path) else {"": split_text(read_text(path), path)}
    grids = {name: grid for name, grid in grids.items() if grid.rows}
    if not grids:
        raise InputError(f"{path} is empty: it has no rows of data.")
    return grids


def split_text(text: str, source: object) -> Grid:
    """Split text at its delimiter, which is found from the text itself."""
    grid = Grid(str(source), [], [])
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[;,\t]*', lines[0], re.IGNORECASE):
        lines[0] = ""
    for index, line in enumerate(lines):
        if _COMMENT.match(line):
            grid.comments.append((index + 1, line.strip()))
            lines[index] = ""
    grid.delimiter = declared[1] if declared else _find_delimiter(lines)
    if grid.delimiter is None or not any('"' in line for line in lines):
        for number, line in enumerate(lines, 1):
            grid.add(number, split_line(line, grid.delimiter))
        return grid
    # Spaces after a closing quote would be an error to the strict reader.
    padding = re.compile(f'" +(?={re.escape(grid.delimiter)}|$)')
    quoted = io.StringIO("\n".join(padding.sub('"', line) for line in lines))
    reader = csv.reader(quoted, delimiter=grid.delimiter, skipinitialspace=True, strict=True)
    start = 1
    try:
        for row in reader:
            grid.add(start, row)
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source} has a misplaced or unclosed quote in line {start}.") from error
    return grid


def split_line(line: str, delimiter: str | None) -> list[str]:
    """One line's cells."""
    if delimiter is None and '"' in line:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    return line.split(delimiter)


def cell_text(value: Any) -> str:
    """A typed cell as a text file would have it, with no digit lost."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else plain_text(str(value))


def _find_delimiter(lines: list[str]) -> str | None:
    used = [line for line in lines if line.strip()]
    sample = used if len(used) <= 2 * _SAMPLE else used[:_SAMPLE] + used[-_SAMPLE:]
    sample = [re.sub(r'"[^"]*"', "q", line) for line in sample]
    counts = {
        mark: [line.count(mark) for line in sample]
        for mark in _DELIMITERS
        if any(mark in line.strip() for line in sample)
    }
    spaced = (line for line in sample if " " in line and _SPACED_DECIMAL_COMMAS.search(line))
    if "," in counts and 2 * len(list(spaced)) >= len(sample):
        del counts[","]
    present = {mark: sum(map(bool, per_line)) for mark, per_line in counts.items()}
    enough = max(0.7 * max(present.values(), default=0), len(sample) / 2)
    likely = [mark for mark in present if present[mark] >= enough]
    regular = [mark for mark in likely if len(set(counts[mark])) == 1]
    return next(iter(regular + likely), None)


def _read_workbook(path: Path) -> dict[str, Grid]:
    if path.suffix.lower() in (".xls", ".ods"):
        raise InputError(f"{path} is in a spreadsheet format that is not read. Save it as .xlsx.")
    import openpyxl

    grids = {}
    with opening(path, "an .xlsx workbook"), path.open("rb") as file:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        limits.check_file_size(unpacked, str(path), limits.MAX_TEXT_BYTES)
        # data_only takes the values that were last computed; no formula or macro is run.
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state them wrongly, which would cut rows off
            grid = Grid(f"{path} (sheet {sheet.title})", [], [])
            for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                grid.add(number, [cell_text(value) for value in row])
            width = max(map(len, grid.rows), default=0)
            grid.rows = [row + [""] * (width - len(row)) for row in grid.rows]
            grids[sheet.title] = grid
    return grids

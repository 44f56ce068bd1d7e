"""Tell a series table's title, header and body apart, and square them up."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from shared.errors import InputError
from shared.series.atlases import AAL_NAMES
from shared.series.formats.cells import Grid, split_line
from shared.series.formats.numerals import is_integer, is_missing, is_number, to_number

AFNI_STATISTIC = re.compile(
    r"((?:NZ)?(?:Mean|Med|Sigma|Min|Max|Mod|Mode|Sum|Volume|count|Voxels)|Key)_(.+)"
)
_PREAMBLE_ROWS = 60


class NoNumbers(InputError):
    """A table that has no numbers at all, such as a sheet of notes."""


@dataclass
class Table:
    """Columns of text cells of equal length. A column with no heading has the name ""."""

    source: str
    names: list[str] | None
    columns: list[tuple[str, ...]]
    lines: list[int]
    delimiter: str | None = None


def split_header(grid: Grid) -> Table:
    """Find the header, if there is one, and check that every row below it is as wide."""
    start = _first_data_row(grid)
    header = _text_header(grid, start)
    if header is None and _is_numeric_header(grid.rows[start], grid.rows[start + 1 : start + 21]):
        header, start = [_as_code(cell) for cell in grid.rows[start]], start + 1
    body = Grid(grid.source, grid.rows[start:], grid.lines[start:], grid.delimiter)
    width = max(map(_extent, body.rows))
    _refuse_ragged(body, width)
    if header is not None:
        # Regions at the end may be blank throughout.
        width = max(width, min(_extent(header), min(map(len, body.rows))))
    columns = list(zip(*(row[:width] for row in body.rows), strict=True))
    margin = next(index for index, column in enumerate(columns) if "".join(column).strip())
    if header is None:
        header = _comment_header(grid, body.lines[0], len(columns) - margin)
        # With no names, a blank first column of a text file may be a missing region.
        columns = columns[margin:] if header or grid.delimiter is None else columns
        return Table(grid.source, header, columns, body.lines, grid.delimiter)
    header = _fit_header(header, columns, grid)
    used = [index for index in range(width) if header[index] or "".join(columns[index]).strip()]
    names = [header[index] for index in used]
    return Table(grid.source, names, [columns[index] for index in used], body.lines, grid.delimiter)


def _as_code(cell: str) -> str:
    value = None if is_integer(cell) else to_number(cell)
    return str(int(value)) if value is not None and value.is_integer() else cell.strip()


def _filled(row: list[str]) -> list[str]:
    return list(filter(None, map(str.strip, row)))


def _extent(row: list[str]) -> int:
    """A row's length without its blank cells at the end."""
    return next((index for index in range(len(row), 0, -1) if row[index - 1].strip()), 0)


def _first_data_row(grid: Grid) -> int:
    typical = grid.rows[len(grid.rows) * 3 // 4]
    labelled = not is_number(_filled(typical)[0])
    below_header = False
    for index, row in enumerate(grid.rows):
        cells = _filled(row)
        numbers = sum(is_number(cell) or is_missing(cell) for cell in cells)
        dated_title = is_integer(cells[0]) and numbers == 1 < len(cells) and len(row) < len(typical)
        if (is_number(cells[0]) and not dated_title) or 2 * numbers > len(cells):
            return index
        # It starts with text: a row's label, a title, or a remark such as "TR, 2.0".
        wide = 2 * len(cells) > len(_filled(typical))
        full = len(row) == len(typical) and below_header and not wide
        if labelled and (full or (wide and any(map(is_number, cells)))):
            return index
        below_header |= wide and len(cells) + 1 >= len(_filled(typical)) > 2
    raise NoNumbers(
        f"{grid.source} has no rows of numbers, so it is not a series: its first row is "
        f"{' '.join(_filled(grid.rows[0]))[:60]!r}."
    )


def _text_header(grid: Grid, start: int) -> list[str] | None:
    """The last wide row above the numbers; narrower ones are titles."""
    if start > _PREAMBLE_ROWS:
        raise InputError(f"{grid.source} is not a series: lines 1 to {start} hold no numbers.")
    width = max(len(_filled(row)) for row in grid.rows[start : start + 5])
    above = [(grid.lines[i], [cell.strip() for cell in grid.rows[i]]) for i in range(start)]
    wide = [(line, row) for line, row in above if len(_filled(row)) >= min(2, width)]
    if not wide:
        return None
    line, header = wide[-1]
    names = _filled(header)
    if any(is_number(name) and not is_integer(name) for name in names):
        if 2 * len(names) <= width and len(wide) == 1:
            return None
        text = next(name for name in names if not is_number(name))
        raise InputError(f"{grid.source} has {text!r} in line {line}, which is not a number.")
    if len(wide) > 1 and len(set(names)) < len(names):
        upper = _filled(wide[-2][1])
        if len(set(upper)) == len(upper) >= len(names):  # names, then a row of units
            return wide[-2][1]
    if len(wide) > 1 and _is_incomplete(wide[-2][1], header):
        raise InputError(
            f"{grid.source} has two rows of headings (lines {wide[-2][0]} and {line}). Keep the "
            "one that names the regions."
        )
    if grid.delimiter is None and len(wide) == 1 and 2 * len(names) <= width:
        return None  # the words of a title
    return header


def _is_incomplete(upper: list[str], lower: list[str]) -> bool:
    """Whether the lower of two rows is too incomplete to be the header, and the upper is not."""
    return len(upper) == len(lower) and len(_filled(lower)) + 1 < len(_filled(upper))


def _is_numeric_header(row: list[str], below: list[list[str]]) -> bool:
    """Whether a first row of numbers is column numbers, atlas codes or times."""
    cells = [cell.strip() for cell in row[: _extent(row)]]
    if not below:
        return False
    corner = not is_number(cells[0])
    cells = cells[corner:]
    words = [cell for cell in cells if not is_number(cell)]
    if any(map(is_missing, words)) or len(set(cells)) < len(cells):
        return False
    if words:  # as in "subject, time, 2001, 2002" or "1, 2, 3a, 3b"
        codes = [cell for cell in cells if cell not in words]
        several = len(words) + corner > 1
        return several and all(map(is_integer, codes)) and _over_numbers(row, below[0])
    if len(cells) < 2:
        return False
    values = [to_number(cell) or to_number(cell, ",") or 0.0 for cell in cells]
    steps = {round(b - a, 6) for a, b in pairwise(values)}
    regular = len(steps) == 1 and min(steps) > 0
    counted = steps == {1} and values[0] in (0, 1)
    coded = all(value in AAL_NAMES for value in values)
    if not all(map(is_integer, cells)):  # numpy.savetxt and MATLAB write codes as 2.001e+03
        return (regular and len(cells) >= 5) or ((counted or coded) and len(cells) >= 3)
    # Whole numbers stand out only above fractions. The first column may be an index.
    under = [cell.lstrip("-") for other in below for cell in _filled(other[1:])]
    whole = 4 * sum(is_integer(cell) and cell != "0" for cell in under) > len(under)
    if counted or coded:
        return not whole or len(cells) >= 4 or values[0] > 1
    if corner and row[0].strip() and is_number(below[0][0]):
        return True
    return not whole and (len(cells) >= 4 or not any(map(is_integer, under)))


def _over_numbers(row: list[str], next_row: list[str]) -> bool:
    """Whether some word of a row stands above a number."""
    pairs = zip(row, next_row, strict=False)
    return any(not is_number(cell) and is_number(under) for cell, under in pairs)


def _refuse_ragged(body: Grid, width: int) -> None:
    if min(map(len, body.rows)) >= width:
        return
    usual = Counter(map(len, body.rows)).most_common(1)[0][0]
    needed = min(usual, width)
    line, row = next(
        (line, row)
        for line, row in zip(body.lines, body.rows, strict=True)
        if len(row) < needed or _extent(row) > needed
    )
    raise InputError(
        f"{body.source} is ragged: line {line} has {len(row)} values, and other rows have "
        f"{usual}. Every scan needs one value per region."
    )


def _comment_header(grid: Grid, first_line: int, width: int) -> list[str] | None:
    """Names behind #, as AFNI, C-PAC and numpy.savetxt write them."""
    candidates = []
    for line, comment in grid.comments:
        if line > first_line:
            break
        for delimiter in (grid.delimiter, None):
            cells = [
                cell.strip().lstrip("#%").strip(' "') for cell in split_line(comment, delimiter)
            ]
            names = _filled(cells)
            coded = all(AFNI_STATISTIC.fullmatch(name) or is_integer(name) for name in names[2:])
            if coded and len(names) > 2 and (names[:2] == ["File", "Sub-brick"]):
                names = names if len(names) == width else names[2:]
            if len(names) > 1 and all(AFNI_STATISTIC.fullmatch(n) or is_integer(n) for n in names):
                if comment.count("#") >= len(names):  # C-PAC marks each of its codes
                    names = [f"#{name}" if is_integer(name) else name for name in names]
                return _fit_names(names, width, grid.source)
            if any(is_number(name) and not is_integer(name) for name in names):
                break
            if delimiter == grid.delimiter and names != ["File", "Sub-brick"]:
                candidates += [row for row in (cells, names) if len(row) == width > 1]
    return candidates[-1] if candidates else None


def _fit_header(header: list[str], columns: list[tuple[str, ...]], grid: Grid) -> list[str]:
    width, first = len(columns), [cell.strip() for cell in columns[0]]
    if len(header) == width - 1 and len(set(first)) == len(first):
        counts = all(map(is_integer, first)) and first == sorted(first, key=int)
        if counts or not any(map(is_number, first)):
            header = ["", *header]  # R's write.table gives the row names no heading
    if grid.delimiter == "," and width == 2 * _extent(header):
        raise InputError(
            f"{grid.source} has {_extent(header)} names and {width} values in a row: its commas "
            "seem to be both decimal marks and separators. Save it with decimal points."
        )
    return _fit_names(header[: max(_extent(header), min(len(header), width))], width, grid.source)


def _fit_names(names: list[str], width: int, source: str) -> list[str]:
    if len(names) != width:
        raise count_mismatch(source, width, names, "its header")
    return names


def count_mismatch(source: str, width: int, names: list[str], origin: str) -> InputError:
    """The error for a table with more or fewer columns than there are names."""
    if len(names) < width:
        extra = f"column {len(names) + 1}, after {names[-1]}, has no name"
    else:
        extra = f"{names[width]} has no column"
    return InputError(
        f"{source} has {width} columns, but {origin} has {len(names)} names: counting from the "
        f"first, {extra}. Give exactly one name per column, in the columns' order."
    )

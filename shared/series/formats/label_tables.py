"""The columns of a text file or sheet that lists an atlas's regions, with or without a header."""

import re
from pathlib import Path

from shared.errors import InputError
from shared.series.formats.cells import Grid, is_workbook, read_grids, split_text
from shared.series.formats.decoding import read_text
from shared.series.formats.numerals import is_integer, is_number

# Headings for each column, the preferred first.
_HEADINGS = {
    "name": "name regionname roiname labelname region roi parcel label labels node abbreviation",
    "code": "code value index id roilabel roiid labelid regionid number label roi component",
    "x": "x xmni mnix xmm r",
    "y": "y ymni mniy ymm a",
    "z": "z zmni mniz zmm s",
    "lobe": "lobe network networklabel networkname netname yeonetworks7 community",
    "hemisphere": "hemisphere hemi side",
}
_KEPT_COMMA = "\ue000"  # stands for a comma within a name while the rows are split


def table_columns(path: Path) -> dict[str, list[str]]:
    """The cells under "name", and under those other keys of `_HEADINGS` that the file has."""
    if is_workbook(path):
        grid = next(iter(read_grids(path).values()))
    else:
        grid = split_text(_protect_commas(read_text(path)), path)
    if not grid.rows:
        raise InputError(f"{path} is empty: it has no rows of data.")
    grid.rows = [[cell.strip().replace(_KEPT_COMMA, ",") for cell in row] for row in grid.rows]
    if path.suffix.lower() == ".node":
        return _node_columns(grid)
    return _workbench_columns(grid) or _columns(grid)


def _protect_commas(text: str) -> str:
    """Mark the commas in "LP (L) (-39,-77,33)" and "Cingulate Gyrus, anterior division"."""
    text = re.sub(r"\([^()\n]*\)", lambda found: found[0].replace(",", _KEPT_COMMA), text)
    lines = [line for line in text.split("\n") if line.strip()]
    if len(lines) < 2:
        return text
    regular = len({line.count(",") for line in lines}) == 1
    titled = any(_is_name_heading(_key(cell)) for cell in lines[0].split(","))
    spaced = not re.search(r",\S", text) and re.search(r"\d, |, -?\d", text)
    if (titled and (regular or ", " in lines[0])) or (regular and spaced):
        return text  # all its commas separate cells
    return re.sub(r"(?<=[^\W\d]),(?= +[^\W\d])", _KEPT_COMMA, text)


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _is_name_heading(key: str) -> bool:
    like_a_name = key.endswith(("name", "names")) and key not in _HEADINGS["lobe"].split()
    return like_a_name or key in _HEADINGS["name"].split()


def _workbench_columns(grid: Grid) -> dict[str, list[str]] | None:
    """Connectome Workbench's list: a name, then a line with its code and four of colour."""
    names, numbers = ([" ".join(row) for row in grid.rows[start::2]] for start in (0, 1))
    if len(names) != len(numbers) or not all(re.fullmatch(r"\d+( \d+){4}", x) for x in numbers):
        return None
    return {"name": names, "code": [line.split()[0] for line in numbers]}


def _node_columns(grid: Grid) -> dict[str, list[str]]:
    rows = [" ".join(row).split(maxsplit=5) for row in grid.rows]
    for line, row in zip(grid.lines, rows, strict=True):
        if len(row) < 5:
            raise InputError(f"Line {line} of {grid.source} is not: x y z colour size label.")
    names = [
        row[5] if row[5:] not in ([], ["-"]) else f"region_{number}"
        for number, row in enumerate(rows, 1)
    ]
    return {"name": names} | {axis: [row[i] for row in rows] for i, axis in enumerate("xyz")}


def _columns(grid: Grid) -> dict[str, list[str]]:
    first = grid.rows[0]
    if len(grid.rows) == 1 and not any(is_number(cell) or _key(cell) == "name" for cell in first):
        return {"name": [cell for cell in first if cell]}  # all on one line
    for start, header in enumerate(grid.rows[:10]):
        keys = [_key(cell) for cell in header]
        titled = any(map(_is_name_heading, keys))
        alone = len(keys) == 1 or grid.delimiter is not None or len(keys) == grid.usual_width()
        if ((titled and alone) or {"x", "y", "z"} <= set(keys)) and not any(map(is_number, header)):
            return _headed_columns(grid, start, keys)
    if grid.delimiter is None and not all(any(map(is_number, row)) for row in grid.rows):
        return {"name": [" ".join(row).strip() for row in grid.rows]}
    return _bare_columns(grid)


def _bare_columns(grid: Grid) -> dict[str, list[str]]:
    """Rows of [code] name [x y z], or of a lookup table: a code, a name and its colour."""
    if all(_is_aal_row(row) for row in grid.rows):
        return {"name": [row[1] for row in grid.rows], "code": [row[2] for row in grid.rows]}
    columns: dict[str, list[str]] = {"name": []}
    for row in grid.rows:
        text = [index for index, cell in enumerate(row) if cell and not is_number(cell)]
        if not text:
            raise InputError(f"{grid.source} needs a column of region names, headed name.")
        end = text[-1] + 1 if grid.delimiter is None else text[0] + 1
        before, after = row[: text[0]], [cell for cell in row[end:] if cell]
        if not before and len(after) == 1 and grid.delimiter is None:  # as in "Area 17"
            end, after = len(row), []
        columns["name"].append(" ".join(row[text[0] : end]))
        if len(before) in (1, 4, 5, 7) and is_integer(before[0]):
            codes = after if len(after) == 1 and is_integer(after[0]) else before
            columns.setdefault("code", []).append(codes[0])
        for axis, cell in zip("xyz", before if len(before) == 3 else after, strict=False):
            if (len(before), len(after)) in ((3, 0), (0, 3)):
                columns.setdefault(axis, []).append(cell)
    if len(set(map(len, columns.values()))) > 1:
        raise InputError(f"The rows of {grid.source} differ in form. Add a header: name, x, y, z.")
    return columns


def _is_aal_row(row: list[str]) -> bool:
    """AAL's own list has an abbreviation, a name and a code of four digits."""
    return len(row) == 3 and re.fullmatch(r"[A-Z]\w* [A-Z]\w+_\w+ \d{4}", " ".join(row)) is not None


def _headed_columns(grid: Grid, start: int, keys: list[str]) -> dict[str, list[str]]:
    rows = grid.rows[start + 1 :]
    if len(keys) == 1 and grid.delimiter is None:
        rows = [[" ".join(row)] for row in rows]
    counted = [row[0] for row in rows] == [str(number + 1) for number in range(len(rows))]
    numbered = counted and not any(key in _HEADINGS["code"].split() for key in keys)
    if numbered and all(len(row) == len(keys) + 1 and row[-1] for row in rows):
        keys = ["rownumber", *keys]  # R gives its row numbers no heading
    for line, row in zip(grid.lines[start + 1 :], rows, strict=True):
        if any(row[len(keys) :]) or (grid.delimiter is None and len(row) < len(keys)):
            raise InputError(f"Line {line} of {grid.source} does not have {len(keys)} cells.")
    by_key = {key: [row[i] if i < len(row) else "" for row in rows] for i, key in enumerate(keys)}
    if not {"r", "a", "s"} <= set(keys):  # R alone is red
        by_key = {key: cells for key, cells in by_key.items() if key not in ("r", "a", "s")}
    columns = {}
    for role, headings in _HEADINGS.items():
        found = [by_key[key] for key in headings.split() if key in by_key]
        if role == "code":
            found = [[cell.removesuffix(".0") for cell in cells] for cells in found]
            found = [cells for cells in found if all(map(is_integer, cells))]
        if role == "name":
            found += [cells for key, cells in by_key.items() if _is_name_heading(key)]
            found += [by_key[""]] if "" in by_key else []
            found.sort(key=lambda cells: all(map(is_integer, cells)))
        if found:
            columns[role] = found[0]
    if "name" not in columns:
        columns["name"] = [f"region_{number}" for number in range(1, len(rows) + 1)]
    if 0 < len(columns.keys() & set("xyz")) < 3:
        raise InputError(f"{grid.source} needs all three of the columns x, y and z, or none.")
    return columns

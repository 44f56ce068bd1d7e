"""A user's table of regions: names, atlas codes, coordinates, lobes and hemispheres."""

import re
from collections import Counter
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from shared.errors import InputError, listing
from shared.series.formats.cells import Grid, read_grids
from shared.series.formats.numerals import (
    decimal_mark,
    is_integer,
    is_missing,
    is_number,
    parse_column,
)

# Headings for each column, the preferred first.
_HEADINGS = {
    "name": "name regionname roiname labelname region roi parcel label labels node abbreviation",
    "code": "code value index id roilabel roiid number label roi",
    "x": "x xmni mnix xmm r",
    "y": "y ymni mniy ymm a",
    "z": "z zmni mniz zmm s",
    "lobe": "lobe",
    "hemisphere": "hemisphere hemi side",
}
_SIDES = {"l": "L", "lh": "L", "left": "L", "r": "R", "rh": "R", "right": "R"}
_MIDLINE = ("m", "mid", "midline", "b", "both", "bilateral")
_BACKGROUND = ("background", "unknown", "none", "???")


def read_regions(path: str | PathLike[str]) -> pd.DataFrame:
    """Read a table of regions, a list of names, a lookup table or a BrainNet .node file.

    The result is indexed by name, in the file's order. It has x, y and z (NaN where the file has
    none), and lobe, hemisphere ("L", "R" or "M") and code where the file has them.
    """
    path = Path(path)
    grid = next(iter(read_grids(path).values()))
    grid.rows = [[cell.strip() for cell in row] for row in grid.rows]
    cells = _node_columns(grid) if path.suffix.lower() == ".node" else _columns(grid)
    names = cells.pop("name")
    table = pd.DataFrame(index=pd.Index(names, name="name"))
    point = decimal_mark([cells[axis] for axis in "xyz" if axis in cells], str(path), None)
    for axis in "xyz":
        table[axis], text_rows = parse_column(cells.get(axis, [""] * len(names)), point)
        if text_rows or np.isinf(table[axis]).any():
            row = text_rows[0] if text_rows else np.isinf(table[axis]).argmax()
            raise InputError(f"{path} has {cells[axis][row]!r} as the {axis} of {names[row]}.")
    if "lobe" in cells:
        table["lobe"] = [None if is_missing(cell) else cell for cell in cells["lobe"]]
    if "hemisphere" in cells:
        table["hemisphere"] = [_hemisphere(cell, path) for cell in cells["hemisphere"]]
    background = np.array([name.casefold() == "background" for name in names], dtype=bool)
    if "code" in cells:
        table["code"] = [int(cell) for cell in cells["code"]]
        background |= (table["code"] == 0).to_numpy() & table.index.str.lower().isin(_BACKGROUND)
    table = table[~background]
    for what in (table.index, table.get("code", ())):
        repeated = [item for item, count in Counter(what).items() if count > 1]
        if repeated:
            raise InputError(f"{path} lists {listing(repeated)} more than once.")
    if table.empty or not all(table.index):
        raise InputError(f"{path} needs a name for every region.")
    return table


def _hemisphere(cell: str, path: Path) -> str | None:
    side = _SIDES.get(cell.lower()) or ("M" if cell.lower() in _MIDLINE else None)
    if side is None and not is_missing(cell):
        raise InputError(f"{path} has the hemisphere {cell!r}; write L, R or M.")
    return side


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
    if len(grid.rows) == 1 and not any(map(is_number, grid.rows[0])):  # all on one line
        return {"name": [cell for cell in grid.rows[0] if cell]}
    for start, header in enumerate(grid.rows[:10]):
        keys = [re.sub(r"[\W_]", "", cell.casefold()) for cell in header]
        titled = any(key in _HEADINGS["name"].split() for key in keys)
        alone = len(keys) == 1 or grid.delimiter is not None or len(keys) == grid.usual_width()
        if ((titled and alone) or {"x", "y", "z"} <= set(keys)) and not any(map(is_number, header)):
            return _headed_columns(grid, start, keys)
    if grid.delimiter is None and not all(any(map(is_number, row)) for row in grid.rows):
        return {"name": [" ".join(row).strip() for row in grid.rows]}
    columns: dict[str, list[str]] = {"name": []}
    for row in grid.rows:  # [code] name [x y z], or a lookup table: code name red green blue alpha
        text = [index for index, cell in enumerate(row) if cell and not is_number(cell)]
        if not text:
            raise InputError(f"{grid.source} needs a column of region names, headed name.")
        end = text[-1] + 1 if grid.delimiter is None else text[0] + 1
        before, after = row[: text[0]], [cell for cell in row[end:] if cell]
        if not before and len(after) == 1 and grid.delimiter is None:  # as in "Area 17"
            end, after = len(row), []
        columns["name"].append(" ".join(row[text[0] : end]))
        if len(before) in (1, 4, 5) and is_integer(before[0]):
            codes = after if len(after) == 1 and is_integer(after[0]) else before
            columns.setdefault("code", []).append(codes[0])
        for axis, cell in zip("xyz", before if len(before) == 3 else after, strict=False):
            if (len(before), len(after)) in ((3, 0), (0, 3)):
                columns.setdefault(axis, []).append(cell)
    if len(set(map(len, columns.values()))) > 1:
        raise InputError(f"The rows of {grid.source} differ in form. Add a header: name, x, y, z.")
    return columns


def _headed_columns(grid: Grid, start: int, keys: list[str]) -> dict[str, list[str]]:
    rows = grid.rows[start + 1 :]
    if len(keys) == 1 and grid.delimiter is None:
        rows = [[" ".join(row)] for row in rows]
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
            found = [cells for cells in found if all(map(is_integer, cells))]
        if role == "name":
            found += [by_key[""]] if "" in by_key else []
            found.sort(key=lambda cells: all(map(is_integer, cells)))
        if found:
            columns[role] = found[0]
    if "name" not in columns:
        columns["name"] = [f"region_{number}" for number in range(1, len(rows) + 1)]
    if 0 < len(columns.keys() & set("xyz")) < 3:
        raise InputError(f"{grid.source} needs all three of the columns x, y and z, or none.")
    return columns

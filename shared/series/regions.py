"""A user's table of regions: names, atlas codes, coordinates, lobes and hemispheres."""

import warnings
from collections import Counter
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from shared.errors import DataWarning, InputError, caller_level, listing
from shared.series.formats.decoding import text_encoding
from shared.series.formats.label_files import label_columns
from shared.series.formats.numerals import decimal_mark, is_missing, parse_column
from shared.series.sides import SIDES

_MIDLINE = ("m", "mid", "midline", "b", "both", "bilateral")
_BACKGROUND = ("background", "unknown", "none", "???", "clear label", "unclassified")


def read_regions(path: str | PathLike[str], *, encoding: str | None = None) -> pd.DataFrame:
    """Read the names of an atlas's regions, and whatever else the file says about them.

    Parameters
    ----------
    path : str or path
        A list of names, a table with a column `name`, a lookup table (FreeSurfer, ITK-SNAP,
        Workbench), a BrainNet .node file, FSL's or AAL's XML, a MATLAB list or a CIFTI .dlabel.nii.
    encoding : str, default=None
        The encoding of text that is not Unicode, such as "gbk".

    Returns
    -------
    pandas.DataFrame
        Indexed by name, in the file's order. It has x, y and z (NaN where the file has none), and
        lobe (or network), hemisphere ("L", "R" or "M") and code where the file has them. A name
        that is repeated gets its side, or else its code or position, added.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "atlas.csv")
    ...     _ = path.write_text("index,name,hemisphere\\n10,Thalamus,L\\n49,Thalamus,R\\n")
    ...     read_regions(path)["code"].to_dict()
    {'Thalamus_L': 10, 'Thalamus_R': 49}
    """
    path = Path(path)
    with text_encoding(encoding):
        cells = label_columns(path)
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
    if repeated := _repeated(list(table.get("code", ()))):
        raise InputError(f"{path} lists the code {listing(repeated)} more than once. Keep one row.")
    if table.empty or not all(table.index):
        raise InputError(f"{path} needs a name for every region.")
    return table.set_axis(pd.Index(_distinct_names(table, path), name="name"))


def _repeated(items: list[object]) -> list[object]:
    return [item for item, count in Counter(items).items() if count > 1]


def _distinct_names(table: pd.DataFrame, path: Path) -> list[str]:
    names = list(table.index)
    if "hemisphere" in table:
        twice = _repeated(names)
        sides = zip(names, table["hemisphere"], strict=True)
        names = [f"{x}_{side}" if x in twice and side in ("L", "R") else x for x, side in sides]
    if twice := _repeated(names):
        numbers = zip(names, table.get("code", range(1, len(names) + 1)), strict=True)
        names = [f"{name} ({number})" if name in twice else name for name, number in numbers]
        message = f"{path} lists {listing(twice)} more than once, so each gets its number added."
        warnings.warn(message, DataWarning, stacklevel=caller_level())
    return names


def _hemisphere(cell: str, path: Path) -> str | None:
    side = SIDES.get(cell.lower()) or ("M" if cell.lower() in _MIDLINE else None)
    if side is None and not is_missing(cell):
        raise InputError(f"{path} has the hemisphere {cell!r}; write L, R or M.")
    return side

"""Numbers as people write them: decimal commas, grouped digits and marks for missing values."""

import re
from collections.abc import Sequence

import numpy as np

from shared.errors import InputError

MISSING = frozenset(
    {"", "n/a", "na", "nan", "-nan", "#n/a", "<na>", "n.a.", "null", "#nv", ".", "-", "--", "?"}
)
_PLAIN = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf|infinity)", re.I)
_GROUPED = {
    point: re.compile(
        rf"[-+]?[1-9][0-9]{{0,2}}(?:[{group} '\u2019][0-9]{{3}})+(?:[{point}][0-9]*)?"
    )
    for point, group in (".,", ",.")
}
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234: a thousand, or about one?
_INTEGER = re.compile(r"[0-9]{1,15}")


def is_missing(cell: str) -> bool:
    """Whether a cell is blank or marks a missing value."""
    return cell.strip().lower() in MISSING


def is_integer(cell: str) -> bool:
    """Whether a cell is a count or a code: digits alone."""
    return _INTEGER.fullmatch(cell.strip()) is not None


def to_number(cell: str, point: str = ".") -> float | None:
    """A cell's value, given the decimal mark, or None if it is not a number."""
    text = cell.strip().replace("\u2212", "-")
    if _GROUPED[point].fullmatch(text):
        text = re.sub(rf"[^-+0-9{point}]", "", text)
    if point == ",":
        text = "" if "." in text else text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    if cell.lstrip()[:1].lower() not in "0123456789+-.,i\u2212":  # most headings end here
        return False
    return to_number(cell) is not None or to_number(cell, ",") is not None


def decimal_mark(columns: Sequence[Sequence[str]], source: str, delimiter: str | None) -> str:
    """The decimal mark that these cells use. Raises where they leave it open, or use both."""
    if delimiter != ";" and not any("," in "".join(column) for column in columns):
        return "."
    proof: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    whole_hundreds = False
    for cell in (cell.strip() for column in columns for cell in column):
        if _EITHER.fullmatch(cell):
            doubtful.setdefault(cell[-4], cell)
        elif "," in cell or "." in cell:
            marks = [point for point in ".," if to_number(cell, point) is not None]
            if len(marks) == 1:
                proof.setdefault(marks[0], cell)
        elif len(cell.lstrip("-")) == 3 and is_integer(cell.lstrip("-")):
            whole_hundreds = True
    if len(proof) == 2:
        raise InputError(
            f"{source} mixes decimal points ({proof['.']}) and decimal commas ({proof[',']}). "
            "Use one of them throughout."
        )
    if proof:
        return next(iter(proof))
    if "," in doubtful or (doubtful and whole_hundreds):
        raise InputError(
            f"In {source}, {doubtful.get(',') or doubtful['.']} may have a decimal mark or a "
            "thousands separator. Save the numbers with decimal points and no separators."
        )
    return "."


def parse_column(cells: Sequence[str], point: str = ".") -> tuple[np.ndarray, list[int]]:
    """The cells' values with NaN where missing, and the positions of those that are text."""
    joined = "".join(cells)
    if point == "." and "_" not in joined and joined.isascii():  # float() would take 1_0 for 10
        try:
            return np.array(cells, dtype=np.float64), []
        except ValueError:
            pass
    known = {cell: to_number(cell, point) for cell in set(cells)}
    text = {cell for cell, value in known.items() if value is None and not is_missing(cell)}
    values = np.array([known[cell] for cell in cells], dtype=np.float64)
    return values, [row for row, cell in enumerate(cells) if cell in text]

"""A quick reader for the tables that pipelines write: one row of names, then only numbers.

It declines anything else, which the general reader then takes cell by cell.
"""

import re
from contextlib import suppress
from functools import lru_cache

import numpy as np

from shared.series.formats.columns import is_ramp, role_of
from shared.series.formats.numerals import is_missing, is_number

_AFNI_LABELS = ("File", "Sub-brick")


def numeric_table(text: str) -> tuple[list[str], np.ndarray] | None:
    """The names and the values (rows, columns), or None if the table is not so plain."""
    header, _, body = text.partition("\n")
    delimiter = "\t" if "\t" in header else ","
    names, skipped = _plain_header(header, delimiter)
    lines = body.rstrip("\n").split("\n")
    if not names or len(lines) < 4 or not all(lines):
        return None
    if skipped:  # AFNI starts each row with the image's name, and stacks several images
        cells = [line.split(delimiter, skipped) for line in lines]
        if len({row[0] for row in cells}) > 1 or min(map(len, cells)) <= skipped:
            return None
        lines = [row[skipped] for row in cells]
    try:
        values = _parse(lines, delimiter)
    except ValueError:
        return None
    if values.shape != (len(lines), len(names)) or is_ramp(values[:, 0]):
        return None
    return list(names), values


def _parse(lines: list[str], delimiter: str) -> np.ndarray:
    """Numbers with a fixed count of decimals are parsed as integers, which is three times as fast.

    The result is the same: both the integer and the power of ten are exact, so their quotient is
    correctly rounded.
    """
    first = re.match(rf"-?\d+\.(\d{{1,15}}){delimiter}", lines[0])
    body = "\n".join([*lines, ""])
    if first and body.isascii() and " " not in body and ".-" not in body:
        text = np.frombuffer(body.encode(), dtype=np.uint8)
        points = np.flatnonzero(text == ord("."))
        ends = np.flatnonzero((text == ord(delimiter)) | (text == ord("\n")))
        if np.array_equal(points + len(first[1]) + 1, ends):
            digits = body.replace(".", "").splitlines()
            with suppress(ValueError):  # an exponent, or too many digits
                whole = np.loadtxt(digits, np.int64, None, delimiter, ndmin=2)
                if np.abs(whole).max() < 2**53:
                    return whole / 10.0 ** len(first[1])
    return np.loadtxt(lines, comments=None, delimiter=delimiter, ndmin=2)


@lru_cache(maxsize=8)
def _plain_header(header: str, delimiter: str) -> tuple[tuple[str, ...], int]:
    """The names if all are those of regions, and how many of AFNI's columns come before them."""
    names = tuple(name.strip() for name in header.split(delimiter))
    skipped = len(_AFNI_LABELS) if names[:2] == _AFNI_LABELS else 0
    names = names[skipped:]
    special = any(role_of(name) or is_number(name) or is_missing(name) for name in names)
    if special or re.search(r'["#%;|]', header) or not 2 < len(set(names)) == len(names):
        return (), 0
    return names, skipped

"""MATLAB files of any version as plain dicts, lists, strings and arrays."""

import re
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from shared.errors import InputError
from shared.series.formats.decoding import opening
from shared.series.formats.hdf5 import load_hdf5, nested
from shared.series.limits import check_file_size


def is_text(path: Path) -> bool:
    """Whether a .mat file is a table of numbers, as `save -ascii` writes it."""
    with opening(path, "a MATLAB file"), path.open("rb") as file:
        return re.fullmatch(rb"[\s\d.,eE+NaIfn-]+", file.read(520)) is not None


def load_matlab(path: Path) -> dict[str, Any]:
    """A .mat file's variables. Cells become lists and structs dicts; objects are left out."""
    with opening(path, "a MATLAB file"):
        with path.open("rb") as file:
            start = file.read(520)
        if start.startswith(b"/") or b"/NumWaves" in start:
            raise InputError(f"{path} is an FSL design matrix, not a series.")
        if b"\x89HDF" in (start[:4], start[512:516]):
            return load_hdf5(path, matlab=True)
        from scipy.io import loadmat, whosmat

        check_file_size(sum(8 * prod(shape) for _, shape, _ in whosmat(path)), str(path))
        variables = loadmat(path)
        return {name: _plain(value) for name, value in variables.items() if name[:2] != "__"}


def _plain(value: Any) -> Any:
    if type(value) is not np.ndarray:  # function handles, objects and sparse matrices
        return None
    if value.dtype.names:
        items = [{name: _plain(item[name]) for name in value.dtype.names} for item in value.flat]
        return items[0] if len(items) == 1 else nested(items, value.shape)
    if value.dtype.kind == "O":
        return nested([_plain(item) for item in value.flat], value.shape)
    if value.dtype.kind == "U":
        rows = [row.strip() for row in value.ravel().tolist()]
        return rows if len(rows) > 1 else "".join(rows)
    return value

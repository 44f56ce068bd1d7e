"""MATLAB files of any version as plain dicts, lists, strings and arrays."""

from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from shared.errors import InputError
from shared.series.formats.decoding import opening
from shared.series.limits import check_file_size

_MAX_DEPTH = 8  # of cells within cells; also ends a cycle of references


def load_matlab(path: Path) -> dict[str, Any]:
    """A .mat file's variables. Cells become lists and structs dicts; objects are left out."""
    with opening(path, "a MATLAB file"):
        with path.open("rb") as file:
            start = file.read(520)
        if start.startswith(b"/") or b"/NumWaves" in start:
            raise InputError(f"{path} is an FSL design matrix, not a series.")
        if b"\x89HDF" in (start[:4], start[512:516]):
            import h5py

            with h5py.File(path, "r") as file:
                return _Hdf5Reader(path).convert(file, 0)
        from scipy.io import loadmat, whosmat

        check_file_size(sum(8 * prod(shape) for _, shape, _ in whosmat(path)), str(path))
        variables = loadmat(path)
        return {name: _plain(value) for name, value in variables.items() if name[:2] != "__"}


def _nested(items: list[Any], shape: tuple[int, ...]) -> list[Any]:
    """A cell vector as a list, and a cell matrix as a list of its rows."""
    if len(shape) != 2 or min(shape) <= 1:
        return items
    return [items[start : start + shape[1]] for start in range(0, len(items), shape[1])]


def _plain(value: Any) -> Any:
    if type(value) is not np.ndarray:  # function handles, objects and sparse matrices
        return None
    if value.dtype.names:
        items = [{name: _plain(item[name]) for name in value.dtype.names} for item in value.flat]
        return items[0] if len(items) == 1 else _nested(items, value.shape)
    if value.dtype.kind == "O":
        return _nested([_plain(item) for item in value.flat], value.shape)
    if value.dtype.kind == "U":
        rows = [row.strip() for row in value.ravel().tolist()]
        return rows if len(rows) > 1 else "".join(rows)
    return value


class _Hdf5Reader:
    """Version 7.3, where the axes are stored in reverse and cells are references."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.n_bytes = 0

    def convert(self, node: Any, depth: int) -> Any:
        import h5py

        if depth > _MAX_DEPTH:
            return None
        if isinstance(node, h5py.Group):
            # A link may lead into any other file on the machine: none is followed.
            own = [name for name in node if isinstance(node.get(name, getlink=True), h5py.HardLink)]
            return {name: self.convert(node[name], depth + 1) for name in own if name[0] != "#"}
        if node.external or node.is_virtual:
            raise InputError(f"{self.path} keeps its data in other files, which are not read.")
        self.n_bytes += 8 * node.size + 100
        check_file_size(self.n_bytes, str(self.path))
        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if node.attrs.get("MATLAB_empty", 0):
            return "" if kind == "char" else np.empty((0, 0))
        if "MATLAB_object_decode" in node.attrs:
            return None
        values = np.asarray(node[()]).T
        if h5py.check_ref_dtype(node.dtype) is not None:
            items = [self.convert(node.file[reference], depth + 1) for reference in values.flat]
            return _nested(items, values.shape)
        if kind == "char":
            rows = ["".join(map(chr, row)).strip() for row in np.atleast_2d(values)]
            return rows if len(rows) > 1 else rows[0]
        return values

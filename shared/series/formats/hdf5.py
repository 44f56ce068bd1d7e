"""HDF5 files, MATLAB's version 7.3 among them, as plain dicts, lists, strings and arrays."""

from pathlib import Path
from typing import Any

import numpy as np

from shared.errors import InputError
from shared.series.formats.decoding import opening
from shared.series.limits import check_file_size

_MAX_DEPTH = 8  # of cells within cells; also ends a cycle of references


def load_hdf5(path: Path, matlab: bool = False) -> dict[str, Any]:
    """A file's groups and datasets. A repetition time is kept as `<dataset>@RepetitionTime`.

    MATLAB stores the axes in reverse, and its cells as references.
    """
    import h5py

    with opening(path, "an HDF5 file"), h5py.File(path, "r") as file:
        return _Reader(path, matlab).convert(file, 0)


def nested(items: list[Any], shape: tuple[int, ...]) -> list[Any]:
    """A cell vector as a list, and a cell matrix as a list of its rows."""
    if len(shape) != 2 or min(shape) <= 1:
        return items
    return [items[start : start + shape[1]] for start in range(0, len(items), shape[1])]


class _Reader:
    def __init__(self, path: Path, matlab: bool) -> None:
        self.path = path
        self.matlab = matlab
        self.n_bytes = 0

    def convert(self, node: Any, depth: int) -> Any:
        import h5py

        if depth > _MAX_DEPTH or isinstance(node, h5py.Datatype):
            return None
        if isinstance(node, h5py.Group):
            return self._group(node, depth)
        if node.external or node.is_virtual:
            raise InputError(f"{self.path} keeps its data in other files, which are not read.")
        self.n_bytes += 8 * (node.size or 0) + 100
        check_file_size(self.n_bytes, str(self.path))
        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if node.attrs.get("MATLAB_empty", 0):
            return "" if kind == "char" else np.empty((0, 0))
        if "MATLAB_object_decode" in node.attrs:
            return None
        if h5py.check_string_dtype(node.dtype):
            return np.array(node.asstr(errors="replace")[()], dtype=str)
        values = np.asarray(node[()])
        values = values.T if self.matlab or kind else values
        if h5py.check_ref_dtype(node.dtype) is not None:
            items = [self.convert(node.file[reference], depth + 1) for reference in values.flat]
            return nested(items, values.shape)
        if kind == "char":
            rows = ["".join(map(chr, row)).strip() for row in np.atleast_2d(values)]
            return rows if len(rows) > 1 else rows[0]
        return values

    def _group(self, group: Any, depth: int) -> dict[str, Any]:
        import h5py

        members = {}
        for name in group:
            # A link may lead into any other file on the machine: none is followed.
            if name[0] != "#" and isinstance(group.get(name, getlink=True), h5py.HardLink):
                members[name] = self.convert(group[name], depth + 1)
                if (tr := group[name].attrs.get("RepetitionTime")) is not None:
                    members[f"{name}@RepetitionTime"] = np.asarray(tr)
        return members

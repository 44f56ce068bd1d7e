"""R's .RData and .rds files as plain dicts, lists, tables and arrays. No R code is run."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from shared.series.formats.arrays import Labelled
from shared.series.formats.cells import cell_text
from shared.series.formats.decoding import opening, read_bytes
from shared.series.formats.header import Table
from shared.series.limits import MAX_FILE_BYTES

_CODE = ("CLO", "ENV", "PROM", "LANG", "SPECIAL", "BUILTIN", "BCODE", "EXTPTR", "WEAKREF", "EXPR")


def load_r(path: Path) -> dict[str, Any]:
    """The objects of an R file by name; the single object of an .rds file is under ""."""
    import rdata

    data = read_bytes(path, MAX_FILE_BYTES)
    with opening(path, "an R data file"):
        several = data.startswith((b"RDX", b"RDA", b"RDB"))
        parsed = rdata.parser.parse_data(data, extension=".rda" if several else ".rds")
        _remove_code(parsed.object)
        # Without the constructor for `ts`, a multivariate time series stays a matrix.
        constructors = dict(rdata.conversion.DEFAULT_CLASS_MAP)
        constructors.pop("ts", None)
        converted = _plain(rdata.conversion.convert(parsed, constructor_dict=constructors))
    return converted if several else {"": converted}


def _remove_code(root: Any) -> None:
    """Turn functions, formulas and environments into NULL: they hold no series."""
    from rdata.parser import RObject, RObjectType

    pending = [root]
    while pending:
        node = pending.pop()
        if node.info.type.name in _CODE:
            node.info = replace(node.info, type=RObjectType.NILVALUE, object=False)
            node.value = node.attributes = node.tag = None
        children = node.value if isinstance(node.value, list | tuple) else ()
        pending += [child for child in (*children, node.attributes) if isinstance(child, RObject)]


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, pd.DataFrame):
        return _table(value)
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "iuf":
        return np.ma.filled(value.astype(np.float64), np.nan)
    if hasattr(value, "coords"):  # a matrix or array with dimnames
        if value.ndim < 2 or value.dtype.kind not in "iuf":
            return value.to_numpy()
        labels = tuple(
            tuple(map(str, value.coords[axis].values)) if axis in value.coords else None
            for axis in value.dims
        )
        return Labelled(value.to_numpy(), labels)
    return value if isinstance(value, np.ndarray | str) else None


def _table(frame: pd.DataFrame) -> Table | None:
    if frame.empty:
        return None
    names = ["", *map(str, frame.columns)]
    columns = [frame.index, *(frame.iloc[:, index] for index in range(frame.shape[1]))]
    cells = [
        tuple("" if pd.isna(item) else cell_text(item) for item in column.tolist())
        for column in columns
    ]
    return Table("", names, cells, list(range(1, len(frame) + 1)))

"""Python values to a JSON tree plus plain arrays, and back."""

import dataclasses
import re
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd

from shared.storage.registry import find_class, is_registered, stored_name

_BIT_GENERATORS = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")


class Encoder:
    """Collects the arrays of a value in `arrays`, under keys that follow its attribute names."""

    def __init__(self, reserved: tuple[str, ...] = ()) -> None:
        self.arrays: dict[str, np.ndarray] = {}
        self._reserved = reserved

    def encode(self, value: Any, where: str = "") -> Any:
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            return value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if is_registered(type(value)):
            return self._instance(value, where)
        if isinstance(value, np.ndarray):
            return self._array(value, where)
        if isinstance(value, list):
            return self._items(value, where)
        if type(value) is tuple:
            return {"type": "tuple", "items": self._items(value, where)}
        if isinstance(value, set | frozenset):
            return {"type": type(value).__name__, "items": self._items(sorted(value), where)}
        if isinstance(value, dict):
            pairs = [
                [self.encode(key), self.encode(item, f"{where}/{key}")]
                for key, item in value.items()
            ]
            return {"type": "dict", "items": pairs}
        if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
            return self._pandas(value, where)
        if isinstance(value, PurePath):
            return {"type": "path", "path": str(value)}
        if isinstance(value, np.random.Generator):
            return {"type": "generator", "state": self.encode(value.bit_generator.state, where)}
        if isinstance(value, np.random.RandomState):
            return {"type": "random_state", "state": self.encode(value.get_state(), where)}
        if value is pd.NA:
            return {"type": "missing"}
        raise TypeError(
            f"Cannot save {where.strip('/') or 'the value'}, a {type(value).__name__}. Use arrays, "
            "tables, plain values, or a dataclass decorated with shared.storage.record."
        )

    def _items(self, items: Any, where: str) -> list[Any]:
        return [self.encode(item, f"{where}/{i}") for i, item in enumerate(items)]

    def _array(self, array: np.ndarray, where: str) -> dict[str, Any]:
        if array.dtype.hasobject:
            items = self._items(array.ravel(), where)
            return {"type": "objects", "shape": list(array.shape), "items": items}
        stem = re.sub(r"[^\w/-]", "_", where, flags=re.ASCII).strip("/") or "value"
        key = stem
        while key in self.arrays or key in self._reserved:
            key += f"-{len(self.arrays)}"
        self.arrays[key] = array
        return {"type": "array", "key": key}

    def _instance(self, value: Any, where: str) -> dict[str, Any]:
        if dataclasses.is_dataclass(value):
            fields = dataclasses.fields(value)
            settings = {field.name: getattr(value, field.name) for field in fields if field.init}
            state = {field.name: getattr(value, field.name) for field in fields if not field.init}
        else:
            settings = value.get_params(deep=False)
            state = {name: item for name, item in vars(value).items() if name not in settings}
        return {
            "type": "instance",
            "class": stored_name(type(value)),
            "settings": {k: self.encode(v, f"{where}/{k}") for k, v in settings.items()},
            "state": {k: self.encode(v, f"{where}/{k}") for k, v in state.items()},
        }

    def _pandas(self, value: Any, where: str) -> dict[str, Any]:
        if isinstance(value, pd.DataFrame):
            return {
                "type": "table",
                "index": self._pandas(value.index, f"{where}/index"),
                "names": self._pandas(value.columns, f"{where}/columns"),
                "columns": [self._values(col, f"{where}/{name}") for name, col in value.items()],
            }
        if isinstance(value, pd.MultiIndex):
            levels = [value.get_level_values(i) for i in range(value.nlevels)]
            return {"type": "multi_index", "levels": self._items(levels, where)}
        name = self.encode(value.name)
        if isinstance(value, pd.RangeIndex):
            return {"type": "range", "range": [value.start, value.stop, value.step], "name": name}
        if isinstance(value, pd.Index):
            return {"type": "index", "values": self._values(value, where), "name": name}
        index = self._pandas(value.index, f"{where}/index")
        values = self._values(value, where)
        return {"type": "series", "values": values, "index": index, "name": name}

    def _values(self, column: Any, where: str) -> dict[str, Any]:
        node = {"dtype": str(column.dtype)}
        if isinstance(column.dtype, pd.CategoricalDtype):
            node["categories"] = self.encode(column.dtype.categories, f"{where}/categories")
            node["ordered"] = self.encode(column.dtype.ordered)
        plain = isinstance(column.dtype, np.dtype)
        return {**node, "data": self._array(column.to_numpy(None if plain else object), where)}


class Decoder:
    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._arrays = arrays

    def decode(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self.decode(item) for item in node]
        if not isinstance(node, dict):
            return node
        match node["type"]:
            case "array":
                return self._arrays[node["key"]]
            case "objects":
                items = self.decode(node["items"])
                return np.fromiter(items, dtype=object, count=len(items)).reshape(node["shape"])
            case "tuple":
                return tuple(self.decode(node["items"]))
            case "set":
                return set(self.decode(node["items"]))
            case "frozenset":
                return frozenset(self.decode(node["items"]))
            case "dict":
                return dict(self.decode(node["items"]))
            case "instance":
                return self._instance(node)
            case "path":
                return Path(node["path"])
            case "generator" | "random_state":
                return self._random(node)
            case "missing":
                return pd.NA
        return self._pandas(node)

    def _instance(self, node: dict[str, Any]) -> Any:
        # Through __init__, so that a setting added after the file was written gets its default.
        cls = find_class(node["class"])
        instance = cls(**{name: self.decode(item) for name, item in node["settings"].items()})
        for name, item in node["state"].items():
            vars(instance)[name] = self.decode(item)
        return instance

    def _random(self, node: dict[str, Any]) -> Any:
        state = self.decode(node["state"])
        if node["type"] == "random_state":
            legacy = np.random.RandomState()
            legacy.set_state(state)
            return legacy
        bits = {name: getattr(np.random, name) for name in _BIT_GENERATORS}[
            state["bit_generator"]
        ]()
        bits.state = state
        return np.random.Generator(bits)

    def _pandas(self, node: dict[str, Any]) -> Any:
        name = self.decode(node.get("name"))
        match node["type"]:
            case "table":
                table = pd.DataFrame(dict(enumerate(map(self._values, node["columns"]))))
                table = table.set_axis(self.decode(node["names"]), axis=1)
                index = self.decode(node["index"])
                return table.set_axis(index) if node["columns"] else table.reindex(index)
            case "multi_index":
                return pd.MultiIndex.from_arrays(self.decode(node["levels"]))
            case "range":
                return pd.RangeIndex(*node["range"], name=name)
            case "index":
                values = self._values(node["values"])
                return pd.Index(values, dtype=values.dtype, tupleize_cols=False).rename(name)
            case "series":
                series = self._values(node["values"]).set_axis(self.decode(node["index"]))
                series.name = name
                return series
        raise ValueError(f"unknown kind of value {node['type']!r}")

    def _values(self, node: dict[str, Any]) -> pd.Series:
        dtype = node["dtype"]
        if "categories" in node:
            dtype = pd.CategoricalDtype(self.decode(node["categories"]), node["ordered"])
        return pd.Series(self.decode(node["data"]), dtype=dtype)

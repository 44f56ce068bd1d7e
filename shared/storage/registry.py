"""The classes that a saved file may name. A file can ask for nothing else."""

import pkgutil
from contextlib import suppress
from importlib import import_module
from importlib.metadata import entry_points
from typing import TypeVar

from shared.errors import InputError

T = TypeVar("T", bound=type)

_classes: dict[str, type] = {}

# Classes that have left the package under which earlier files name them.
_MOVED = {"diff_networks.Coding": "shared.Coding"}


def stored_name(cls: type) -> str:
    """The package and the class, but not the module, which is free to move."""
    return f"{cls.__module__.partition('.')[0]}.{cls.__name__}"


def record(cls: T) -> T:
    """Let instances of a dataclass (or an estimator) be saved."""
    _classes[stored_name(cls)] = cls
    return cls


def is_registered(cls: type) -> bool:
    return _classes.get(stored_name(cls)) is cls


def method_packages() -> list[str]:
    """The installed packages that declare themselves as holding jointconn estimators."""
    return sorted({point.value for point in entry_points(group="jointconn.packages")})


def find_class(name: str) -> type:
    name = _MOVED.get(name, name)
    package, _, class_name = name.partition(".")
    if name not in _classes and package in ("shared", *method_packages()):
        _import_until_found(package, class_name)
    if name not in _classes:
        raise InputError(
            f"it holds a {name}, which is not known here. Import the code that defines it first."
        )
    return _classes[name]


def _import_until_found(package: str, class_name: str) -> None:
    root = import_module(package)
    with suppress(AttributeError):
        getattr(root, class_name)
    for module in pkgutil.walk_packages(root.__path__, f"{package}."):
        if f"{package}.{class_name}" in _classes:
            return
        if not module.name.endswith("__main__"):
            import_module(module.name)

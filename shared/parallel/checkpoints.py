"""Finished tasks on disk, under keys that change with the data, the settings and the code."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

import joblib

from shared import storage
from shared.errors import InputError
from shared.storage.registry import method_packages

_NUMERIC_LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "statsmodels", "networkx")


class Checkpoints:
    """The stored results of one function on one set of common arguments."""

    def __init__(self, root: Path, function: Callable[..., Any], common: tuple[Any, ...]) -> None:
        plain = function
        while isinstance(plain, partial):
            plain = plain.func
        key = joblib.hash((function, common, code_digest(plain)), hash_name="sha1")
        self.folder = root / f"{plain.__name__}-{key}"

    def path(self, task: Any) -> Path:
        return self.folder / f"{joblib.hash(task, hash_name='sha1')}.npz"

    @staticmethod
    def read(path: Path) -> Any | None:
        """What was stored at `path`, or None if it is absent or damaged."""
        try:
            return storage.load(path)
        except InputError:
            return None

    @staticmethod
    def write(path: Path, outcome: Any) -> None:
        storage.save(outcome, path, overwrite=True)


def code_digest(function: Callable[..., Any]) -> str:
    """A digest of all the code that a function of this project, or of a script, can reach."""
    package = function.__module__.partition(".")[0]
    known = method_packages()
    parts = [
        _package_digest(name) for name in ("shared", *([package] if package in known else known))
    ]
    source = Path(inspect.getfile(function))
    if package not in known:
        parts.append(
            _digest(source.read_bytes() if source.is_file() else function.__code__.co_code)
        )
    return _digest(" ".join([*parts, *_library_versions()]).encode())


@cache
def _library_versions() -> tuple[str, ...]:
    return tuple(version(name) for name in _NUMERIC_LIBRARIES)


@cache
def _package_digest(package: str) -> str:
    files = sorted(Path(import_module(package).__path__[0]).rglob("*.py"))
    return _digest(b"\0".join(file.read_bytes() for file in files))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()

"""Keeps imports working: of modules that have moved, and beside a user's own `shared`.

This stands outside `shared` because it must run when that name leads somewhere else.
"""

import sys
from collections.abc import Mapping
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType


def check_shared() -> None:
    """Raise an ImportError that names a user's file or folder which hides our `shared`."""
    spec = find_spec("shared")
    if spec is None:
        return
    if spec.origin and Path(spec.origin).parent.joinpath("kernels", "jit.py").is_file():
        return
    place = next(iter(spec.submodule_search_locations or ()), spec.origin)
    raise ImportError(
        f"{place} hides jointconn's own package, which is also called shared. "
        "Rename it, or run your script from another folder."
    )


class _MovedModules:
    """An import hook that answers an old module path with the module at the new one."""

    def __init__(self) -> None:
        self.homes: dict[str, str] = {}

    def find_spec(self, name: str, *where: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self.homes else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self.homes[module.__name__])


_moved = _MovedModules()
sys.meta_path.insert(0, _moved)  # type: ignore[arg-type]


def keep_moved(package: str, homes: Mapping[str, str]) -> None:
    """Let each old path within `package` import the module whose full path stands beside it."""
    _moved.homes.update({f"{package}.{old}": new for old, new in homes.items()})

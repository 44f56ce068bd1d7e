"""The decorator behind every compiled kernel."""

import hashlib
import inspect
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast, overload

import numba
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

from shared.kernels.notice import announce_compiling

P = ParamSpec("P")
R = TypeVar("R")


@overload
def kernel(function: Callable[P, R], /) -> Callable[P, R]: ...
@overload
def kernel(**options: Any) -> Callable[[Callable[P, R]], Callable[P, R]]: ...
def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile with `numba.njit`: cached on disk, without the GIL, with NumPy's division.

    Numba's own cache watches only the function's file. This one also watches the files of the
    kernels that the module imports by name, so an edit there cannot leave stale machine code.
    """

    def decorate(python_function: Callable[..., Any]) -> Any:
        settings: dict[str, Any] = {"nogil": True, "error_model": "numpy", **options}
        compiled = cast(Any, numba.njit(**settings)(python_function))
        if is_jitted(compiled):
            try:
                compiled._cache = _DependencyCache(python_function)
            except RuntimeError:
                _warn_uncached()
        return compiled

    return decorate if function is None else decorate(function)


class _DependencyCache(FunctionCache):
    """Numba has no public way to extend a cache's key, or to survive a failed write.

    So this leans on its internals: pyproject.toml bounds Numba's version, and the tests of this
    module fail if they change.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._dependencies = tuple(sorted(_imported_kernel_digests(function)))

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return (*super()._index_key(sig, codegen), self._dependencies)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        compiled = super().load_overload(sig, target_context)
        if compiled is None:
            announce_compiling()
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            _warn_uncached()


def _imported_kernel_digests(function: Callable[..., Any]) -> set[str]:
    digests: set[str] = set()
    for value in list(function.__globals__.values()):
        if is_jitted(value) and value.py_func.__module__ != function.__module__:
            source = Path(inspect.getfile(value.py_func))
            if source.is_file():
                digests.add(hashlib.sha256(source.read_bytes()).hexdigest())
            digests.update(getattr(value._cache, "_dependencies", ()))
    return digests


@cache
def _warn_uncached() -> None:
    warnings.warn(
        "Compiled code cannot be cached here, so every run compiles it again. "
        "Set NUMBA_CACHE_DIR to a writable folder to keep it.",
        RuntimeWarning,
        stacklevel=4,
    )

"""The errors and warnings that users meet."""

import inspect
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sklearn.exceptions import ConvergenceWarning

__all__ = ["ConvergenceWarning", "DataWarning", "InputError", "caller_level", "listing"]

_NOT_THE_CALLER = ("shared", "granger_joint", "symmetric_glasso", "diff_networks", "contextlib")


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and what to do."""


class DataWarning(UserWarning):
    """Input that can be used, but changes what the result means."""


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items for a message, counting those past the first `most`."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def caller_level() -> int:
    """The `stacklevel` with which a warning points at the user's own line."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_CALLER:
        frame, level = frame.f_back, level + 1
    return level


def __getattr__(name: str) -> Any:
    # scikit-learn's own class, so that users' filters work; it takes a second to import.
    if name == "ConvergenceWarning":
        from sklearn.exceptions import ConvergenceWarning

        return ConvergenceWarning
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

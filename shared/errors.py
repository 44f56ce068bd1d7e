"""The errors and warnings that users meet."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sklearn.exceptions import ConvergenceWarning

__all__ = ["ConvergenceWarning", "DataWarning", "InputError", "listing"]


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and what to do."""


class DataWarning(UserWarning):
    """Input that can be used, but changes what the result means."""


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items for a message, counting those past the first `most`."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def __getattr__(name: str) -> Any:
    # scikit-learn's own class, so that users' filters work; it takes a second to import.
    if name == "ConvergenceWarning":
        from sklearn.exceptions import ConvergenceWarning

        return ConvergenceWarning
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

"""What the three method packages have in common."""

from typing import TYPE_CHECKING

from shared.lazy import lazy_exports

if TYPE_CHECKING:
    from shared.storage import load

__all__ = ["load"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "load": "storage",
    },
)

__version__ = "0.1.0"

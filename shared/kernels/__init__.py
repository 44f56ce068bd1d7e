"""Compiled kernels on plain arrays: thresholding, proximal operators and CLIME."""

from typing import TYPE_CHECKING

from shared.lazy import lazy_exports

if TYPE_CHECKING:
    from shared.kernels.clime_lp import clime

__all__ = ["clime"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "clime": "clime_lp",
    },
)

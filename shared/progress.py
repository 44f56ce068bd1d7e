"""Progress bars, shown on a terminal only."""

from collections.abc import Iterable
from typing import Any

from tqdm.auto import tqdm


def progress(
    iterable: Iterable[Any] | None = None,
    total: int | None = None,
    description: str = "",
    verbose: bool | int = True,
    **options: Any,
) -> Any:
    """A tqdm bar that removes itself when done."""
    disable = None if verbose else True
    return tqdm(iterable, total=total, desc=description, disable=disable, leave=False, **options)

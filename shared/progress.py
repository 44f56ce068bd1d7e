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
    """A tqdm bar that removes itself when done.

    Parameters
    ----------
    iterable : iterable, optional
        What to count while it is looped over. Without it, call the bar's `update`.
    total : int, optional
        The number of steps.
    description : str, default=""
        The bar's label.
    verbose : bool, default=True
        Whether to show it, which happens on a terminal only.
    **options
        Passed to tqdm.

    Returns
    -------
    tqdm.tqdm

    Examples
    --------
    >>> sum(progress(range(4), verbose=False))
    6
    """
    disable = None if verbose else True
    return tqdm(iterable, total=total, desc=description, disable=disable, leave=False, **options)

"""Checks of the estimators' settings."""

import warnings
from collections.abc import Collection
from numbers import Integral
from typing import Any

import numpy as np

from shared.errors import DataWarning, InputError, listing
from shared.series import Cohort, find_pairs
from symmetric_glasso.penalty import check_pairs, halves


def check_choice(name: str, value: Any, choices: Collection[str | None]) -> None:
    if not isinstance(value, str | None) or value not in choices:
        raise InputError(f"{name} must be one of {listing(map(repr, choices))}; got {value!r}.")


def check_count(name: str, value: Any, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number from {least} up; got {value!r}.")


def penalty_grid(name: str, value: Any) -> np.ndarray | None:
    """Return the penalties to try; None stands for a grid made from the data."""
    if value is None:
        return None
    message = f"{name} must be None, a finite number from 0 up, or a list of them; got {value!r}."
    try:
        grid = np.array(value, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(message) from None
    if grid.ndim > 1 or grid.size == 0 or not (np.isfinite(grid) & (grid >= 0)).all():
        raise InputError(message)
    return grid


def resolve_pairs(pairs: Any, cohort: Cohort) -> np.ndarray:
    """Return (left, right) column indices from indices, names, "halves", or the regions' names."""
    regions = cohort.regions
    if len(regions) < 2:
        raise InputError("A network needs at least 2 regions.")
    if isinstance(pairs, str):
        check_choice("pairs, as text,", pairs, ["halves"])
        return halves(len(regions))
    if pairs is None:
        if cohort.named and (found := find_pairs(regions).pairs):
            return check_pairs(found, len(regions))
        guess = halves(len(regions))
        if cohort.named:
            warnings.warn(
                "The regions' names carry no sides, so the first half is paired with the second "
                f"({regions[0]} with {regions[guess[0, 1]]}, and so on). Confirm that with "
                'pairs="halves", or give the pairs.',
                DataWarning,
                stacklevel=3,
            )
        return guess
    table = np.array(pairs, dtype=object)
    names = [cell for cell in table.flat if isinstance(cell, str)]
    if unknown := [name for name in names if name not in regions]:
        raise InputError(f"pairs names {listing(unknown)}, which the series does not have.")
    table.flat[:] = [regions.index(cell) if isinstance(cell, str) else cell for cell in table.flat]
    return check_pairs(table.tolist(), len(regions))

"""Connectivity matrices that users bring in place of series."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from diff_networks.features.measures import edge_values
from shared.errors import InputError, listing
from shared.series import Cohort
from shared.series.cohort import numbered_regions


def read_matrices(
    matrices: Any, regions: Sequence[str] | None = None
) -> tuple[np.ndarray, tuple[str, ...], tuple[str, ...]]:
    """The (subjects, edges) values, the regions and the ids. Diagonals are ignored.

    DataFrames are aligned by name: to `regions` if it is given, else to the first.
    """
    if isinstance(matrices, Cohort):
        names = list(matrices.regions) if matrices.named else None
        matrices = {s.id: pd.DataFrame(s.segments[0], columns=names) for s in matrices}
    if not isinstance(matrices, Mapping):
        matrices = dict(enumerate(matrices, 1))
    if not matrices:
        raise InputError("No connectivity matrices were given.")
    values, named = [], {}
    for subject, table in matrices.items():
        matrix, names = _square(table, subject)
        named[names is not None] = subject
        regions = tuple(regions or names or numbered_regions(len(matrix)))
        if len(named) > 1:
            raise InputError(
                f"Subject {named[True]} has region names and subject {named[False]} has none, so "
                "their matrices cannot be aligned."
            )
        if len(matrix) != len(regions) or (names and set(names) != set(regions)):
            odd = listing(sorted(set(names or ()) ^ set(regions))) if names else len(matrix)
            raise InputError(
                f"The matrix of subject {subject} has other regions than the {len(regions)} "
                f"expected: {odd}."
            )
        if names:
            order = pd.Index(names).get_indexer(pd.Index(regions))
            matrix = matrix[np.ix_(order, order)]
        values.append(_edges(matrix, subject, regions))
    return np.array(values), tuple(regions or ()), tuple(map(str, matrices))


def _square(table: Any, subject: object) -> tuple[np.ndarray, list[str] | None]:
    try:
        matrix = np.asarray(table, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The matrix of subject {subject} is not a table of numbers.") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"Subject {subject} has shape {matrix.shape}, but precomputed features are square "
            "connectivity matrices. For time series, choose other features."
        )
    if not isinstance(table, pd.DataFrame) or isinstance(table.columns, pd.RangeIndex):
        return matrix, None
    names = [str(name) for name in table.columns]
    if len(set(names)) < len(names):
        raise InputError(f"The matrix of subject {subject} repeats a region's name.")
    if set(table.index) == set(table.columns):
        matrix = matrix[table.index.get_indexer(table.columns)]
    return matrix, names


def _edges(matrix: np.ndarray, subject: object, regions: Sequence[str]) -> np.ndarray:
    unusable = ~np.isfinite(matrix) & ~np.eye(len(matrix), dtype=bool)
    if unusable.any():
        i, j = np.argwhere(unusable)[0]
        raise InputError(
            f"The matrix of subject {subject} has a missing or infinite value between "
            f"{regions[i]} and {regions[j]}."
        )
    upper, lower = edge_values(matrix), edge_values(matrix.T)
    if not np.allclose(upper, lower, rtol=0, atol=1e-4 * np.abs(upper).max(initial=0.0)):
        raise InputError(f"The matrix of subject {subject} is not symmetric.")
    return (upper + lower) / 2

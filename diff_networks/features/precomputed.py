"""Connectivity matrices that users bring in place of series."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from diff_networks.features.measures import edge_values
from shared.errors import InputError, listing
from shared.series import Cohort
from shared.series.cleaning import name_columns
from shared.series.matrices import aligned_matrix
from shared.series.raw import RawRun


def read_matrices(
    matrices: Any, regions: Sequence[str] | None = None
) -> tuple[np.ndarray, tuple[str, ...], tuple[str, ...]]:
    """The (subjects, edges) values, the regions and the ids. Diagonals are ignored.

    They are aligned as series are: by name if they are DataFrames, and to `regions` if given.
    """
    if isinstance(matrices, Cohort):
        names = list(matrices.regions) if matrices.named else None
        matrices = {s.id: pd.DataFrame(s.segments[0], columns=names) for s in matrices}
    if not isinstance(matrices, Mapping):
        matrices = dict(enumerate(matrices, 1))
    if not matrices:
        raise InputError("No connectivity matrices were given.")
    runs = [_checked(table, f"subject {subject}") for subject, table in matrices.items()]
    regions, columns = name_columns(runs, None if regions is None else tuple(regions))
    for run in runs:
        if absent := sorted(set(regions) - set(columns[run])):
            raise InputError(f"The matrix of {run.source} lacks the regions {listing(absent)}.")
    values = [edge_values(aligned_matrix(run, columns[run], regions)) for run in runs]
    return np.array(values), regions, tuple(map(str, matrices))


def _checked(table: Any, source: str) -> RawRun:
    """One square, symmetric matrix of real numbers, with its rows in the order of its columns."""
    try:
        matrix = None if np.iscomplexobj(table) else np.asarray(table, dtype=float)
    except (TypeError, ValueError):
        matrix = None
    if matrix is None:
        raise InputError(f"The matrix of {source} is not a table of real numbers.")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"The matrix of {source} has shape {matrix.shape}, but precomputed features are square "
            "connectivity matrices. For time series, choose other features."
        )
    names = None
    if isinstance(table, pd.DataFrame) and not isinstance(table.columns, pd.RangeIndex):
        names = tuple(str(name) for name in table.columns)
        if len(set(names)) < len(names):
            raise InputError(f"The matrix of {source} repeats a region's name.")
        if set(table.index) == set(table.columns):
            matrix = matrix[table.index.get_indexer(table.columns)]
    upper, lower = edge_values(matrix), edge_values(matrix.T)
    tolerance = 1e-4 * np.abs(upper).max(initial=0.0)  # for the rounding of a text file
    if np.isfinite([upper, lower]).all() and np.any(np.abs(upper - lower) > tolerance):
        raise InputError(f"The matrix of {source} is not symmetric.")
    return RawRun(source, matrix, names, np.arange(len(matrix)))

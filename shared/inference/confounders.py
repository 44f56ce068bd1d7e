"""Confounders: from a table of numbers and categories to checked numeric columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from shared.errors import InputError, listing
from shared.inference.labels import match_rows
from shared.storage import record

MISSING_CODES = (-999, -9999)


@record
@dataclass(frozen=True)
class Coding:
    """Each confounder's name, and its categories if it has any. The first is the reference."""

    names: list[str]
    levels: list[list[str] | None]

    @property
    def owners(self) -> list[str]:
        """The confounder behind each numeric column."""
        widths = [1 if levels is None else len(levels) - 1 for levels in self.levels]
        return [name for name, width in zip(self.names, widths, strict=True) for _ in range(width)]

    def encode(self, table: pd.DataFrame) -> np.ndarray:
        """The (subjects, columns) array of a table from `confounder_table`."""
        if list(table) == _unnamed(table.shape[1]) and table.shape[1] == len(self.names):
            table = table.set_axis(self.names, axis=1)
        absent = [name for name in self.names if name not in table]
        if absent:
            raise InputError(f"The model adjusts for {listing(absent)}: pass confounders= too.")
        if table.shape[1] and not self.names:
            raise InputError("The model was fitted without confounders, so it cannot use any.")
        columns = [np.empty((len(table), 0))]
        for name, levels in zip(self.names, self.levels, strict=True):
            if levels is None:
                if not _is_numeric(table[name]):
                    raise InputError(f"The confounder {name} was numeric in the fit, but is text.")
                columns.append(table[[name]].to_numpy(dtype=float))
                continue
            text = _category_names(table[name])
            if unknown := sorted(set(text.tolist()) - set(levels)):
                raise InputError(
                    f"The confounder {name} has categories that the fit did not see: "
                    f"{listing(unknown)}. It knows {listing(levels)}."
                )
            columns.append(text[:, None] == np.array(levels[1:], dtype=str))
        return np.hstack(columns)


def confounder_table(confounders: Any, ids: Sequence[str]) -> pd.DataFrame:
    """The confounders with one row per subject, named columns and nothing missing."""
    if confounders is None:
        return pd.DataFrame(index=range(len(ids)))
    table = pd.DataFrame(confounders).infer_objects()
    if list(table) == list(range(table.shape[1])):
        table = table.set_axis(_unnamed(table.shape[1]), axis=1)
    table = match_rows(table.rename(columns=str), ids, "confounders")
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()]
        raise InputError(f"The confounder {listing(twice)} is given twice.")
    table = pd.DataFrame({name: _as_numbers(table[name]) for name in table}, index=table.index)
    gaps = [
        f"{name} for subject {listing(np.array(ids)[missing])}"
        for name, missing in missing_values(table).items()
        if missing.any()
    ]
    if gaps:
        raise InputError(
            f"Confounders are missing (empty, NaN or -999): {'; '.join(gaps)}. Fill them in, or "
            "leave those subjects out, which --drop-incomplete does."
        )
    return table


def missing_values(table: pd.DataFrame) -> pd.DataFrame:
    """Where a table is empty, infinite, or holds a common code for a missing number."""
    return table.isna() | table.isin([*MISSING_CODES, np.inf, -np.inf])


def learn_coding(table: pd.DataFrame) -> Coding:
    """Numbers stay numbers; words and pandas categories become indicator columns."""
    levels: list[list[str] | None] = []
    for name, column in table.items():
        if column.nunique() < 2:
            raise InputError(f"The confounder {name} is the same for all subjects. Leave it out.")
        if _is_numeric(column):
            levels.append(None)
            continue
        found = sorted(set(_category_names(column).tolist()))
        if len(found) > len(table) / 3:
            words = [text for text in found if pd.isna(pd.to_numeric(text, errors="coerce"))]
            raise InputError(
                f"The confounder {name} has {len(found)} categories among {len(table)} subjects, "
                "too many to adjust for."
                + (f" If it is meant to be numeric, correct: {listing(words)}." if words else "")
            )
        levels.append(found)
    return Coding(list(table), levels)


def refuse_collinear(columns: np.ndarray, coding: Coding, site: np.ndarray) -> None:
    """Raise if confounders repeat each other or the sites."""
    within = columns - pd.DataFrame(columns).groupby(site).transform("mean").to_numpy()
    within /= np.linalg.norm(columns - columns.mean(axis=0), axis=0)
    _, singular, directions = np.linalg.svd(within, full_matrices=False)
    involved = (np.abs(directions[singular < 1e-6]) > 1e-4).any(axis=0)
    names = list(dict.fromkeys(np.array(coding.owners)[involved]))
    if len(names) == 1:
        raise InputError(
            f"The confounder {names[0]} is collinear with the sites, for which the model already "
            "adjusts. Leave it out."
        )
    if names:
        raise InputError(
            f"The confounders {listing(names)} are collinear: within sites, one follows from the "
            "others. Leave one out."
        )


def _as_numbers(column: pd.Series) -> pd.Series:
    """Numbers that arrive as text, as in a NumPy array that also holds words."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column
    numbers = pd.to_numeric(column, errors="coerce")
    return numbers if numbers.count() == column.count() else column


def _is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column.dtype)


def _category_names(column: pd.Series) -> np.ndarray:
    """Codes read as 1 and as 1.0 are one category."""
    return np.array([str(value).removesuffix(".0") for value in column], dtype=str)


def _unnamed(count: int) -> list[str]:
    return [f"confounder_{k}" for k in range(1, count + 1)]

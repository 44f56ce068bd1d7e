"""Match labels, and rows of a table, to subjects."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from shared.errors import DataWarning, InputError, caller_level, listing


def match_labels(values: Any, ids: Sequence[str], name: str) -> np.ndarray:
    """Return one label per subject, none of them missing, and all text or all numbers.

    Parameters
    ----------
    values : array-like, pandas.Series or dict
        A list or array is in the subjects' order. A Series or dict is matched as in `match_rows`.
    ids : sequence of str
        The subjects' ids.
    name : str
        What to call the labels in an error, such as "groups".

    Returns
    -------
    ndarray of shape (subjects,)

    Examples
    --------
    >>> match_labels({"bo": "case", "al": "control"}, ["al", "bo"], "groups").tolist()
    ['control', 'case']
    """
    if isinstance(values, Mapping):
        by_id = {str(key): label for key, label in values.items()}
        # Unlike a Series' index, keys are never row numbers, even for series without names.
        column = pd.Series([by_id[i] for i in ids] if set(ids) <= set(by_id) else dict(values))
    elif np.ndim(values) == 1:
        column = values if isinstance(values, pd.Series) else pd.Series(list(values))
    else:
        given = f"an array of shape {np.shape(values)}" if np.ndim(values) else repr(values)[:60]
        raise InputError(
            f"{name} needs one label for each of the {len(ids)} subjects, not {given}."
        )
    column = match_rows(column, ids, name)
    if (missing := column.isna().to_numpy()).any():
        raise InputError(f"{name} is missing for subject {listing(np.array(ids)[missing])}.")
    labels = column.tolist()
    if len({isinstance(label, str) for label in labels}) > 1:
        raise InputError(f"{name} mixes text and numbers. Use one kind of label.")
    return np.array(labels)


def match_rows(table: Any, ids: Sequence[str], name: str) -> Any:
    """Return the rows of a Series or DataFrame in the subjects' order.

    An index that holds the subjects' ids decides, and may hold other subjects too. `sub-007`,
    `007` and 7 are one id. An index that holds only some of the ids is an error. Rows are taken in
    order if the index merely numbers them, or if the series have no names.

    Parameters
    ----------
    table : pandas.Series or pandas.DataFrame
        One row per subject.
    ids : sequence of str
        The subjects' ids.
    name : str
        What to call the table in an error.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        With one row per id, numbered from 0.

    Examples
    --------
    >>> ages = pd.Series([9, 12], index=["sub-02", "sub-01"])
    >>> match_rows(ages, ["sub-01", "sub-02"], "age").tolist()
    [12, 9]
    """
    rows = _rows_by_id(table.index, list(ids), name)
    if rows is not None:
        table = table.iloc[rows]
    elif len(table) != len(ids):
        raise InputError(
            f"{name} needs one value for each of the {len(ids)} subjects, and has {len(table)}."
        )
    return table.reset_index(drop=True)


def _rows_by_id(index: pd.Index, ids: list[str], name: str) -> list[int] | None:
    """Each subject's row, or None where the rows are to be taken in order."""
    keys = [str(key) for key in index]
    may_count_rows = index.name is None and pd.api.types.is_integer_dtype(index.dtype)
    if keys == ids or (may_count_rows and list(index) == list(range(len(index)))):
        return None
    if ids == [str(number + 1) for number in range(len(ids))]:  # series without names
        if sorted(keys) == sorted(ids):
            _warn_of_order(name, "the series have no names, only the numbers 1, 2, ...")
        return None
    plain_keys, plain_ids = [_plain(key) for key in keys], [_plain(i) for i in ids]
    if set(ids) <= set(keys):
        return _look_up(keys, ids, name)
    distinct = len(set(plain_ids)) == len(set(ids))
    if distinct and set(plain_ids) <= set(plain_keys):
        return _look_up(plain_keys, plain_ids, name)
    known, wanted = (keys, ids) if may_count_rows else (plain_keys, plain_ids)
    found = np.isin(wanted, known)
    if found.any():
        spare = np.array(keys)[~np.isin(known, wanted)]
        raise InputError(
            f"{name} is matched to the subjects by id, and has no entry for "
            f"{listing(np.array(ids)[~found]) or 'some of them'}. Its ids that match no subject "
            f"are: {listing(spare) or 'none'}. Correct them, or pass a list in the subjects' order."
        )
    if not may_count_rows and len(keys) == len(ids):
        reason = f"its ids ({listing(keys, 2)}) are none of the subjects' ({listing(ids, 2)})"
        _warn_of_order(name, reason)
    return None


def _look_up(keys: list[str], ids: list[str], name: str) -> list[int]:
    index = pd.Index(keys)
    if len(twice := index[index.duplicated() & index.isin(ids)].unique()):
        raise InputError(f"{name} lists subject {listing(twice)} more than once.")
    row_of = {key: row for row, key in enumerate(keys)}
    return [row_of[i] for i in ids]


def _plain(key: str) -> str:
    """An id without what spreadsheets and BIDS add or drop."""
    return re.sub(r"^(sub-)?0*(?=.)|\.0$", "", key.strip().casefold())


def _warn_of_order(name: str, reason: str) -> None:
    message = (
        f"{name} is taken in the order given, because {reason}. A list says that this is meant."
    )
    warnings.warn(message, DataWarning, stacklevel=caller_level())

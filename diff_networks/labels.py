"""Labels and sites, checked and numbered."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from shared.errors import InputError, listing

ONE_SITE = "all"


def in_subject_order(table: Any, ids: Sequence[str], name: str) -> Any:
    """A Series or DataFrame with one row per subject. If its index holds their ids, by those."""
    if len(table) != len(ids):
        raise InputError(f"There are {len(ids)} subjects, but {len(table)} rows of {name}.")
    index = table.index.astype(str)
    numbered = list(ids) == [str(k) for k in range(1, len(ids) + 1)]
    if not numbered and set(index) == set(ids) and not isinstance(table.index, pd.RangeIndex):
        table = table.iloc[index.get_indexer(list(ids))]
    return table.reset_index(drop=True)


def per_subject(values: Any, ids: Sequence[str], name: str) -> np.ndarray:
    """One value for each subject, with none missing."""
    if not isinstance(values, pd.Series | dict) and np.ndim(values) != 1:
        raise InputError(f"{name} must hold one value per subject, not shape {np.shape(values)}.")
    column = in_subject_order(pd.Series(values), ids, name)
    missing = np.flatnonzero(column.isna()).tolist()
    if len(missing):
        raise InputError(f"{name} is missing for subject {listing(ids[k] for k in missing)}.")
    return np.array(column.tolist())


def encode_labels(y: Any, ids: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The two classes, sorted, and for each subject 0 or 1."""
    classes, labels = np.unique(per_subject(y, ids, "y"), return_inverse=True)
    if len(classes) != 2:
        raise InputError(
            f"y must have two classes, but has {len(classes)}: {listing(classes)}. "
            "Code the cases as 1 and the controls as 0."
        )
    return classes, labels


def encode_sites(sites: Any, ids: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The sites, sorted, and each subject's position among them."""
    if sites is None:
        return np.array([ONE_SITE]), np.zeros(len(ids), dtype=int)
    names, site = np.unique(per_subject(sites, ids, "sites"), return_inverse=True)
    return names, site


def match_sites(sites: Any, known: np.ndarray, ids: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """Each subject's position among the known sites, or -1; and the names of the new sites."""
    if sites is None:
        if len(known) > 1:
            raise InputError(
                f"The model has several sites ({listing(known)}), so it needs each subject's: "
                "pass sites=. A new site may have any other name."
            )
        return np.zeros(len(ids), dtype=int), []
    given = per_subject(sites, ids, "sites").tolist()
    position = {name: m for m, name in enumerate(known.tolist())}
    position |= {str(name): m for name, m in position.items()}
    site = np.array([position.get(name, position.get(str(name), -1)) for name in given])
    return site, sorted({str(name) for name, m in zip(given, site, strict=True) if m < 0})


def class_names(classes: np.ndarray) -> tuple[str, str]:
    """What to call the first and the second class."""
    if classes.tolist() == [0, 1]:
        return "controls", "cases"
    return f"group {classes[0]}", f"group {classes[1]}"


def check_group_sizes(
    sizes: np.ndarray, sites: np.ndarray, classes: np.ndarray, fewest: int, reason: str
) -> None:
    """Raise if a site lacks a class, or has fewer than `fewest` subjects of one."""
    names = class_names(classes)
    absent = [f"site {sites[m]} has no {names[k]}" for m, k in np.argwhere(sizes == 0)]
    if absent:
        raise InputError(
            f"Groups are compared within each site, but {listing(absent)}. Leave such a site out, "
            "or merge it with another."
        )
    small = [
        f"site {sites[m]} has {sizes[m, k]} {names[k]}" for m, k in np.argwhere(sizes < fewest)
    ]
    if small:
        raise InputError(
            f"The groups are too small for {reason}, which needs {fewest} subjects of each class "
            f"at each site: {listing(small)}. Use fewer folds, or merge or leave out small sites."
        )

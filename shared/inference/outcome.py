"""The outcome of a test: a number, or groups."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from shared.errors import DataWarning, InputError, caller_level, listing
from shared.inference.confounders import MISSING_CODES

# Up to this many whole numbers may be the codes of groups; more than this may be a score.
MOST_CODES = 5


def code_outcome(
    labels: np.ndarray, kind: str, ids: tuple[str, ...], name: str
) -> tuple[np.ndarray | None, np.ndarray]:
    """The groups and their indicators, or None and the centred number."""
    found = np.unique(labels)
    if len(found) < 2:
        raise InputError(f"{name} is the same for all subjects, so there is nothing to test.")
    numbers = pd.to_numeric(pd.Series(labels), errors="coerce").to_numpy(dtype=float)
    is_text = labels.dtype.kind not in "iuf"
    if kind == "groups" or (kind == "auto" and (is_text or len(found) == 2)):
        warn_if_continuous(labels, name)
        return found, (labels[:, None] == found).astype(float)
    if (unusable := ~np.isfinite(numbers) | np.isin(numbers, MISSING_CODES)).any():
        raise InputError(
            f"{name} is not a number for subject {listing(np.array(ids)[unusable])}: it is "
            f"{listing(np.unique(labels[unusable]))}. Correct it, or leave those subjects out."
        )
    if kind == "auto" and len(found) <= MOST_CODES and (numbers % 1 == 0).all():
        warnings.warn(
            f"{name} has only the values {listing(found)}, and is tested as a number, for a trend. "
            'If they are codes of groups, set the outcome\'s type to "groups".',
            DataWarning,
            stacklevel=caller_level(),
        )
    return None, (numbers - numbers.mean())[:, None]


def reference_first(
    groups: np.ndarray | None, outcome: np.ndarray, reference: Any, name: str
) -> tuple[np.ndarray, np.ndarray]:
    if groups is None:
        raise InputError(f"{name} is tested as a number, so it has no reference group.")
    other = [str(group).removesuffix(".0") != str(reference).removesuffix(".0") for group in groups]
    if all(other):
        raise InputError(f"The reference {reference!r} is no group of {name}: {listing(groups)}.")
    order = np.argsort(other, kind="stable")
    return groups[order], outcome[:, order]


def warn_if_continuous(labels: np.ndarray, name: str) -> None:
    """Warn if labels that are taken as groups look like a score."""
    numbers = pd.to_numeric(pd.Series(labels), errors="coerce")
    count = numbers.nunique()
    fractional = count > 2 and (numbers % 1 != 0).any()
    if numbers.notna().all() and (count > MOST_CODES or fractional):
        warnings.warn(
            f"{name} looks continuous: it has {count} different numbers, and each is taken as a "
            "group. To test it as a number, use `jointconn associate` (NetworkAssociation).",
            DataWarning,
            stacklevel=caller_level(),
        )


def refuse_lone_members(labels: np.ndarray, person: np.ndarray, name: str) -> None:
    sizes = pd.Series(person).groupby(labels).nunique()
    if (sizes < 2).any():
        raise InputError(
            f"There are too few subjects: {name} has only one in group "
            f"{listing(sizes.index[sizes < 2])}. Leave such groups out or merge them. If {name} "
            "is a score, test it as a number with `jointconn associate`."
        )

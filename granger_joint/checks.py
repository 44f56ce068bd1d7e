"""Checks of a joint model's settings and data, made before any long computation."""

import warnings
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from granger_joint.moments import Moments
from granger_joint.penalties import Penalty
from granger_joint.solver.admm import STORED_STATES_BYTES
from shared.checks import is_number
from shared.errors import DataWarning, InputError, listing
from shared.series import Cohort
from shared.series.limits import check_order, require_memory
from shared.series.rank import rank_deficient

_CHOICES: dict[str, tuple[Any, ...]] = {
    "q": (1, 0.5),
    "weights": ("adaptive", "uniform"),
    "standardize": (True, False),
    "selection": ("search", "ebic"),
    "noise": ("diagonal", "full"),
    "solver": ("admm", "paper"),
}


def check_settings(settings: Mapping[str, Any], penalty: Penalty) -> None:
    """Raise `InputError` for the first setting that makes no sense."""
    for name, choices in _CHOICES.items():
        if np.ndim(settings[name]) or settings[name] not in choices:
            options = " or ".join(map(repr, choices))
            raise InputError(f"{name} must be {options}, not {settings[name]!r}.")
    order = settings["order"]
    if not (isinstance(order, str) and order == "auto"):
        if not (is_number(order, Integral) and order >= 1):
            raise InputError(f'order must be a whole number from 1 up, or "auto", not {order!r}.')
        check_order(order)
    for name in (*penalty.names, "gamma"):
        value = settings[name]
        if value is not None and not (is_number(value) and value >= 0):
            raise InputError(f"{name} must be a number from 0 up, or None, not {value!r}.")
    if not (is_number(settings["tol"]) and settings["tol"] > 0):
        raise InputError(f"tol must be a positive number, not {settings['tol']!r}.")
    if not (is_number(settings["max_iter"], Integral) and settings["max_iter"] >= 1):
        raise InputError(
            f"max_iter must be a whole number from 1 up, not {settings['max_iter']!r}."
        )


def labels_by_subject(groups: Any, ids: Sequence[str]) -> list[Any]:
    """Return one label per subject. A dict, or a Series indexed by the ids, is matched by id."""
    # Unnamed series are called "1", "2", ...: a Series' row numbers must not be taken for those.
    named = list(ids) != [str(number + 1) for number in range(len(ids))]
    if isinstance(groups, pd.Series) and named and set(map(str, groups.index)) >= set(ids):
        groups = groups.to_dict()
    if isinstance(groups, Mapping):
        by_id = {str(key): label for key, label in groups.items()}
        labels = [by_id.get(name) for name in ids]
    elif np.ndim(groups) != 1 or len(groups) != len(ids):
        given = f"{len(groups)} labels" if np.ndim(groups) == 1 else repr(groups)[:60]
        raise InputError(f"groups needs one label for each of the {len(ids)} series, not {given}.")
    else:
        labels = list(groups)
    missing = [name for name, label in zip(ids, labels, strict=True) if pd.isna(label)]
    if missing:
        raise InputError(f"groups has no label for subject {listing(missing)}.")
    return labels


def assign_models(groups: Any, ids: Sequence[str]) -> tuple[np.ndarray | None, np.ndarray]:
    """Return the sorted group labels (None without groups) and each subject's model."""
    if groups is None:
        return None, np.arange(len(ids))
    labels = labels_by_subject(groups, ids)
    if len({isinstance(label, str) for label in labels}) > 1:
        raise InputError("groups mixes text and numbers. Use one kind of label.")
    names, membership = np.unique(np.array(labels), return_inverse=True)
    return names, membership


def check_memory(subjects: int, models: int, order: int, n: int, penalty: Penalty) -> None:
    """Refuse a fit whose arrays cannot fit in memory."""
    gram, coefficients, duals = (order * n) ** 2, order * n * n, penalty.dual_blocks(models)
    numbers = subjects * (gram + coefficients + n * n) + models * (11 * gram + 25 * coefficients)
    state = 8 * (2 * models + duals) * coefficients
    stored = min(120 * state, 3 * STORED_STATES_BYTES)
    needed = 8 * (numbers + 9 * duals * n * n) + 8 * state + stored
    require_memory(needed, f"A fit of {models:,} models of order {order} on {n:,} regions")


def check_samples(moments: Moments, names: Sequence[str], full_covariance: bool) -> None:
    """Check that each model, which is a subject or a pooled group, has enough to be fitted on."""
    _, order, n, _ = moments.shape
    if n < 2:
        raise InputError("A Granger network needs at least two regions, and there is one.")
    needed = n * (order + 1) + 1 if full_covariance else 2 * order + 2
    for name, count in zip(names, moments.n_samples, strict=True):
        if count < needed:
            setting = (
                f'noise="full" on {n} regions at order {order}'
                if full_covariance
                else f"order {order}"
            )
            remedy = 'use noise="diagonal"' if full_covariance else "lower the order"
            raise InputError(
                f"{name} has {count} scans with {order} before them in the same run, and "
                f"{setting} needs {needed}. Pool subjects into groups, or {remedy}."
            )


def check_variation(moments: Moments, ids: Sequence[str], regions: Sequence[str]) -> None:
    """Check that every subject's regions vary over the scans that the lags can use."""
    sets, order, n, _ = moments.shape
    past = np.diagonal(moments.gram, axis1=1, axis2=2).reshape(sets, order, n).min(axis=1)
    least = np.minimum(past, np.diagonal(moments.outer, axis1=1, axis2=2))
    for subject, region in np.argwhere(~((least > 0) & np.isfinite(least)))[:1]:
        raise InputError(
            f"Region {regions[region]} of subject {ids[subject]} does not vary over the scans that "
            f"order {order} can use, or its values are too small or too large to square."
        )


def warn_if_band_passed(cohort: Cohort) -> None:
    """Warn once about runs with far fewer independent signals than regions."""
    deficient = rank_deficient(cohort)
    if deficient:
        ranks = [rank for _, rank in deficient]
        warnings.warn(
            f"{len(deficient)} of {len(cohort)} subjects look band-passed (effective rank about "
            f"{int(np.median(ranks))} of {len(cohort.regions)} regions; "
            f"{listing([name for name, _ in deficient])}). Filtering mixes past and future scans "
            "and makes each scan nearly predictable from the others, so Granger edges and their "
            "directions are not trustworthy and there will be too many. Use unfiltered series.",
            DataWarning,
            stacklevel=3,
        )

"""Checks of a joint model's settings and data, made before any long computation."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from granger_joint.moments import Moments
from granger_joint.penalties import Penalty
from granger_joint.solver.admm import STORED_STATES_BYTES
from shared import checks
from shared.checks import choice, count, flag, number, optional
from shared.errors import InputError
from shared.inference.labels import match_labels
from shared.memory import require_memory
from shared.series import Cohort

MAX_ORDER = 100  # far beyond any use on scans: a larger one is a typing error
ORDER = count(1) | choice("auto")
NON_NEGATIVE = optional(number(least=0))
_RULES = {
    "order": ORDER,
    "q": choice(1, 0.5),
    "weights": choice("adaptive", "uniform"),
    "standardize": flag,
    "selection": choice("search", "ebic", "always_search"),
    "noise": choice("diagonal", "full"),
    "gamma": NON_NEGATIVE,
    "solver": choice("admm", "paper"),
    "tol": number(above=0),
    "max_iter": count(1),
    "support": flag,
}


def check_settings(settings: Mapping[str, Any], penalty: Penalty) -> None:
    """Raise `InputError` for the first setting that makes no sense."""
    checks.check_settings(settings, _RULES | dict.fromkeys(penalty.names, NON_NEGATIVE))
    check_order_limit(settings["order"])


def check_order_limit(order: int | str) -> None:
    """Refuse an order past the limit."""
    if not isinstance(order, str) and order > MAX_ORDER:
        raise InputError(f"The order is {order:,}, and the limit is {MAX_ORDER}.")


def assign_models(groups: Any, ids: Sequence[str]) -> tuple[np.ndarray | None, np.ndarray]:
    """Return the sorted group labels (None without groups) and each subject's model."""
    if groups is None:
        return None, np.arange(len(ids))
    return np.unique(match_labels(groups, ids, "groups"), return_inverse=True)


def check_memory(subjects: int, models: int, order: int, n: int, penalty: Penalty) -> None:
    """Refuse a fit whose arrays cannot fit in memory."""
    # The multiples count the arrays that the solver and the search hold at once.
    gram, coefficients, duals = (order * n) ** 2, order * n * n, penalty.dual_blocks(models)
    numbers = subjects * (gram + coefficients + n * n) + models * (11 * gram + 25 * coefficients)
    state = 8 * (2 * models + duals) * coefficients
    stored = min(120 * state, 3 * STORED_STATES_BYTES)
    needed = 8 * (numbers + 9 * duals * n * n) + 8 * state + stored
    require_memory(needed, f"A fit of {models:,} models of order {order} on {n:,} regions")


def check_samples(moments: Moments, names: Sequence[str], full_covariance: bool) -> None:
    """Check that each model, which is a subject or a pooled group, has enough to be fitted on."""
    _, order, n, _ = moments.shape
    checks.check_two_regions(n)
    needed, setting, remedy = 2 * order + 2, f"order {order}", "lower the order"
    if full_covariance:
        needed = n * (order + 1) + 1
        setting, remedy = f'noise="full" on {n} regions at {setting}', 'use noise="diagonal"'
    for name, scans in zip(names, moments.n_samples, strict=True):
        if scans < needed:
            raise InputError(
                f"{name} has {scans} scans with {order} before them in the same run, and "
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
    checks.warn_if_band_passed(
        cohort,
        "Filtering mixes past and future scans and makes each scan nearly predictable from the "
        "others, so Granger edges, their directions and their p-values are not trustworthy. "
        "Use unfiltered series.",
    )

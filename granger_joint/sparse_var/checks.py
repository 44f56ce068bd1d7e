"""Checks of SparseVAR's settings and data, made before any long computation."""

import warnings
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from granger_joint.moments import Moments
from granger_joint.sparse_var.blocks import has_least_squares
from shared.checks import is_number
from shared.errors import DataWarning, InputError, listing
from shared.series import Cohort
from shared.series.limits import check_order, require_memory
from shared.series.rank import rank_deficient

METHODS = {
    "group_lasso": "group lasso",
    "lasso": "lasso",
    "ridge_test": "ridge regression with simultaneous tests",
    "granger": "complete Granger causality",
}


def check_settings(settings: Mapping[str, Any]) -> None:
    """Raise `InputError` for the first setting that makes no sense."""
    method, order = settings["method"], settings["order"]
    if method not in tuple(METHODS):
        raise InputError(f"method must be one of {listing(METHODS)}, not {method!r}.")
    if not (isinstance(order, str) and order == "auto"):
        if not (is_number(order, Integral) and order >= 1):
            raise InputError(f'order must be a whole number from 1 up, or "auto", not {order!r}.')
        check_order(order)
    if not (is_number(folds := settings["folds"], Integral) and folds >= 2):
        raise InputError(f"folds must be a whole number from 2 up, not {folds!r}.")
    for name in ("lam", "threshold"):
        if (value := settings[name]) is not None and not (is_number(value) and value >= 0):
            raise InputError(f"{name} must be None or a number from 0 up, not {value!r}.")
    for name in ("level", "tol"):
        if not (is_number(value := settings[name]) and 0 < value < 1):
            raise InputError(f"{name} must lie between 0 and 1, not {value!r}.")
    for name in ("standardize", "penalize_self", "refit"):
        if settings[name] not in (True, False):
            raise InputError(f"{name} must be True or False, not {settings[name]!r}.")
    if method == "granger" and settings["lam"]:
        raise InputError('method="granger" has no penalty: leave lam as None.')
    if method != "granger" and settings["threshold"] is not None:
        raise InputError('threshold applies to method="granger" only.')


def check_size(cohort: Cohort, order: int, folds: int) -> None:
    """Check that the one series has enough scans and regions, and that the fit fits in memory."""
    n_regions = len(cohort.regions)
    if n_regions < 2:
        raise InputError("A network needs at least two regions.")
    rows = sum(max(len(segment) - order, 0) for segment in cohort[0].segments)
    if rows < (needed := max(folds, 2 * order + 2)):
        raise InputError(
            f"At order {order} only {rows} scans have a full past, and {folds} folds need "
            f"{needed}. Use a lower order, fewer folds or a longer series."
        )
    size = 8 * (folds + 16) * (order * n_regions) ** 2
    require_memory(size, f"A fit of {n_regions} regions at order {order}")


def warn_if_band_passed(cohort: Cohort) -> None:
    """Warn if the series has far fewer independent signals than regions."""
    for _, rank in rank_deficient(cohort):
        warnings.warn(
            f"The series has only {rank} independent signals, so it looks band-passed. A filter "
            "makes the past predict the present whatever the brain does, and the edges and "
            "p-values will reflect that. Use unfiltered series.",
            DataWarning,
            stacklevel=3,
        )


def require_least_squares(moments: Moments, what: str) -> None:
    """Refuse `what` unless the moments determine an unpenalised fit."""
    if not has_least_squares(moments):
        raise InputError(
            f"{what} needs least squares, which {moments.n_samples[0]} scans do not determine for "
            f"{moments.gram.shape[1]} lagged regions (too few scans, or collinear regions). Use a "
            'lower order, fewer regions, or method="group_lasso" with lam=None.'
        )

"""Checks of SparseVAR's settings and data, made before any long computation."""

from collections.abc import Mapping
from typing import Any

from granger_joint.checks import NON_NEGATIVE, ORDER, check_order_limit
from granger_joint.moments import Moments
from granger_joint.sparse_var.blocks import has_least_squares
from shared import checks
from shared.errors import InputError
from shared.memory import require_memory
from shared.series import Cohort

METHODS = {
    "group_lasso": "group lasso",
    "lasso": "lasso",
    "ridge_test": "ridge regression with simultaneous tests",
    "granger": "complete Granger causality",
}
_RULES = {
    "method": checks.choice(*METHODS),
    "order": ORDER,
    "folds": checks.count(2),
    **dict.fromkeys(("lam", "threshold"), NON_NEGATIVE),
    **dict.fromkeys(("level", "tol"), checks.probability),
    **dict.fromkeys(("standardize", "penalize_self", "refit"), checks.flag),
}


def check_settings(settings: Mapping[str, Any]) -> None:
    """Raise `InputError` for the first setting that makes no sense."""
    checks.check_settings(settings, _RULES)
    check_order_limit(settings["order"])
    method = settings["method"]
    if method == "granger" and settings["lam"]:
        raise InputError('method="granger" has no penalty: leave lam as None.')
    if method != "granger" and settings["threshold"] is not None:
        raise InputError('threshold applies to method="granger" only.')


def check_size(cohort: Cohort, order: int, folds: int) -> None:
    """Check that the one series has enough scans and regions, and that the fit fits in memory."""
    n_regions = len(cohort.regions)
    checks.check_two_regions(n_regions)
    rows = sum(max(len(segment) - order, 0) for segment in cohort[0].segments)
    if rows < (needed := max(folds, 2 * order + 2)):
        raise InputError(
            f"At order {order} only {rows} scans have a full past, and {folds} folds need "
            f"{needed}. Use a lower order, fewer folds or a longer series."
        )
    size = 8 * (folds + 16) * (order * n_regions) ** 2
    require_memory(size, f"A fit of {n_regions} regions at order {order}")


def require_least_squares(moments: Moments, what: str) -> None:
    """Refuse `what` unless the moments determine an unpenalised fit."""
    if not has_least_squares(moments):
        raise InputError(
            f"{what} needs least squares, which {moments.n_samples[0]} scans do not determine for "
            f"{moments.gram.shape[1]} lagged regions (too few scans, or collinear regions). Use a "
            'lower order, fewer regions, or method="group_lasso" with lam=None.'
        )

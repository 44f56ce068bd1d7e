"""What the tests and the bootstrap ask of their input, and the refits that they share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.base import clone

from granger_joint import checks
from granger_joint.estimators.joint import JointGrangerNet
from granger_joint.moments import Moments, lagged_moments
from granger_joint.sparse_var.selection import pooled_order
from shared.errors import ConvergenceWarning, DataWarning, InputError, listing
from shared.series import Cohort, as_cohort
from shared.series.limits import check_order, require_memory


def check_count(name: str, value: Any, least: int = 1) -> None:
    """Refuse anything but a whole number from `least` up."""
    if not isinstance(value, Integral) or isinstance(value, bool) or value < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r}.")


def check_level(level: Any) -> None:
    """Refuse anything but a probability."""
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise InputError(f"level must lie between 0 and 1, not {level!r}.")


def quiet_copy(estimator: Any) -> JointGrangerNet:
    """An unfitted copy of a joint estimator, to be fitted many times inside parallel tasks."""
    if not isinstance(estimator, JointGrangerNet):
        raise InputError(
            "estimator must be a CommonGrangerNet(), DifferentialGrangerNet() or "
            f"FusedGrangerNet(), not {estimator!r}."
        )
    checks.check_settings(estimator.get_params(), estimator.penalty)
    return clone(estimator).set_params(verbose=False, n_jobs=1)


def subject_moments(series_list: Any, order: int | str) -> tuple[Cohort, Moments]:
    """The cohort and each subject's moments. No group label has a say, even in an "auto" order."""
    automatic = isinstance(order, str) and order == "auto"
    if not automatic:
        check_count("order", order)
    lags = 1 if automatic else int(order)
    check_order(lags)
    cohort = as_cohort(series_list, min_length=lags + 2)
    if len(cohort.regions) < 2:
        raise InputError("A Granger network needs at least two regions, and there is one.")
    checks.warn_if_band_passed(cohort)
    subjects = [subject.segments for subject in cohort]
    if automatic:
        lags = pooled_order(subjects)
    size = 3 * 8 * len(cohort) * ((lags + 1) * len(cohort.regions)) ** 2
    require_memory(size, f"Resampling {len(cohort):,} subjects at order {lags}")
    moments = lagged_moments(subjects, lags)
    checks.check_variation(moments, cohort.ids, cohort.regions)
    return cohort, moments


def two_groups(groups: Any, cohort: Cohort) -> tuple[list[str], np.ndarray]:
    """The two sorted labels, and 0 or 1 for each subject."""
    labels, membership = checks.assign_models(groups, cohort.ids)
    names = [] if labels is None else [str(label) for label in labels]
    if len(names) != 2:
        raise InputError(f"The test compares two groups, and groups has: {listing(names) or None}.")
    for name, size in zip(names, np.bincount(membership), strict=True):
        if size < 2:
            raise InputError(f"Group {name} has one subject. A test over subjects needs more.")
    return names, membership


@contextmanager
def refitting() -> Iterator[None]:
    """Silence what a fit to resampled data says; `warn_unconverged` sums it up once."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


def warn_unconverged(failed: int, total: int, what: str) -> None:
    """Warn if some of the refits did not converge."""
    if failed:
        message = f"The fit did not converge in {failed} of {total} {what}. Raise max_iter."
        warnings.warn(message, ConvergenceWarning, stacklevel=4)

"""What the tests and the bootstrap ask of their input, and the refits that they share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from granger_joint import checks
from granger_joint.estimators.joint import JointGrangerNet
from granger_joint.moments import Moments, lagged_moments
from granger_joint.sparse_var.selection import pooled_order
from shared.checks import check_settings, check_two_regions, count, probability
from shared.errors import ConvergenceWarning, DataWarning, InputError, caller_level
from shared.inference import Design, make_design, match_labels
from shared.memory import require_memory
from shared.series import Cohort, as_cohort


def check_test_settings(
    n_permutations: Any, level: Any, random_state: Any = 0, n_jobs: Any = None
) -> None:
    """Refuse settings of a permutation test that make no sense."""
    values = {"n_permutations": n_permutations, "level": level}
    values |= {"random_state": random_state, "n_jobs": n_jobs}
    check_settings(values, {"n_permutations": count(1), "level": probability})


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
    checks.ORDER.check("order", order)
    checks.check_order_limit(order)
    automatic = isinstance(order, str)
    lags = 1 if automatic else int(order)
    cohort = as_cohort(series_list, min_length=lags + 2)
    check_two_regions(len(cohort.regions))
    checks.warn_if_band_passed(cohort)
    subjects = [subject.segments for subject in cohort]
    if automatic:
        lags = pooled_order(subjects)
    size = 3 * 8 * len(cohort) * ((lags + 1) * len(cohort.regions)) ** 2
    require_memory(size, f"Resampling {len(cohort):,} subjects at order {lags}")
    moments = lagged_moments(subjects, lags)
    checks.check_variation(moments, cohort.ids, cohort.regions)
    return cohort, moments


def group_design(cohort: Cohort, groups: Any, sites: Any, strata: Any, confounders: Any) -> Design:
    """The checked design of a test between groups. `strata` is another name for `sites`."""
    if groups is None:
        raise InputError("The test compares two groups or more. Give each subject's in groups.")
    if strata is not None:
        if sites is not None:
            raise InputError("strata is another name for sites. Give only one of them.")
        sites = match_labels(strata, cohort.ids, "strata")
    scans = [subject.n_scans for subject in cohort]
    return make_design(
        cohort.ids, groups, sites, confounders, n_scans=scans, kind="groups", name="groups"
    )


def group_sizes(design: Design) -> tuple[list[str], list[int]]:
    """The sorted labels, and the number of subjects with each."""
    labels, sizes = np.unique(design.y, return_counts=True)
    return [str(label) for label in labels], sizes.tolist()


def within_sets(design: Design, sets: np.ndarray) -> Design:
    """The design, with subjects exchanged only within these sets."""
    numbered = np.unique(sets, return_inverse=True)[1]
    return replace(design, exchange=replace(design.exchange, site=numbered))


def warn_if_too_few_permutations(design: Design, level: float, n_permutations: int) -> None:
    """Say so if no difference, however large, could be significant. The estimates still hold."""
    try:
        design.check_level(level, n_permutations)
    except InputError as error:
        warnings.warn(str(error), DataWarning, stacklevel=caller_level())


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
        warnings.warn(message, ConvergenceWarning, stacklevel=caller_level())

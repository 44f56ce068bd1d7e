"""Whitening that pools subjects: by site, or as in the paper by site and group."""

from dataclasses import replace

import numpy as np

from diff_networks.features.whitening import temporal_whitener
from shared.errors import InputError
from shared.series import Cohort

_REMEDY = 'whitening="subject" has no such limit.'


def fit_whiteners(cohort: Cohort, pool: np.ndarray) -> list[np.ndarray]:
    """One whitening matrix for each value 0, 1, ... of `pool`."""
    whiteners = []
    for value in range(pool.max() + 1):
        members = cohort.take(np.flatnonzero(pool == value))
        _require_one_run(members, members[0].n_scans)
        whiteners.append(temporal_whitener([subject.segments[0] for subject in members]))
    return whiteners


def apply_whiteners(cohort: Cohort, pool: np.ndarray, whiteners: list[np.ndarray]) -> Cohort:
    """Whiten each subject by the matrix of its pool; -1 stands for a site that has none."""
    subjects = []
    for k, (subject, value) in enumerate(zip(cohort, pool, strict=True)):
        if value < 0:
            raise InputError(
                f"Subject {subject.id} is from a site with no whitening matrix. {_REMEDY}"
            )
        _require_one_run(cohort.take([k]), len(whiteners[value]))
        subjects.append(replace(subject, segments=(whiteners[value] @ subject.segments[0],)))
    return replace(cohort, subjects=tuple(subjects))


def _require_one_run(cohort: Cohort, n_scans: int) -> None:
    for subject in cohort:
        if len(subject.segments) > 1 or subject.n_scans != n_scans:
            raise InputError(
                f"Pooled whitening needs one unbroken run of {n_scans} scans from each subject of "
                f"a site, but subject {subject.id} has {subject.n_scans} scans in "
                f"{len(subject.segments)} piece(s). {_REMEDY}"
            )

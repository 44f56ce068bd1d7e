"""Remove the correlation between scans, which all regions share in the matrix normal model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shared.errors import InputError
from shared.series import Cohort

# A guard, not a tuned value: nearer to 1, the first scan of a segment would count for nothing.
LARGEST_AUTOCORRELATION = 0.95
_REMEDY = 'whitening="subject" has no such limit.'


def whiten_alone(segments: Sequence[np.ndarray]) -> np.ndarray:
    """Stack one subject's segments after removing one AR(1) process, fitted to all its regions.

    It needs no labels and no other subject, and no lag spans two segments.
    """
    sd = np.sqrt(sum((segment**2).sum(axis=0) for segment in segments))
    scaled = [segment / sd for segment in segments]
    lagged = sum(np.vdot(segment[1:], segment[:-1]) for segment in scaled)
    energy = sum(np.sum(segment[1:] ** 2) + np.sum(segment[:-1] ** 2) for segment in scaled) / 2
    rho = np.clip(lagged / (energy or 1.0), -LARGEST_AUTOCORRELATION, LARGEST_AUTOCORRELATION)
    parts = []
    for segment in scaled:
        parts += [np.sqrt(1 - rho**2) * segment[:1], segment[1:] - rho * segment[:-1]]
    return np.concatenate(parts)


def temporal_whitener(series: Sequence[np.ndarray]) -> np.ndarray:
    """T^(-1/2), where T is the scan-by-scan covariance pooled over subjects and regions.

    The series are centred and of one length. Directions in time that they do not hold, such as
    the mean and filtered frequencies, stay empty.
    """
    scaled = np.hstack([scans / np.linalg.norm(scans, axis=0) for scans in series])
    eigenvalues, vectors = np.linalg.eigh(scaled @ scaled.T)
    held = eigenvalues > 1e-4 * eigenvalues.mean()
    return (vectors[:, held] / np.sqrt(eigenvalues[held])) @ vectors[:, held].T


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

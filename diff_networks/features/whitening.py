"""Remove the correlation between scans, which all regions share in the matrix normal model."""

from collections.abc import Sequence

import numpy as np

LARGEST_AUTOCORRELATION = 0.95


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

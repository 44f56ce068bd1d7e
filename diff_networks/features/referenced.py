"""Measures that compare each subject's matrix with a reference from all subjects, labels unseen."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from diff_networks.features.matrices import edge_values, fisher_partial, matrix_function
from shared.parallel.threads import thread_map

# Keeps the reference invertible when the runs are band-passed or shorter than the atlas is large.
SMALLEST_SHRINKAGE = 0.01


class Referenced(NamedTuple):
    """From (subjects, n, n) matrices: the reference, and then the (subjects, edges) values.

    The reference takes the matrices one by one, so they need not all be in memory.
    """

    reference: Callable[[Collection[np.ndarray]], np.ndarray]
    project: Callable[[np.ndarray, np.ndarray], np.ndarray]
    # Whether each site gets a reference of its own, shrunk towards the cohort's.
    by_site: bool = False


def shrunk_mean(
    correlations: Collection[np.ndarray], target: np.ndarray | None = None
) -> np.ndarray:
    """The mean, moved towards `target` (the identity) by the share of the gap that is noise."""
    total, squares = np.zeros(()), 0.0
    for own in correlations:
        total = total + own
        squares += np.vdot(own, own)
    mean = total / len(correlations)
    target = np.eye(len(mean)) if target is None else target
    scatter = squares / len(correlations) - np.vdot(mean, mean)
    noise = scatter / len(correlations) / max(np.sum((mean - target) ** 2), 1e-300)
    shrinkage = np.clip(noise, SMALLEST_SHRINKAGE, 1.0)
    return (1 - shrinkage) * mean + shrinkage * target


def _debiased(correlations: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """One Newton step from the reference's partial correlations towards each subject's.

    The step is the correlation that is left between two regions once each is regressed on the
    others with the reference's coefficients. It needs no inverse of a single run, and so no heavy
    shrinkage, which would let indirect connections through.
    """
    precision = np.linalg.inv(reference)
    left = np.array(
        thread_map(lambda own: fisher_partial(precision @ own @ precision), correlations)
    )
    return 2 * fisher_partial(precision) - left


def _log_euclidean_mean(correlations: Collection[np.ndarray]) -> np.ndarray:
    logs = sum(matrix_function(own, np.log) for own in correlations)
    return matrix_function(np.asarray(logs) / len(correlations), np.exp)


def _tangent(correlations: np.ndarray, reference: np.ndarray) -> np.ndarray:
    root = matrix_function(reference, lambda eigenvalues: eigenvalues**-0.5)
    return np.array(
        thread_map(
            lambda own: edge_values(matrix_function(root @ own @ root, np.log)), correlations
        )
    )


def _centred_tangent(correlations: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The logarithm of each subject's matrix, whitened by the reference and moved halfway to it.

    The shrinkage is the same for all and its target is the mean, so a short run is only noisier.
    Ledoit and Wolf's pulls a short run further towards the identity, which shifts its edges.
    """
    root = matrix_function(reference, lambda eigenvalues: eigenvalues**-0.5)
    identity = np.eye(len(root))

    def project(own: np.ndarray) -> np.ndarray:
        return edge_values(matrix_function((root @ own @ root + identity) / 2, np.log))

    return np.array(thread_map(project, correlations))


REFERENCED = {
    "debiased": Referenced(shrunk_mean, _debiased, by_site=True),
    "tangent": Referenced(_log_euclidean_mean, _tangent),
    "centred_tangent": Referenced(shrunk_mean, _centred_tangent, by_site=True),
}

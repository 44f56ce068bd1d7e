"""Measures that compare each subject's matrix with a reference from all subjects, labels unseen."""

from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

import numpy as np

from diff_networks.features.matrices import edge_values, fisher_partial, matrix_function
from shared.parallel.threads import thread_map

# Keeps the reference invertible when the runs are band-passed or shorter than the atlas is large.
SMALLEST_SHRINKAGE = 0.01
# On ADHD-200, 0.15 and 0.3 found more planted edges than 0.5, and halved runs biased them no more.
TANGENT_SHRINKAGE = 0.25

Projection = Callable[[np.ndarray], np.ndarray]


class Referenced(NamedTuple):
    """How subjects' (n, n) matrices give a reference, and how each is then compared with it.

    Both steps take the matrices one by one, so they need not all be in memory.
    """

    reference: Callable[[Collection[np.ndarray]], np.ndarray]
    # From the reference to a function from one subject's matrix to its edges.
    projection: Callable[[np.ndarray], Projection]
    # Whether each site gets a reference of its own, shrunk towards the cohort's.
    by_site: bool = False

    def project(self, matrices: np.ndarray, reference: np.ndarray) -> np.ndarray:
        """The (subjects, edges) values of (subjects, n, n) matrices."""
        return np.array(thread_map(self.projection(reference), matrices))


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


def _debiased(reference: np.ndarray) -> Projection:
    """One Newton step from the reference's partial correlations towards each subject's.

    The step is the correlation that is left between two regions once each is regressed on the
    others with the reference's coefficients. It needs no inverse of a single run, and so no heavy
    shrinkage, which would let indirect connections through.
    """
    precision = np.linalg.inv(reference)
    return partial(_newton_step, precision, fisher_partial(precision))


def _newton_step(precision: np.ndarray, start: np.ndarray, own: np.ndarray) -> np.ndarray:
    return 2 * start - fisher_partial(precision @ own @ precision)


def _log_euclidean_mean(correlations: Collection[np.ndarray]) -> np.ndarray:
    logs = sum(matrix_function(own, np.log) for own in correlations)
    return matrix_function(np.asarray(logs) / len(correlations), np.exp)


def _tangent(reference: np.ndarray, shrinkage: float = 0.0) -> Projection:
    """The logarithm of each subject's matrix, whitened by the reference and shrunk towards it."""
    root = matrix_function(reference, lambda eigenvalues: eigenvalues**-0.5)
    return partial(_whitened_log, root, shrinkage)


def _whitened_log(root: np.ndarray, shrinkage: float, own: np.ndarray) -> np.ndarray:
    def shrunk_log(eigenvalues: np.ndarray) -> np.ndarray:
        return np.log((1 - shrinkage) * eigenvalues + shrinkage)

    return edge_values(matrix_function(root @ own @ root, shrunk_log))


REFERENCED = {
    "debiased": Referenced(shrunk_mean, _debiased, by_site=True),
    "tangent": Referenced(_log_euclidean_mean, _tangent),
    # The shrinkage is the same for all and its target is the mean, so a short run is only noisier.
    # Ledoit and Wolf's pulls a short run further towards the identity, which shifts its edges.
    "centred_tangent": Referenced(
        shrunk_mean, partial(_tangent, shrinkage=TANGENT_SHRINKAGE), by_site=True
    ),
}

"""FGN: the models share some edges with equal coefficients, and have others of their own."""

from functools import cache

import numpy as np

from granger_joint.penalties.base import Penalty, Scratch, by_edge
from shared.kernels.fusion import fuse, pair_distances, snap, tie_labels
from shared.kernels.jit import kernel
from shared.kernels.thresholding import group_norms

# The most sweeps of the dual ascent. From a warm start it needs one or two, so these rarely bind.
SWEEPS, FINAL_SWEEPS = 20, 500
SNAP = 10.0  # blocks this many times the accuracy apart count as tied


class FusedPenalty(Penalty):
    """`lam1 * sum_ijk w_ijk |B_ijk|^q + lam2 * sum_ij sum_(k<l) u_ijkl |B_ijk - B_ijl|^q`."""

    names = ("lam1", "lam2")
    compares_models = True

    def pairs(self, models: int) -> np.ndarray:
        """Return the pairs of models that are fused, `(pairs, 2)`."""
        return _all_pairs(models)

    def sizes(self, x: np.ndarray) -> list[np.ndarray]:
        return [group_norms(x), pair_distances(x, self.pairs(len(x)))]

    def prox(self, x: np.ndarray, thresholds: list[np.ndarray], scratch: Scratch) -> float:
        (single, paired), pairs = thresholds, self.pairs(len(x))
        return fused_prox(x, single, paired, pairs, scratch.dual, scratch.accuracy, scratch.final)

    def dual_blocks(self, models: int) -> int:
        return models + len(self.pairs(models))

    def critical(self, gradient: np.ndarray, weights: list[np.ndarray]) -> list[float]:
        """Fusion alone never empties the network, so both axes take the first term's value."""
        return [super().critical(gradient, weights)[0]] * 2

    def pattern(self, coef: np.ndarray) -> np.ndarray:
        models, _, n, _ = coef.shape
        labels = tie_labels(by_edge(coef))
        labels[:, :: n + 1] = np.arange(models)[:, None]
        return labels.reshape(models, n, n)

    def splitting(self, models: int) -> list[tuple[np.ndarray, int]]:
        identity, pairs = np.eye(models), self.pairs(models)
        return [(identity, models), (identity[pairs[:, 0]] - identity[pairs[:, 1]], len(pairs))]


@kernel(inline="always")
def fused_prox(
    x: np.ndarray,
    single: np.ndarray,
    paired: np.ndarray,
    pairs: np.ndarray,
    dual: np.ndarray,
    accuracy: float,
    final: bool | np.bool_,
) -> float:
    """The proximal map, with exact zeros and ties if it is `final`. Return its error."""
    error = fuse(x, single, paired, pairs, dual, accuracy, FINAL_SWEEPS if final else SWEEPS)
    if final:
        snap(x, SNAP * accuracy)
    return error


@cache
def _all_pairs(models: int) -> np.ndarray:
    return np.column_stack(np.triu_indices(models, 1))

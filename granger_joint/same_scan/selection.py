"""Which arrows stay: candidate pairs, the floor on their weights, and pruning.

The constants were set on the development benchmarks named in docs/same-scan.md, on noisier and
shorter copies of them, and on simulated networks of weak arrows.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from granger_joint.same_scan.contrast import residual_entropy
from granger_joint.same_scan.dependence import dependence_p_values
from granger_joint.same_scan.objective import Solution
from granger_joint.same_scan.scans import Scans
from granger_joint.same_scan.skeleton import find_skeleton

# Measurement noise leaves two regions that share a neighbour a weight of up to about this, when
# the true weights are as strong as the benchmarks' (0.3 to 0.8). Weaker networks leave less.
HIGHEST_FLOOR = 0.15
_FLOOR_SHARE = 0.5  # of the typical region's strongest partial correlation
_CANDIDATE_SHARE = 1 / 3  # of the floor: a weaker partial correlation cannot reach it
_LOOP_FLOORS = 5 / 3  # a pair's second arrow is the least well determined of all weights
_LOOP_ERRORS = 2.0  # standard errors that a second arrow must reach
_CHANCE = 0.05  # that any pair of independent regions is kept
_CANCELLING_P = 0.01  # lenient, since a pair that it adds must then survive pruning
_NEW_WEIGHT = 0.01
_PRUNING_TOL = 1e-3

Fit = Callable[[np.ndarray, float], Solution]


def candidate_pairs(scans: Scans) -> np.ndarray:
    """The weakest partial correlation of each pair that no few regions explain; 0 for the rest.

    A pair must correlate beyond chance, and every partial correlation r must have
    -N ln(1 - r^2) >= 2 ln N, which is twice the BIC's penalty.
    """
    correlation, (n_regions, n_scans) = scans.correlation(), scans.values.shape
    least = math.sqrt(-math.expm1(-2 * math.log(n_scans) / n_scans))
    correlated = np.abs(correlation) >= chance_weight(n_regions, scans.effective_size())
    return find_skeleton(correlation, least) * correlated


def chance_weight(n_regions: int, effective_size: float) -> float:
    """The weight that any pair of independent regions exceeds in 1 cohort of 20 (Bonferroni)."""
    return -float(ndtri(_CHANCE / (n_regions * (n_regions - 1)))) / math.sqrt(effective_size)


def choose_floor(skeleton: np.ndarray) -> float:
    """Half the median of the regions' strongest partial correlations, and at most 0.15."""
    strongest = np.abs(skeleton).max(axis=1)
    if not strongest.any():
        return HIGHEST_FLOOR
    return min(HIGHEST_FLOOR, _FLOOR_SHARE * float(np.median(strongest[strongest > 0])))


def select_arrows(
    scans: Scans, skeleton: np.ndarray, floor: float, fit: Fit, tol: float
) -> Solution:
    """Fit both arrows of each pair and prune; add the loops that cancel, and prune again.

    `fit(start, tol)` optimises the weights that are not zero in `start`.
    """
    size = scans.effective_size()

    def prune(start: np.ndarray, tol: float) -> Solution:
        while True:
            solution = fit(start, tol)
            start = drop_weak_arrows(solution, floor, size)
            if np.count_nonzero(start) == np.count_nonzero(solution.coef):
                return solution

    rough = max(tol, _PRUNING_TOL)
    candidates = np.where(np.abs(skeleton) >= _CANDIDATE_SHARE * floor, skeleton, 0.0)
    # A strong pair has a local minimum in each direction, and neither start always finds the lower.
    starts = (candidates / 2, candidates * _pairwise_shares(scans, candidates != 0))
    best = min((fit(start, rough) for start in starts), key=lambda solution: solution.value)
    coef = prune(best.coef, rough).coef
    pairs = (coef != 0) | (coef.T != 0)
    dependent = dependence_p_values(scans, coef) < _CANCELLING_P
    cancelling = (dependent | dependent.T) & _share_a_neighbour(pairs) & ~pairs
    if cancelling.any():
        coef = prune(np.where(cancelling, _NEW_WEIGHT, coef), rough).coef
    return prune(coef, tol)


def drop_weak_arrows(solution: Solution, floor: float, effective_size: float) -> np.ndarray:
    """The start of the next fit. A pair's weaker arrow hands its weight to the other."""
    coef, size = solution.coef, np.abs(solution.coef)
    both = (size > 0) & (size.T > 0)
    # Turning two residuals into each other by an angle t costs about 3 t^2 of their negentropy.
    information = 6 * effective_size * np.add.outer(solution.negentropy, solution.negentropy)
    certain = size * np.sqrt(information) >= _LOOP_ERRORS
    weaker = both & ((size < size.T) | np.tril(size == size.T))
    second = weaker & ~(certain & (size >= _LOOP_FLOORS * floor))
    # Noise cannot leak through a neighbour into a pair that shares none.
    lone_floor = np.clip(chance_weight(len(coef), effective_size), floor / 2, floor)
    floors = np.where(_share_a_neighbour(size + size.T > 0), floor, lone_floor)
    faint = np.maximum(size, size.T) < np.where(both, floors / 2, floors)
    return np.where(second | faint, 0.0, coef + (coef * second).T)


def _pairwise_shares(scans: Scans, pairs: np.ndarray) -> np.ndarray:
    """Nearly 1 for the likelier arrow of each pair taken alone, and nearly 0 for the other."""
    correlation = scans.correlation()

    def negentropy(members: list[int], weights: list[float]) -> float:
        return residual_entropy(scans.values, correlation, np.array(members), np.array(weights))[1]

    alone = [negentropy([region], [1.0]) for region in range(len(pairs))]
    total = np.zeros(pairs.shape)
    for target, source in zip(*np.nonzero(pairs), strict=True):
        residual = negentropy([target, source], [1.0, -correlation[target, source]])
        total[target, source] = alone[source] + residual
    return np.where(total > total.T, 1 - _NEW_WEIGHT, _NEW_WEIGHT)


def _share_a_neighbour(pairs: np.ndarray) -> np.ndarray:
    links = pairs.astype(np.float32)
    return (links @ links > 0) & ~np.eye(len(pairs), dtype=bool)

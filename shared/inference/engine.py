"""The permutation test of many columns against one design."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import chdtri

from shared.checks import check_settings, count, probability
from shared.errors import InputError
from shared.inference.components import score_edges
from shared.inference.design import Design
from shared.inference.effects import Effects, estimate_effects
from shared.inference.error_rates import (
    combine_tests,
    family_p_values,
    pooled_q_values,
    standardized_logs,
)
from shared.inference.permutations import seeded_batches
from shared.inference.scan import N_BINS, Scan, draw_outcomes, scan_columns
from shared.inference.weights import Weights, weigh_rows
from shared.parallel import one_blas_thread, parallel_map
from shared.parallel.seeds import Seed
from shared.parallel.threads import split_range

# The permutations of one pass over the values, and about the most tasks into which it is cut.
BATCH = 1000
MOST_TASKS = 32
# Threshold-free subnetworks use the edges with an unadjusted p-value below about this.
ENHANCED_BELOW = 0.01


@dataclass(frozen=True, eq=False)
class Graph:
    """The columns as edges: their `(2, columns)` regions, and the threshold, or None for all."""

    ends: np.ndarray
    threshold: float | None = None


@dataclass(frozen=True, eq=False)
class Permuted:
    """The statistics of one set of values. The last axis of `largest`, `sums` and `strongest`
    runs over the observed outcome and then the permuted ones.

    Attributes
    ----------
    statistic, reached : ndarray of shape (columns,)
        The observed statistic, and how many permutations reached it.
    histogram : ndarray
        The sizes of all permuted statistics.
    largest : ndarray
        The largest size of a statistic.
    sums : ndarray of shape (1 + sets, 1 + permutations)
        The sum of the squared statistics over all columns, and then over each set.
    scores, strongest : ndarray
        Each edge's score as part of a subnetwork, and the largest score. Zeros without a graph.
    weights : Weights
    """

    statistic: np.ndarray
    reached: np.ndarray
    histogram: np.ndarray
    largest: np.ndarray
    sums: np.ndarray
    scores: np.ndarray
    strongest: np.ndarray
    weights: Weights


@dataclass(frozen=True, eq=False)
class PermutationResult:
    """The result of `permutation_test`.

    Parameters
    ----------
    overall_p : float
        The p-value of any association at all.
    statistic : ndarray of shape (columns,)
        Signed for a number or two groups; for more groups, the root of a chi-square.
    p, family_p, q : ndarray of shape (columns,)
        Unadjusted, adjusted for the family-wise error rate, and for the false discovery rate.
        A column that does not vary has 1.
    effects : Effects
        `estimate`, `low`, `high`, `size` and so on, each of shape (contrasts, columns).
    set_p : ndarray of shape (sets,)
        The family-wise p-value of each set of columns.
    critical : float
        The size above which a statistic is significant, family-wise, at `alpha`.
    null_maxima : ndarray of shape (n_permutations,)
        The size of each permutation's largest statistic.
    weights : ndarray of shape (rows,)
        The multiplier of each row of the design.

    Examples
    --------
    >>> from shared.inference import make_design
    >>> design = make_design(list("abcdef"), [0, 0, 0, 1, 1, 1])
    >>> result = permutation_test([[1], [2], [3], [5], [6], [7]], design)
    >>> result.effects.estimate.round(3).tolist()
    [[4.0]]
    """

    overall_p: float
    statistic: np.ndarray
    p: np.ndarray
    family_p: np.ndarray
    q: np.ndarray
    effects: Effects
    set_p: np.ndarray
    critical: float
    null_maxima: np.ndarray
    weights: np.ndarray


def permutation_test(
    values: Any,
    design: Design,
    n_permutations: int = 999,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    *,
    alpha: float = 0.05,
    sets: Any = None,
    robust: bool = True,
    verbose: bool | int = False,
) -> PermutationResult:
    """Test each column of the subjects' values, and all together, for association with an outcome.

    With a the outcome and x a column, both weighted and adjusted for sites and confounders, the
    statistic is z = sum(a x) / sqrt(sum(a^2 x^2)). Noisy subjects get small weights, which do not
    depend on the outcome. The adjusted outcome is permuted as the design allows. The overall test
    takes the smallest p-value of the sum of z^2, the largest `|z|` and the strongest set, and
    calibrates it on the same permutations.

    Weights undo a difference in noise. They cannot undo a value whose mean depends on the length
    of the run.

    Parameters
    ----------
    values : array-like of shape (series, columns)
        In the order of the design's ids. A float32 array is not copied.
    design : Design
        From `make_design`.
    n_permutations : int, default=999
        The number of random permutations.
    random_state : int, Generator or None, default=0
        The seed of the permutations.
    n_jobs : int or None, default=None
        The number of threads. The result does not depend on it.
    alpha : float, default=0.05
        Intervals cover 1 - alpha. They are not adjusted for the number of columns.
    sets : array or sparse array of shape (sets, columns), default=None
        Marks sets of columns to test as wholes, such as the edges of each region.
    robust : bool, default=True
        False gives the unweighted t (or the root of F times its degrees of freedom) of ordinary
        least squares, which assumes that all subjects are equally noisy.
    verbose : bool, default=False
        Show progress.

    Returns
    -------
    PermutationResult

    References
    ----------
    Winkler et al. (2014). Permutation inference for the general linear model. NeuroImage 92.

    Examples
    --------
    >>> from shared.inference import make_design
    >>> values = np.random.default_rng(0).normal(size=(40, 3))
    >>> values[20:, 1] += 2
    >>> design = make_design([f"s{k}" for k in range(40)], ["a"] * 20 + ["b"] * 20)
    >>> (permutation_test(values, design).q <= 0.05).tolist()
    [False, True, False]
    """
    settings = {"n_permutations": n_permutations, "alpha": alpha, "random_state": random_state}
    check_settings(settings, {"n_permutations": count(1), "alpha": probability})
    values = np.asarray(values)
    values = values if values.dtype == np.float32 else values.astype(float, copy=False)
    if values.ndim != 2 or len(values) != len(design.ids) or not values.size:
        raise InputError(
            f"The values need a row for each of the {len(design.ids)} subjects and at least one "
            f"column, and have shape {values.shape}."
        )
    batches = seeded_batches(random_state, n_permutations, BATCH)
    with one_blas_thread():
        found = permute(values, design, batches, sets, None, robust, n_jobs, verbose)
        effects = estimate_effects(values, design, found.weights, 1 - alpha, robust)
    by_set = standardized_logs(found.sums[1:])
    strongest_set = by_set.max(axis=0, initial=-np.inf)
    tests = [found.sums[0], found.largest, *([strongest_set] if len(by_set) else [])]
    overall_p = combine_tests(np.array(tests))
    size = np.abs(found.statistic)
    q = pooled_q_values(size, found.weights.varies, found.histogram, n_permutations)
    return PermutationResult(
        overall_p=overall_p,
        statistic=found.statistic,
        p=(1 + found.reached) / (1 + n_permutations),
        family_p=family_p_values(size, found.largest[1:]),
        q=np.maximum(q, overall_p),
        effects=effects,
        set_p=family_p_values(by_set[:, 0], strongest_set[1:]),
        critical=float(np.quantile(found.largest, 1 - alpha, method="higher")),
        null_maxima=found.largest[1:].astype(float),
        weights=found.weights.test,
    )


def permute(
    values: np.ndarray,
    design: Design,
    batches: list[tuple[int, int]],
    sets: Any = None,
    graph: Graph | None = None,
    robust: bool = True,
    n_jobs: int | None = None,
    verbose: bool | int = False,
    description: str = "permutations",
) -> Permuted:
    """Run the `(seed, count)` batches of permutations. Other values can share them."""
    n_columns = values.shape[1]
    weights = weigh_rows(values, design, robust)
    everything = sparse.csr_array(np.ones((1, n_columns)))
    stacked = [everything] if sets is None else [everything, sparse.csr_array(sets)]
    members = sparse.csc_array(sparse.vstack(stacked), dtype=np.float32)
    tasks = split_range(n_columns, max(2048, n_columns // MOST_TASKS))
    floor = None if graph is None else _floor(graph, design)
    reached, histogram = np.zeros(n_columns, dtype=int), np.zeros(N_BINS, dtype=int)
    scores, largest, sums, strongest = np.zeros(n_columns), [], [], []
    for number, (seed, size) in enumerate(batches):
        outcomes = draw_outcomes(design, weights.test, robust, seed, size)
        scan = Scan(values, design, weights, outcomes, robust, members, floor)
        parts = parallel_map(
            scan_columns, tasks, (scan,), n_jobs, description, verbose, resumable=True
        )
        new = slice(1 if number else 0, None)  # every batch begins with the observed outcome
        reached += np.concatenate([part["reached"] for part in parts])
        histogram += sum(part["histogram"] for part in parts)
        largest.append(np.max([part["largest"] for part in parts], axis=0)[new])
        sums.append(np.asarray(sum(part.pop("sums") for part in parts))[:, new])
        best = np.zeros(1 + size)
        if graph is not None and floor is not None:
            _score_subnetworks(parts, graph, floor, scores, best)
        strongest.append(best[new])
    statistic = np.concatenate([part["observed"] for part in parts]).astype(float)
    return Permuted(
        statistic,
        reached,
        histogram,
        np.hstack(largest),
        np.hstack(sums),
        scores,
        np.hstack(strongest),
        weights,
    )


def _floor(graph: Graph, design: Design) -> float:
    if graph.threshold is not None:
        return graph.threshold
    return float(np.sqrt(chdtri(design.tested.shape[1], ENHANCED_BELOW)))


def _score_subnetworks(
    parts: list[dict[str, np.ndarray]],
    graph: Graph,
    floor: float,
    scores: np.ndarray,
    strongest: np.ndarray,
) -> None:
    """Fill in the observed scores and each outcome's largest. The two signs are kept apart."""
    n_listed = sum(len(part["column"]) for part in parts)
    n_rounds = 1 + n_listed // 2**21  # bounds the memory of a sort
    for turn in range(n_rounds):
        chosen = [part["outcome"] % n_rounds == turn for part in parts]
        column, outcome, height = (
            np.concatenate([part[key][own] for part, own in zip(parts, chosen, strict=True)])
            for key in ("column", "outcome", "height")
        )
        signed = 2 * outcome + (height < 0)
        enhance = graph.threshold is None
        found, _ = score_edges(graph.ends[:, column], np.abs(height), signed, floor, enhance)
        np.maximum.at(strongest, outcome, found)
        scores[column[outcome == 0]] = found[outcome == 0]

"""A prior on edges whose weights are estimated from all the edges together (empirical Bayes).

An edge is of one of several kinds: present in each model independently at some rate (from 0,
absent, to 1, common), or shared, with the same coefficients in all models. Coefficients follow a
mixture of normal moment priors (Johnson and Rossell 2010) of several scales. Those vanish at zero,
which keeps "present but tiny" from standing in for "absent". docs/granger.md has the formulas.

The constants were set on the paper's simulator and on white noise, and not by any theory. They
shape the grid over which the weights are estimated.
"""

import math
from typing import NamedTuple

import numpy as np

from shared.kernels.elementary import exp, log
from shared.kernels.jit import kernel
from shared.parallel.threads import split_range, thread_map

# Finer near 0, where an edge of one or two subjects must be told from an absent one.
RATES = np.array([0.0, 0.03, 0.1, 0.25, 0.5, 0.8, 1.0])
# A component's density is |b|^(2 MOMENT) times a normal one. 4 suits edges that keep clear of zero;
# with normally distributed coefficients, 1 has an F1 about 2 points higher.
MOMENT = 4
_LEAST_MEAN_SQUARE = 3.0  # in squared standard errors: weaker components pass for noise
_SCALE_STEP, _MAX_SCALES = 2.0, 16  # the step widens if more scales would be needed
_LEAST_SPAN = 4.0  # of the scales, so that there are at least three
_CLEAR_STATISTIC = 10.0  # per lag (p < 0.002): the largest scale is that of the largest such edge
_FIRST_ABSENT, _LEAST_ABSENT = 0.8, 0.5  # the networks are taken to be sparse
_PSEUDO_COUNT = 0.5  # imaginary edges of each kind and scale (Jeffreys' prior)
_PSEUDO_ABSENT = 40.0  # and absent ones, which rule where there are few regions to learn from
_EM_STEPS = 30  # a fixed number, so that the result is a smooth function of the data
_MODELS_PER_PRODUCT = 8  # more factors could overflow before their logarithm is taken
_CELLS_PER_PIECE = 30_000


class EdgePrior(NamedTuple):
    """Row 0 of the scales is for one model's own coefficients, and row 1 for shared ones."""

    order: int
    rates: np.ndarray  # (kinds - 1,)
    kind_weights: np.ndarray  # (kinds,): one for each rate, and last for a shared edge
    scales: np.ndarray  # (2, scales): the variances of the normal densities
    scale_weights: np.ndarray  # (2, scales)


class Posterior(NamedTuple):
    """What the prior and the evidence say about each edge into one target."""

    present: np.ndarray  # (K, n): the probability that model k has the edge
    kinds: np.ndarray  # (kinds, n): the probability of each kind
    log_evidence: np.ndarray  # (n,): the log Bayes factor of the prior against "absent"
    mixed: np.ndarray  # (K + 1, n): the factors' mean under the scales' weights
    work: np.ndarray  # (n,), working memory


def empty_posterior(prior: EdgePrior, models: int, n: int) -> Posterior:
    """Allocate a posterior, which one thread can use for one target after another."""
    shapes = (models, n), (len(prior.kind_weights), n), (n,), (models + 1, n), (n,)
    return Posterior(*(np.empty(shape) for shape in shapes))


def estimate_prior(
    statistic: np.ndarray, information: np.ndarray, order: int
) -> tuple[EdgePrior, float]:
    """Fit the weights by EM to statistics and information `(target, K + 1, source)`.

    Also return the log Bayes factor of the whole network against one with no edges.
    """
    n, columns, _ = statistic.shape
    prior = _first_prior(statistic, information, order)
    factors = np.empty((n, columns, prior.scales.shape[1] + 2, n))
    stale = np.ones(columns, dtype=bool)
    pieces = split_range(n, _CELLS_PER_PIECE // (n * columns) + 1)

    def fill(piece: slice) -> None:
        for target in range(n)[piece]:
            update_factors(prior, statistic[target], information[target], stale, factors[target])

    def count(piece: slice) -> tuple[np.ndarray, np.ndarray, float]:
        kinds, scales = np.zeros_like(prior.kind_weights), np.zeros_like(prior.scale_weights)
        found = empty_posterior(prior, columns - 1, n)
        evidence = _add_counts(prior, factors, piece.start, piece.stop, found, kinds, scales)
        return kinds, scales, evidence

    thread_map(fill, pieces)
    for _ in range(_EM_STEPS):
        counts = thread_map(count, pieces)
        kinds = np.sum([piece[0] for piece in counts], axis=0) + _PSEUDO_COUNT
        scales = np.sum([piece[1] for piece in counts], axis=0) + _PSEUDO_COUNT
        kinds[0] += _PSEUDO_ABSENT
        absent = max(kinds[0] / kinds.sum(), _LEAST_ABSENT)
        prior.kind_weights[:] = absent, *((1.0 - absent) * kinds[1:] / kinds[1:].sum())
        prior.scale_weights[:] = scales / scales.sum(axis=1, keepdims=True)
    return prior, sum(piece[2] for piece in thread_map(count, pieces))


def _first_prior(statistic: np.ndarray, information: np.ndarray, order: int) -> EdgePrior:
    """Lay out scales from barely detectable to the strongest edge, with equal weights."""
    edges = ~np.eye(len(statistic), dtype=bool)
    statistic, information = (values.swapaxes(1, 2)[edges] for values in (statistic, information))
    typical = np.maximum([np.median(information[:, :-1]), np.median(information[:, -1])], 1e-9)
    clear = statistic > _CLEAR_STATISTIC * order
    strongest = np.max(statistic[clear] / information[clear], initial=0.0) * typical[1] / order
    span = max(strongest / _LEAST_MEAN_SQUARE, _LEAST_SPAN)
    step = max(_SCALE_STEP, span ** (1.0 / (_MAX_SCALES - 1)))
    count = math.ceil(math.log(span) / math.log(step) - 1e-9) + 1
    mean_squares = _LEAST_MEAN_SQUARE * step ** np.arange(count) / typical[:, None]
    rates = RATES if statistic.shape[1] > 2 else RATES[[0, -1]]
    kind_weights = np.append(_FIRST_ABSENT, np.full(len(rates), (1 - _FIRST_ABSENT) / len(rates)))
    scales = mean_squares * order / (order + 2 * MOMENT)
    return EdgePrior(order, rates, kind_weights, scales, np.full((2, count), 1.0 / count))


@kernel(fastmath={"contract"})
def update_factors(
    prior: EdgePrior,
    statistic: np.ndarray,
    information: np.ndarray,
    stale: np.ndarray,
    factors: np.ndarray,
) -> None:
    """Do `bayes_factors` for the `stale` among the K models and the shared coefficients."""
    models = len(statistic) - 1
    for k in range(models + 1):
        if stale[k]:
            scales = prior.scales[k // models]
            bayes_factors(scales, prior.order, statistic[k], information[k], factors[k])


@kernel(inline="always")
def bayes_factors(
    scales: np.ndarray, order: int, statistic: np.ndarray, information: np.ndarray, out: np.ndarray
) -> None:
    """Write each scale's Bayes factor against zero into the rows of `out`, `(scales + 2, n)`.

    Lest they overflow, all are divided by `exp(shift)`. The last two rows get the Bayes factor of
    zero itself, which is then `exp(-shift)`, and the shift.
    """
    count, n = len(scales), len(statistic)
    null, shift = out[count], out[count + 1]
    for e in range(n):
        shift[e] = 0.0
    for s in range(count):
        scale, row = scales[s], out[s]
        for e in range(n):
            widening = 1.0 + scale * information[e]
            explained = statistic[e] - statistic[e] / widening
            row[e] = 0.5 * explained - (0.5 * order + MOMENT) * log(widening)
            shift[e] = row[e] if row[e] > shift[e] else shift[e]
    for s in range(count):
        scale, row = scales[s], out[s]
        for e in range(n):
            explained = statistic[e] - statistic[e] / (1.0 + scale * information[e])
            # The posterior's moment over the prior's is a Laguerre polynomial.
            term = total = 1.0
            for i in range(MOMENT):
                term *= explained * ((MOMENT - i) / ((order + 2 * i) * (i + 1)))
                total += term
            row[e] = total * exp(row[e] - shift[e])
    for e in range(n):
        null[e] = exp(-shift[e]) + 1e-100


@kernel(fastmath={"contract"})
def update_posterior(prior: EdgePrior, factors: np.ndarray, out: Posterior) -> None:
    """Apply Bayes' rule to one target's `factors`, `(K + 1, scales + 2, n)`."""
    present, kinds, log_evidence, mixed, work = out
    (models, n), count, shared = present.shape, prior.scales.shape[1], len(prior.rates)
    for k in range(models + 1):
        for e in range(n):
            mixed[k, e] = 1e-100
        for s in range(count):
            weight = prior.scale_weights[k // models, s]
            for e in range(n):
                mixed[k, e] += weight * factors[k, s, e]

    # `kinds` first holds each kind's log Bayes factor, and `log_evidence` the largest of them.
    for e in range(n):
        kinds[0, e] = 0.0
        kinds[shared, e] = log(mixed[models, e]) + factors[models, count + 1, e]
        log_evidence[e] = kinds[shared, e] if kinds[shared, e] > 0.0 else 0.0
    for c in range(1, shared):
        rate, kind = prior.rates[c], kinds[c]
        for e in range(n):
            kind[e], work[e] = 0.0, 1.0
        for k in range(models):
            null, shift, edge = factors[k, count], factors[k, count + 1], mixed[k]
            for e in range(n):
                work[e] *= (1.0 - rate) * null[e] + rate * edge[e]
                kind[e] += shift[e]
            if (k + 1) % _MODELS_PER_PRODUCT == 0 or k + 1 == models:
                for e in range(n):
                    kind[e], work[e] = kind[e] + log(work[e] + 1e-300), 1.0
        for e in range(n):
            log_evidence[e] = kind[e] if kind[e] > log_evidence[e] else log_evidence[e]
    for e in range(n):
        work[e] = 0.0
    for c in range(shared + 1):
        weight, kind = prior.kind_weights[c], kinds[c]
        for e in range(n):
            kind[e] = weight * (exp(kind[e] - log_evidence[e]) + 1e-100)  # never subnormal
            work[e] += kind[e]
    for e in range(n):
        log_evidence[e] += log(work[e])
    for c in range(shared + 1):
        for e in range(n):
            kinds[c, e] /= work[e]

    for k in range(models):
        null, edge, chance = factors[k, count], mixed[k], present[k]
        for e in range(n):
            chance[e] = kinds[shared, e]
        for c in range(1, shared):
            rate, kind = prior.rates[c], kinds[c]
            for e in range(n):
                part = rate * edge[e]
                chance[e] += kind[e] * part / (part + (1.0 - rate) * null[e])


@kernel(fastmath={"reassoc", "contract"})
def _add_counts(
    prior: EdgePrior,
    factors: np.ndarray,
    first: int,
    stop: int,
    found: Posterior,
    kind_counts: np.ndarray,
    scale_counts: np.ndarray,
) -> float:
    """Add up some targets' expected counts of kinds and scales. Return their log evidence."""
    (models, n), shared, share = found.present.shape, len(prior.rates), found.work
    log_evidence = 0.0
    for target in range(first, stop):
        update_posterior(prior, factors[target], found)
        for e in range(n):
            if e != target:
                log_evidence += found.log_evidence[e]
                for c in range(shared + 1):
                    kind_counts[c] += found.kinds[c, e]
        for k in range(models + 1):
            row = k // models
            for e in range(n):
                tied = found.kinds[shared, e]
                share[e] = (tied if row else found.present[k, e] - tied) / found.mixed[k, e]
            share[target] = 0.0
            for s in range(prior.scales.shape[1]):
                total = 0.0
                for e in range(n):
                    total += share[e] * factors[target, k, s, e]
                scale_counts[row, s] += prior.scale_weights[row, s] * total
    return log_evidence

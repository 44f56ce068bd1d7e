"""A prior on edges whose weights are estimated from all the edges together (empirical Bayes).

An edge is of one of several kinds: present in each model independently at some rate (from 0,
absent, to 1, common), or shared, with the same coefficients in all models. Coefficients follow a
mixture of normal moment priors (Johnson and Rossell 2010) of several scales. Those vanish at zero,
which keeps "present but tiny" from standing in for "absent".
"""

import math
from typing import NamedTuple

import numpy as np

from shared.kernels.elementary import exp, log
from shared.kernels.jit import kernel
from shared.parallel.threads import split_range, thread_map

RATES = np.array([0.0, 0.03, 0.1, 0.25, 0.5, 0.8, 1.0])
_MOMENT = 4  # a component's density is |b|^8 times a normal one
_WEAKEST = 3.0  # the least mean square of a coefficient, in typical squared standard errors
_SCALE_STEP = 2.0
_MAX_SCALES = 16
_LEAST_ABSENT = 0.5  # the networks are taken to be sparse
_PSEUDO_COUNT = 0.5  # imaginary edges of each kind and scale
_PSEUDO_ABSENT = 40.0  # and absent ones, which rule where there are few regions to learn from
_EM_STEPS = 30
_CELLS_PER_PIECE = 20_000

Factors = tuple[np.ndarray, np.ndarray]


class Posterior(NamedTuple):
    """What the prior and the evidence say about each edge."""

    present: np.ndarray  # (edges, K): the probability that model k has the edge
    shared: np.ndarray  # (edges,): the probability that all have it with the same coefficients
    log_evidence: np.ndarray  # (edges,): the log Bayes factor against "absent"


class EdgePrior:
    """Statistics and information are `(edges, K + 1)`, as in `Evidence`."""

    def __init__(self, statistic: np.ndarray, information: np.ndarray, order: int) -> None:
        self._order = order
        self._rates = RATES if statistic.shape[1] > 2 else RATES[[0, -1]]
        # Row 0 is for one model's own coefficients, row 1 for shared ones.
        typical = np.maximum([np.median(information[:, :-1]), np.median(information[:, -1])], 1e-9)
        clear = statistic > 10.0 * order
        strongest = np.max(statistic[clear] / information[clear], initial=0.0) * typical[1] / order
        span = max(strongest / _WEAKEST, 4.0)
        step = max(_SCALE_STEP, span ** (1.0 / (_MAX_SCALES - 1)))
        count = math.ceil(math.log(span) / math.log(step) - 1e-9) + 1
        mean_squares = _WEAKEST * step ** np.arange(count) / typical[:, None]
        self._scales = mean_squares * order / (order + 2 * _MOMENT)
        self._scale_weights = np.full((2, count), 1.0 / count)
        self._kind_weights = np.full(len(self._rates) + 1, 0.2 / len(self._rates))
        self._kind_weights[0] = 0.8

    def learn(self, statistic: np.ndarray, information: np.ndarray) -> None:
        """Move the weights towards the largest marginal likelihood, by EM."""
        pieces = self._factors(statistic, information)
        for _ in range(_EM_STEPS):
            counts = [piece[1:] for piece in thread_map(self._expect, pieces)]
            kinds, scales = (
                np.sum(part, axis=0) + _PSEUDO_COUNT for part in zip(*counts, strict=True)
            )
            kinds[0] += _PSEUDO_ABSENT
            absent = max(kinds[0] / kinds.sum(), _LEAST_ABSENT)
            self._kind_weights = np.append(absent, (1.0 - absent) * kinds[1:] / kinds[1:].sum())
            self._scale_weights = scales / scales.sum(axis=1, keepdims=True)

    def posterior(self, statistic: np.ndarray, information: np.ndarray) -> Posterior:
        """Weigh the evidence for some edges."""
        found = [
            piece[0] for piece in thread_map(self._expect, self._factors(statistic, information))
        ]
        return Posterior(*map(np.concatenate, zip(*found, strict=True)))

    def _factors(self, statistic: np.ndarray, information: np.ndarray) -> list[Factors]:
        def of_piece(piece: slice) -> Factors:
            return _bayes_factors(statistic[piece], information[piece], self._scales, self._order)

        return thread_map(
            of_piece, split_range(len(statistic), _CELLS_PER_PIECE // statistic.shape[1] + 1)
        )

    def _expect(self, piece: Factors) -> tuple[Posterior, np.ndarray, np.ndarray]:
        factors, shifts = piece
        edges, columns = shifts.shape
        found = Posterior(np.empty((edges, columns - 1)), np.empty(edges), np.empty(edges))
        kinds, scales = np.zeros_like(self._kind_weights), np.zeros_like(self._scale_weights)
        _expectation(
            factors,
            shifts,
            self._rates,
            self._kind_weights,
            self._scale_weights,
            found.present,
            found.shared,
            found.log_evidence,
            kinds,
            scales,
        )
        return found, kinds, scales


@kernel(fastmath={"contract"})
def _bayes_factors(
    statistic: np.ndarray, information: np.ndarray, scales: np.ndarray, order: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each scale's Bayes factor against zero as `factors * exp(shifts)`, `shifts >= 0`."""
    edges, columns = statistic.shape
    count = scales.shape[1]
    factors, shifts = np.empty((edges, columns, count)), np.zeros((edges, columns))
    # The loops run along the edges, so that they vectorise.
    explained, exponents = np.empty((count, edges)), np.empty((count, edges))
    observed, precision, shift = np.empty(edges), np.empty(edges), np.empty(edges)
    for k in range(columns):
        for e in range(edges):
            observed[e], precision[e], shift[e] = statistic[e, k], information[e, k], 0.0
        for s in range(count):
            scale = scales[1 if k == columns - 1 else 0, s]
            for e in range(edges):
                spread = scale * precision[e]
                explained[s, e] = observed[e] * spread / (1.0 + spread)
                exponents[s, e] = 0.5 * explained[s, e] - (0.5 * order + _MOMENT) * log(
                    1.0 + spread
                )
                shift[e] = max(shift[e], exponents[s, e])
        for s in range(count):
            for e in range(edges):
                # The posterior's moment over the prior's is a Laguerre polynomial.
                term = total = 1.0
                for i in range(_MOMENT):
                    term *= explained[s, e] * ((_MOMENT - i) / ((order + 2 * i) * (i + 1)))
                    total += term
                exponents[s, e] = total * exp(exponents[s, e] - shift[e])
        for e in range(edges):
            shifts[e, k] = shift[e]
            for s in range(count):
                factors[e, k, s] = exponents[s, e]
    return factors, shifts


@kernel
def _expectation(
    factors: np.ndarray,
    shifts: np.ndarray,
    rates: np.ndarray,
    kind_weights: np.ndarray,
    scale_weights: np.ndarray,
    present: np.ndarray,
    shared: np.ndarray,
    log_evidence: np.ndarray,
    kind_counts: np.ndarray,
    scale_counts: np.ndarray,
) -> None:
    """Fill in the posterior of each edge, and add up the expected counts of kinds and scales."""
    edges, columns, count = factors.shape
    models, kinds = columns - 1, len(rates)
    slab, spike, chance = np.empty(columns), np.empty(columns), np.empty(kinds + 1)
    for e in range(edges):
        shift = 0.0
        for k in range(columns):
            slab[k] = 1e-100
            for s in range(count):
                slab[k] += scale_weights[k // models, s] * factors[e, k, s]
            spike[k] = math.exp(-shifts[e, k]) + 1e-100
            shift += shifts[e, k] if k < models else 0.0
        chance[0] = 0.0
        chance[kinds] = math.log(slab[models]) + shifts[e, models]
        largest = max(chance[kinds], 0.0)
        for c in range(1, kinds):
            chance[c], product = shift, 1.0
            for k in range(models):
                product *= (1.0 - rates[c]) * spike[k] + rates[c] * slab[k]
                if not 1e-150 < product < 1e150:
                    chance[c] += math.log(product)
                    product = 1.0
            chance[c] += math.log(product)
            largest = max(largest, chance[c])
        total = 0.0
        for c in range(kinds + 1):
            chance[c] = kind_weights[c] * math.exp(chance[c] - largest)
            total += chance[c]
        log_evidence[e] = math.log(total) + largest
        for c in range(kinds + 1):
            chance[c] /= total
            kind_counts[c] += chance[c]
        shared[e] = chance[kinds]
        for k in range(columns):
            own = shared[e]
            if k < models:
                own = 0.0
                for c in range(1, kinds):
                    part = rates[c] * slab[k]
                    own += chance[c] * part / (part + (1.0 - rates[c]) * spike[k])
                present[e, k] = own + shared[e]
            row, own = k // models, own / slab[k]
            for s in range(count):
                scale_counts[row, s] += own * scale_weights[row, s] * factors[e, k, s]

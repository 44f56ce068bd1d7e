"""The edge search: keep each edge that is more probable than not, given the target's others.

eBIC can only choose among the networks on the penalty path, and it charges every edge alike. The
search starts from its choice, learns from all edges how many there are, how strong and how widely
shared, and then adds and drops single edges until none is on the wrong side of one half.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from granger_joint.moments import Moments
from granger_joint.refit import Refitter, untied
from granger_joint.selection.checkpoints import checkpointed
from granger_joint.selection.ebic import MAX_SHARE_OF_SAMPLES
from granger_joint.selection.edge_search.evidence import (
    Regressions,
    empty_regressions,
    regress,
    update,
)
from granger_joint.selection.edge_search.prior import (
    EdgePrior,
    Posterior,
    empty_posterior,
    estimate_prior,
    update_factors,
    update_posterior,
)
from shared.kernels.jit import kernel
from shared.parallel.threads import split_range, thread_map
from shared.progress import progress

# Like the prior's constants, these were set on the paper's simulator and on white noise.
_ROUNDS = 3  # of estimating the prior and then moving edges
_MOVES_PER_EDGE = 3  # in one round: two edges that displace each other must not go on for ever
# Below this log Bayes factor of the whole network against none, the data look like noise. It is
# where Kass and Raftery's (1995) "very strong" begins.
_LEAST_LOG_EVIDENCE = 5.0
# Sources that only matter together show nothing one by one. eBIC's network is then judged, and
# needs more, because edges picked from noise make each other look real.
_DECISIVE_LOG_EVIDENCE = 25.0
_CELLS_PER_PIECE = 15_000


@dataclass
class SearchResult:
    """The end of a search, in the layout of the coefficients."""

    present: np.ndarray  # (K, source, target): the probability that model k has the edge
    support: np.ndarray  # (K, source, target): the edges kept, self terms included
    shared: np.ndarray  # (source, target): equal coefficients in all models are the likelier
    max_sources: np.ndarray  # (K,): the limit on a target's sources, itself included


def search_edges(
    moments: Moments,
    start: np.ndarray,
    same_units: bool,
    verbose: bool = False,
    resumable: bool = False,
) -> SearchResult:
    """Improve the support `start` `(K, source, target)`.

    Coefficients are compared in units of the regions' noise: each model's own, or with
    `same_units` the mean over models, which keeps equal coefficients equal.
    """
    n = moments.shape[2]
    support, limits = start | np.eye(n, dtype=bool), _max_sources(moments)
    with progress(total=_ROUNDS * n, description="edge search", verbose=verbose) as bar:
        for number in range(_ROUNDS):
            support = np.ascontiguousarray(support)
            inputs = moments, support, same_units, limits, number == 0
            one_round = partial(_round, *inputs, advance=bar.update)
            support, present, shared = checkpointed(one_round, inputs, resumable)
            if not present.any():
                break
            bar.update((number + 1) * n - bar.n)  # a round read from a checkpoint
    # Given that all models have the edge, "shared" is likelier than "coefficients of their own".
    tied = (shared > 0.5 * present.min(axis=0)) & support.all(axis=0)
    return SearchResult(present, support, tied, limits)


def _max_sources(moments: Moments) -> np.ndarray:
    """Return how many sources, itself included, a target may have in each model.

    The limit is a share of the samples, or of the rank where filtering has made that less.
    """
    eigenvalues = np.linalg.eigvalsh(moments.divided_by(moments.standard_deviation()).gram)
    rank = (eigenvalues > 1e-9 * eigenvalues[:, -1:]).sum(axis=1)
    samples = np.where(rank < eigenvalues.shape[1], rank, np.inf)
    samples = np.minimum(samples, moments.n_samples)
    return np.maximum(MAX_SHARE_OF_SAMPLES * samples // moments.shape[1], 1)


def _round(
    moments: Moments,
    start: np.ndarray,
    same_units: bool,
    limits: np.ndarray,
    may_be_noise: bool,
    advance: Callable[[int], object],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the new support, and the probabilities that each edge is present and shared."""
    models, _, n, _ = moments.shape
    support = _by_target(start)
    present, shared = np.zeros(support.shape), np.zeros((n, n))
    scaled, prior, log_evidence = _fit_prior(moments, start, same_units)
    if may_be_noise and log_evidence < _DECISIVE_LOG_EVIDENCE:
        empty = np.repeat(np.eye(n, dtype=bool)[None], models, axis=0)
        if (start != empty).any():
            log_evidence = _fit_prior(moments, empty, same_units)[2]
        if log_evidence < _LEAST_LOG_EVIDENCE:
            return empty, present.transpose(1, 2, 0), shared

    def search(targets: range) -> None:
        fits, found = empty_regressions(scaled), empty_posterior(prior, models, n)
        factors = np.empty((models + 1, prior.scales.shape[1] + 2, n))
        for target in targets:
            moves_left = np.full((models, n), _MOVES_PER_EDGE)
            moves_left[:, target] = 0
            regress(fits, target, support[target])
            _move_edges(fits, prior, factors, found, target, support[target], limits, moves_left)
            present[target], shared[target] = found.present, found.kinds[-1]
            present[target, :, target] = shared[target, target] = 0.0
        advance(len(targets))

    # Under a fixed prior the targets are independent, so threads need not wait for each other.
    thread_map(search, _pieces(moments))
    return support.transpose(1, 2, 0), present.transpose(1, 2, 0), shared.T


def _fit_prior(
    moments: Moments, support: np.ndarray, same_units: bool
) -> tuple[Moments, EdgePrior, float]:
    """Return the moments in units of the noise, the prior, and the network's log evidence."""
    models, order, n, _ = moments.shape
    noise = moments.residual_variance(Refitter(moments)(untied(support))[0])
    noise = np.maximum(noise, 1e-6 * moments.standard_deviation() ** 2)
    scaled = moments.divided_by(np.sqrt(noise.mean(axis=0) if same_units else noise))
    sources = _by_target(support)
    statistic, information = np.empty((2, n, models + 1, n))

    def measure_edges(targets: range) -> None:
        fits = empty_regressions(scaled)
        for target in targets:
            regress(fits, target, sources[target])
            statistic[target], information[target] = fits.statistic, fits.information

    thread_map(measure_edges, _pieces(moments))
    return scaled, *estimate_prior(statistic, information, order)


def _by_target(support: np.ndarray) -> np.ndarray:
    """Copy `(K, source, target)` to `(target, K, source)`."""
    return support.transpose(2, 0, 1).copy()


def _pieces(moments: Moments) -> list[range]:
    models, _, n, _ = moments.shape
    return [range(n)[piece] for piece in split_range(n, max(_CELLS_PER_PIECE // (n * models), 1))]


@kernel
def _move_edges(
    fits: Regressions,
    prior: EdgePrior,
    factors: np.ndarray,
    found: Posterior,
    target: int,
    support: np.ndarray,
    limits: np.ndarray,
    moves_left: np.ndarray,
) -> None:
    """Make the most probable change in each model's regression, until none has one."""
    models, n = support.shape
    statistic, stale = fits.statistic, fits.stale
    while True:
        update_factors(prior, statistic, fits.information, stale, factors)
        update_posterior(prior, factors, found)
        changed = False
        for k in range(models):
            size = 0
            for source in range(n):
                size += support[k, source]
            best, priority = -1, 0.0
            for source in range(n):
                margin, inside = found.present[k, source] - 0.5, support[k, source]
                # Probabilities saturate at 1; the statistic then decides, never the regions' order.
                gain = -margin if inside else margin * (1.0 + statistic[k, source])
                if gain > priority and moves_left[k, source] and (inside or size < limits[k]):
                    best, priority = source, gain
            stale[k] = best >= 0
            if stale[k]:
                changed, support[k, best] = True, not support[k, best]
                moves_left[k, best] -= 1
        if not changed:
            return
        update(fits, target, support)

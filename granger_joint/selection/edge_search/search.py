"""The edge search: keep each edge that is more probable than not, given the target's others.

eBIC can only choose among the networks on the penalty path, and it charges every edge alike. The
search starts from its choice, learns from all edges how many there are, how strong and how widely
shared, and then adds and drops single edges until none wants to change.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from granger_joint.moments import Moments
from granger_joint.refit import Refitter, untied
from granger_joint.selection.ebic import MAX_SHARE_OF_SAMPLES
from granger_joint.selection.edge_search.evidence import Evidence
from granger_joint.selection.edge_search.prior import EdgePrior, Posterior
from shared.parallel.threads import split_range, thread_map

_ROUNDS = 3
_CELLS_PER_PIECE = 15_000
_MOVES_PER_EDGE = 3  # in one round: two edges that displace each other must not go on for ever
# Below this log Bayes factor of the whole network against none, the data look like noise.
_LEAST_LOG_EVIDENCE = 5.0
# Sources that only matter together show nothing one by one; eBIC's network then needs this much.
_DECISIVE_LOG_EVIDENCE = 25.0


@dataclass
class EdgeBeliefs:
    """The end of a search, in the layout of the coefficients."""

    present: np.ndarray  # (K, source, target): the probability that model k has the edge
    support: np.ndarray  # (K, source, target): the edges kept, self terms included
    shared: np.ndarray  # (source, target): equal coefficients in all models are the likelier


def search_edges(moments: Moments, start: np.ndarray, same_units: bool) -> EdgeBeliefs:
    """Improve the support `start` `(K, source, target)`.

    Coefficients are compared in units of the regions' noise: each model's own, or with
    `same_units` the mean over models, which keeps equal coefficients equal.
    """
    models, _, n, _ = moments.shape
    others = ~np.eye(n, dtype=bool)
    empty = np.repeat(~others[:, :, None], models, axis=2)
    support = np.ascontiguousarray(start.T | empty)
    present, shared = np.zeros((n, n, models)), np.zeros((n, n), dtype=bool)

    # Judged before any edge is picked: edges picked from noise make each other look real.
    evidence, prior = _weigh(moments, empty, same_units)
    is_noise = _posterior(evidence, prior).log_evidence.sum() < _LEAST_LOG_EVIDENCE
    if (support != empty).any():
        evidence, prior = _weigh(moments, support, same_units)
        is_noise &= _posterior(evidence, prior).log_evidence.sum() < _DECISIVE_LOG_EVIDENCE
    if is_noise:
        return EdgeBeliefs(present.T, empty.T, shared)

    room = room_for_edges(moments)
    _settle(support, evidence, prior, room)
    for _ in range(_ROUNDS - 1):
        evidence, prior = _weigh(moments, support, same_units)
        _settle(support, evidence, prior, room)
    found = _posterior(evidence, prior)
    present[others] = found.present
    shared[others] = found.shared > 0.5 * found.present.min(axis=1)
    return EdgeBeliefs(present.T, support.T, (shared & support.all(axis=2)).T)


def room_for_edges(moments: Moments) -> np.ndarray:
    """Return how many sources, itself included, a target may have in each model.

    The limit is a share of the samples, or of the rank where filtering has made that less.
    """
    eigenvalues = np.linalg.eigvalsh(moments.divided_by(moments.spread()).gram)
    rank = (eigenvalues > 1e-9 * eigenvalues[:, -1:]).sum(axis=1)
    samples = np.where(rank < eigenvalues.shape[1], rank, moments.n_samples)
    return np.maximum(MAX_SHARE_OF_SAMPLES * samples // moments.shape[1], 1)


def _weigh(moments: Moments, support: np.ndarray, same_units: bool) -> tuple[Evidence, EdgePrior]:
    """Measure every edge given `support[target, source, k]`, and learn the prior from them."""
    _, order, n, _ = moments.shape
    noise = moments.residual_variance(Refitter(moments)(untied(support.T))[0])
    noise = np.maximum(noise, 1e-6 * moments.spread() ** 2)
    evidence = Evidence(moments.divided_by(np.sqrt(noise.mean(axis=0) if same_units else noise)))
    evidence.update(support, np.arange(n))
    prior = EdgePrior(*evidence.of_edges(), order)
    prior.learn(*evidence.of_edges())
    return evidence, prior


def _posterior(evidence: Evidence, prior: EdgePrior) -> Posterior:
    return prior.posterior(*evidence.of_edges())


def _settle(support: np.ndarray, evidence: Evidence, prior: EdgePrior, room: np.ndarray) -> None:
    """Make the most wanted change in each regression, over and over, until none has one."""
    n, _, models = support.shape
    moves_left = np.full(support.shape, _MOVES_PER_EDGE, dtype=np.int8)
    moves_left[np.arange(n), np.arange(n)] = 0
    # Under a fixed prior the regressions are independent, so threads need not wait for each other.
    pieces = [
        np.arange(n)[piece] for piece in split_range(n, max(_CELLS_PER_PIECE // (n * models), 1))
    ]
    thread_map(partial(_settle_targets, support, evidence, prior, room, moves_left), pieces)


def _settle_targets(
    support: np.ndarray,
    evidence: Evidence,
    prior: EdgePrior,
    room: np.ndarray,
    moves_left: np.ndarray,
    targets: np.ndarray,
) -> None:
    n, _, models = support.shape
    while len(targets):
        statistic, information = (
            values[targets].reshape(-1, models + 1)
            for values in (evidence.statistic, evidence.information)
        )
        present = prior.posterior(statistic, information).present.reshape(-1, n, models)
        now = support[targets]
        has_room = (now.sum(axis=1) < room)[:, None, :]
        wanted = (present > 0.5) & (now | has_room)
        # Probabilities saturate at 1; the statistic then decides, never the regions' order.
        weight = np.abs(present - 0.5) * (1.0 + statistic[:, :-1].reshape(present.shape) * wanted)
        urgency = np.where((wanted != now) & (moves_left[targets] > 0), weight, 0.0)
        row, model = np.nonzero(urgency.max(axis=1) > 0)
        cells = targets[row], urgency.argmax(axis=1)[row, model], model
        support[cells] ^= True
        moves_left[cells] -= 1
        targets = np.unique(cells[0])
        evidence.update(support, targets)

"""The edge search: keep each edge that is more probable than not, given the target's others.

eBIC can only choose among the networks on the penalty path, and it charges every edge alike. The
search starts from its choice, learns from all edges how many there are, how strong and how widely
shared, and then adds and drops single edges until none wants to change.
"""

from dataclasses import dataclass

import numpy as np

from granger_joint.moments import Moments
from granger_joint.refit import Refitter, untied
from granger_joint.selection.ebic import MAX_SHARE_OF_SAMPLES
from granger_joint.selection.evidence import Evidence
from granger_joint.selection.prior import EdgePrior

_ROUNDS = 3
_MOVES_PER_EDGE = 3  # in one round: two edges that displace each other must not go on for ever
# Below this log Bayes factor of the whole network against none, the data look like noise.
_LEAST_LOG_EVIDENCE = 5.0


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
    models, order, n, _ = moments.shape
    others = ~np.eye(n, dtype=bool)
    support = np.ascontiguousarray(start.T | ~others[:, :, None])
    room = room_for_edges(moments)
    refit, least_noise = Refitter(moments), 1e-6 * moments.spread() ** 2
    for _ in range(_ROUNDS):
        noise = np.maximum(moments.residual_variance(refit(untied(support.T))[0]), least_noise)
        evidence = Evidence(
            moments.divided_by(np.sqrt(noise.mean(axis=0) if same_units else noise))
        )
        evidence.update(support, np.arange(n))
        prior = EdgePrior(evidence.statistic[others], evidence.information[others], order)
        prior.learn(evidence.statistic[others], evidence.information[others])
        _settle(support, evidence, prior, room)

    found = prior.posterior(evidence.statistic[others], evidence.information[others])
    present, shared = np.zeros((n, n, models)), np.zeros((n, n), dtype=bool)
    if found.log_evidence.sum() < _LEAST_LOG_EVIDENCE:
        support[others] = False
    else:
        present[others] = found.present
        shared[others] = found.shared > 0.5 * found.present.min(axis=1)
    return EdgeBeliefs(present.T, support.T, (shared & support.all(axis=2)).T)


def room_for_edges(moments: Moments) -> np.ndarray:
    """Return how many sources, itself included, a target may have in each model."""
    return np.maximum(MAX_SHARE_OF_SAMPLES * moments.n_samples // moments.shape[1], 1)


def _settle(support: np.ndarray, evidence: Evidence, prior: EdgePrior, room: np.ndarray) -> None:
    """Make the most wanted change in each regression, over and over, until none has one."""
    n, _, models = support.shape
    moves_left = np.full(support.shape, _MOVES_PER_EDGE, dtype=np.int8)
    moves_left[np.arange(n), np.arange(n)] = 0
    targets = np.arange(n)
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

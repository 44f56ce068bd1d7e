"""Choosing the order of the VAR models.

Criteria for the dense VAR charge for n^2 coefficients a lag, and do not exist with fewer scans than
coefficients. So each order gets a sparse network of its own, and those are compared.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from granger_joint.moments import lagged_moments
from granger_joint.refit import Refitter, count_parameters, untied
from granger_joint.selection.ebic import Ebic
from granger_joint.selection.edge_search.search import search_edges
from granger_joint.selection.smoothness import smoothness_discount
from shared.parallel import parallel_map

MAX_AUTO_ORDER = 5
_SAMPLES_PER_LAG = 10  # the rule of thumb of ten observations for each regressor

Subjects = Sequence[Sequence[np.ndarray]]


def candidate_orders(subjects: Subjects, membership: np.ndarray) -> list[int]:
    """Return the orders from 1 up for which every subject and every model has the scans."""
    orders = [1]
    for order in range(2, MAX_AUTO_ORDER + 1):
        usable = [sum(max(len(part) - order, 0) for part in segments) for segments in subjects]
        if min(usable) < 2 or np.bincount(membership, usable).min() < _SAMPLES_PER_LAG * order:
            break
        orders.append(order)
    return orders


def order_criteria(
    subjects: Subjects, membership: np.ndarray, orders: list[int], n_jobs: int | None, verbose: bool
) -> list[float]:
    """Return each order's criterion, all on the scans that the largest order can predict."""
    common = (subjects, membership, max(orders))
    return parallel_map(_criterion, orders, common, n_jobs, description="orders", verbose=verbose)


def _criterion(order: int, subjects: Subjects, membership: np.ndarray, skip: int) -> float:
    """The Hannan-Quinn criterion of the edge search's network, plus the cost of naming its edges.

    BIC's charge of log N for each lag of each edge underrates the order of short series.
    """
    moments = lagged_moments(subjects, order, skip)
    # Every order must see the same scaling, so take it from the predicted scans alone.
    present = np.diagonal(moments.outer, axis1=1, axis2=2)
    amplitude = np.exp(0.5 * np.log(present).mean(axis=1))
    effective = np.bincount(membership, moments.n_samples - 1.0)
    discount = smoothness_discount(moments)
    moments = replace(moments.pool(membership, amplitude), n_samples=effective)
    models, _, n, _ = moments.shape
    discounted = replace(moments, n_samples=effective / discount)
    support = search_edges(discounted, np.zeros((models, n, n), bool), same_units=False).support
    labels = untied(support)
    misfit = Ebic(moments, 0.0, full_covariance=False).misfit(Refitter(moments)(labels)[0])
    charge = max(2.0 * math.log(math.log(max(moments.n_samples.mean(), 3.0))), 2.0)
    counts = support.sum(axis=0)[~np.eye(n, dtype=bool)]
    return misfit + charge * count_parameters(labels, order) + 2.0 * _code_length(counts, models)


def _code_length(counts: np.ndarray, models: int) -> float:
    """Return the nats it takes to say how many models have each edge, and which."""
    from scipy.special import gammaln

    frequency = np.bincount(counts)[counts] / len(counts)
    ways = gammaln(models + 1) - gammaln(counts + 1) - gammaln(models - counts + 1)
    return float(np.sum(ways - np.log(frequency)))

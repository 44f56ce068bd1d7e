"""How many of the strongest arrows two halves of the subjects share."""

from dataclasses import dataclass

import numpy as np

from granger_joint.inference.covariances import dense_fit
from shared import storage

FEWEST_SUBJECTS = 4  # two in each half
_SPLITS = 5  # on ADHD-200 one split's overlap varies by about 0.01


@storage.record
@dataclass(frozen=True)
class Replication:
    """The overlap (Dice coefficient) of two halves' strongest arrows, and that of random arrows.

    Each half takes as many arrows as the fitted network has, by their scores in a dense fit. That
    costs a small part of what two more selections would.
    """

    overlap: float
    chance: float
    n_arrows: int  # in all the networks that were compared


def replicate(
    products: np.ndarray, membership: np.ndarray, adjacency: np.ndarray, order: int
) -> Replication | None:
    """Compare halves of each pooled group, or else halves of all subjects on the common arrows.

    `products` are each subject's `lagged_products`. The result is None without enough subjects or
    without arrows.
    """
    pooled = np.bincount(membership).min() >= FEWEST_SUBJECTS
    if pooled:
        groups = [np.flatnonzero(membership == k) for k in range(len(adjacency))]
        sizes = adjacency.sum(axis=(1, 2))
    else:
        groups, sizes = [np.arange(len(products))], adjacency.all(axis=0).sum()[None]
    if len(products) < FEWEST_SUBJECTS or not sizes.any():
        return None
    own = None if pooled else np.array([_strength(subject, order) for subject in products])

    def strongest(members: np.ndarray, size: int) -> np.ndarray:
        if own is None:
            strength = _strength(products[members].sum(axis=0), order)
        else:
            strength = own[members].sum(axis=0)
        return np.argsort(-strength, axis=None)[:size]

    # The splits are fixed, so that a fit stays free of randomness.
    rng, shared = np.random.default_rng(0), 0
    for members, size in zip(groups, sizes, strict=True):
        for _ in range(_SPLITS):
            first, second = np.array_split(rng.permutation(members), 2)
            shared += len(np.intersect1d(strongest(first, size), strongest(second, size)))
    n, total = adjacency.shape[1], int(sizes.sum())
    chance = float(np.sum(sizes**2) / (n * (n - 1)) / total)
    return Replication(shared / _SPLITS / total, chance, total)


def _strength(products: np.ndarray, order: int) -> np.ndarray:
    """Each arrow's squared scores summed over lags, and less than any on the diagonal."""
    strength = np.sum(dense_fit(products, order).scores ** 2, axis=0)
    np.fill_diagonal(strength, -1.0)
    return strength

"""The rearrangements of an outcome that keep sites, families and people intact."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from math import exp, lgamma

import numpy as np

from shared.inference.permutations import shuffle_within


@dataclass(frozen=True, eq=False)
class Exchange:
    """Each row's site and cluster (a family, or a person), as whole numbers from 0.

    Between people, clusters with as many members at each site change places, and so do a
    cluster's members at one site (Winkler et al. 2015). Within people the rows are contrasts of
    sessions, and `flips` is true: each cluster's sign is drawn at random.
    """

    site: np.ndarray
    cluster: np.ndarray
    flips: bool

    @property
    def n_clusters(self) -> int:
        """The number of independent units."""
        return int(self.cluster.max()) + 1

    def draw(self, columns: np.ndarray, rng: np.random.Generator, size: int) -> np.ndarray:
        """Rearrange `(rows, k)` columns `size` times, into `(size, rows, k)`."""
        if self.flips:
            signs = rng.choice([-1.0, 1.0], size=(size, self.n_clusters))
            return signs[:, self.cluster, None] * columns
        rows = np.arange(len(columns))
        if self.n_clusters == len(rows):
            return columns[shuffle_within(rows, self.site, rng, size)]
        orders = np.empty((size, len(rows)), dtype=int)
        for members in self._alike():
            moved = members[shuffle_within(np.arange(len(members)), None, rng, size)]
            # Members are sorted by site, and a random fraction reorders only those of one site.
            keys = self.site[moved] + rng.random(moved.shape)
            orders[:, members] = np.take_along_axis(moved, np.argsort(keys, axis=2), axis=2)
        return columns[orders]

    def count(self, outcome: np.ndarray) -> float:
        """One over the smallest two-sided p-value that these rearrangements can give."""
        values = np.unique(outcome.round(9) + 0.0, axis=0, return_inverse=True)[1].ravel()
        if self.flips:
            changing = np.unique(self.cluster[np.abs(outcome).max(axis=1) > 1e-9])
            return 2.0 ** min(len(changing) - 1, 1000)
        log_count, mirrored = 0.0, values.max() == 1
        for members in self._alike():
            contents = [
                tuple(sorted(zip(self.site[own], values[own], strict=True))) for own in members
            ]
            log_count += _log_arrangements(contents)
            for own in members if members.shape[1] > 1 else ():
                for site in np.unique(self.site[own]):
                    log_count += _log_arrangements(values[own][self.site[own] == site])
            # Two groups of one size can also change places, which gives the same statistic.
            swapped = [tuple(sorted((site, 1 - value) for site, value in own)) for own in contents]
            mirrored = mirrored and Counter(swapped) == Counter(contents)
        return float(round(exp(min(log_count, 700.0)) / (2 if mirrored else 1)))

    def _alike(self) -> list[np.ndarray]:
        """The `(clusters, members)` rows of each kind of cluster that can change places."""
        order = np.lexsort((self.site, self.cluster))
        kinds = defaultdict(list)
        for members in np.split(order, np.cumsum(np.bincount(self.cluster))[:-1]):
            kinds[tuple(self.site[members].tolist())].append(members)
        return [np.array(clusters) for clusters in kinds.values()]


def _log_arrangements(items: Iterable[Hashable]) -> float:
    counts = Counter(items).values()
    return lgamma(sum(counts) + 1) - sum(lgamma(count + 1) for count in counts)

"""A cohort's scans side by side in one array, and the units over which they are tested."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from shared.series import Cohort

# A t test over fewer subjects has almost no power, so their scans are cut into blocks of time.
LEAST_SUBJECTS = 8
_BLOCKS = 20
_SHORTEST_BLOCK = 25  # scans: about a minute, well past the length of a haemodynamic response


@dataclass(frozen=True)
class Scans:
    """`values` is `(regions, scans)`. The other two hold each part's first scan, then the end."""

    values: np.ndarray
    subjects: np.ndarray
    segments: np.ndarray

    @classmethod
    def of(cls, cohort: Cohort) -> "Scans":
        """Stack the subjects, with each region standardised in each subject."""
        parts = [segment for subject in cohort for segment in subject.segments]
        segments = np.cumsum([0, *map(len, parts)])
        values = np.empty((len(cohort.regions), segments[-1]))
        for part, (start, stop) in zip(parts, pairwise(segments), strict=True):
            values[:, start:stop] = part.T
        scans = cls(values, np.cumsum([0, *(subject.n_scans for subject in cohort)]), segments)
        scans.standardize()
        return scans

    def standardize(self) -> None:
        """Give each region a mean of 0 and a variance of 1 in each subject, in place."""
        for start, stop in pairwise(self.subjects):
            block = self.values[:, start:stop]
            block -= block.mean(axis=1, keepdims=True)
            block /= block.std(axis=1, keepdims=True)

    def correlation(self) -> np.ndarray:
        """The regions' correlations over all scans, `(n, n)`."""
        return self.values @ self.values.T / self.values.shape[1]

    def effective_size(self) -> float:
        """The number of independent scans that would estimate a correlation as well (Bartlett).

        Each region is taken as autoregressive of order 1, with the mean autocorrelation.
        """
        past, present = self.values[:, :-1], self.values[:, 1:]
        products = np.einsum("it,it->t", past, present) / len(self.values)
        within = np.delete(products, self.segments[1:-1] - 1)
        squared = min(float(within.mean()) ** 2, 0.99)
        return self.values.shape[1] * (1 - squared) / (1 + squared)

    def units(self) -> np.ndarray:
        """The bounds of the nearly independent parts: subjects, or blocks of time if few."""
        n_subjects = len(self.subjects) - 1
        if n_subjects >= LEAST_SUBJECTS:
            return self.subjects
        bounds = [0]
        for start, stop in pairwise(self.subjects):
            blocks = min(math.ceil(_BLOCKS / n_subjects), (stop - start) // _SHORTEST_BLOCK)
            bounds.extend(np.linspace(start, stop, max(blocks, 1) + 1)[1:].astype(int))
        return np.array(bounds)

"""Sufficient statistics of vector autoregressions: all that the solvers see of the series."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

SERIAL_LAGS = (
    10  # dependence in time is followed this far: the haemodynamic response at a TR of 2 s
)


@dataclass(frozen=True)
class Moments:
    """Mean products of K sets of lagged series, with past H (order * n, N) and present Y (n, N).

    Row `lag * n + source` of H is that source, `lag + 1` scans back. Coefficients inside the
    package have the matching layout `(K, order, source, target)`.
    """

    gram: np.ndarray  # H H' / N, (K, order * n, order * n)
    cross: np.ndarray  # H Y' / N, (K, order * n, n)
    outer: np.ndarray  # Y Y' / N, (K, n, n)
    n_samples: np.ndarray  # N, (K,)
    # Summed products of each region with its own past, (K, lags from 0, n). Only subjects have it.
    autocovariance: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The shape of the coefficients, `(K, order, n, n)`."""
        models, width, n = self.cross.shape
        return models, width // n, n, n

    def take(self, indices: Sequence[int] | np.ndarray) -> "Moments":
        """Return the sets at `indices`, which may repeat."""
        at = np.asarray(indices)
        serial = None if self.autocovariance is None else self.autocovariance[at]
        return Moments(self.gram[at], self.cross[at], self.outer[at], self.n_samples[at], serial)

    def pool(self, membership: np.ndarray, amplitude: np.ndarray | float = 1.0) -> "Moments":
        """Pool into one set per value 0, 1, ... of `membership`, as if their lags were stacked.

        Each set's series are first divided by its `amplitude`.
        """
        share = (membership == np.arange(membership.max() + 1)[:, None]) * self.n_samples
        totals = share.sum(axis=1)
        weights = share / totals[:, None] / np.square(amplitude)
        gram, cross, outer = (
            np.tensordot(weights, part, axes=1) for part in (self.gram, self.cross, self.outer)
        )
        return Moments(gram, cross, outer, totals)

    def standard_deviation(self) -> np.ndarray:
        """Return each region's root mean square over past and present scans, `(K, n)`."""
        models, order, n, _ = self.shape
        past = np.diagonal(self.gram, axis1=1, axis2=2).reshape(models, order, n).sum(axis=1)
        return np.sqrt((past + np.diagonal(self.outer, axis1=1, axis2=2)) / (order + 1))

    spread = standard_deviation  # the name under which programs may already call it

    def amplitude(self) -> np.ndarray:
        """Return each set's geometric mean standard deviation, which no coefficient depends on."""
        return np.exp(np.log(self.standard_deviation()).mean(axis=1))

    def divided_by(self, scale: np.ndarray) -> "Moments":
        """Return the moments of the series divided by `scale`, `(K, n)` or broadcastable to it."""
        models, order, n, _ = self.shape
        present = 1.0 / np.broadcast_to(scale, (models, n))
        past = np.tile(present, order)
        return Moments(
            self.gram * past[:, :, None] * past[:, None, :],
            self.cross * past[:, :, None] * present[:, None, :],
            self.outer * present[:, :, None] * present[:, None, :],
            self.n_samples,
        )

    def residual_covariance(self, coef: np.ndarray) -> np.ndarray:
        """Return the mean outer product of the residuals of `coef`, `(K, n, n)`."""
        flat = coef.reshape(self.cross.shape)
        product = flat.transpose(0, 2, 1) @ (0.5 * (self.gram @ flat) - self.cross)
        return self.outer + product + product.transpose(0, 2, 1)

    def residual_variance(self, coef: np.ndarray) -> np.ndarray:
        """Return the diagonal of `residual_covariance`, `(K, n)`."""
        flat = coef.reshape(self.cross.shape)
        explained = np.einsum("kst,kst->kt", flat, 2.0 * self.cross - self.gram @ flat)
        return np.diagonal(self.outer, axis1=1, axis2=2) - explained


def lagged(segment: np.ndarray, order: int, skip: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Return the past `(N, order * n)` and present `(N, n)` of one unbroken stretch of scans.

    The first `max(order, skip)` scans serve as past only.
    """
    first = max(order, skip)
    count = max(len(segment) - first, 0)
    past = [segment[first - lag : first - lag + count] for lag in range(1, order + 1)]
    return np.hstack(past), segment[first : first + count]


def lagged_moments(subjects: Iterable[Sequence[np.ndarray]], order: int, skip: int = 0) -> Moments:
    """Return one set of moments per subject, which is all that a fit needs of the series.

    Parameters
    ----------
    subjects : iterable of sequences of ndarray of shape (time, regions)
        Each subject's centred, unbroken segments.
    order : int
        The number of lags.
    skip : int, default=0
        So many scans of each segment serve as past only, which makes orders comparable.

    Returns
    -------
    Moments

    Examples
    --------
    >>> scans = np.random.default_rng(0).standard_normal((50, 3))
    >>> lagged_moments([[scans[:20], scans[20:]]], order=2).n_samples.tolist()
    [46]
    """
    subjects = list(subjects)
    sets, n = len(subjects), subjects[0][0].shape[1]
    gram, cross = np.empty((sets, order * n, order * n)), np.empty((sets, order * n, n))
    outer, n_samples = np.empty((sets, n, n)), np.empty(sets, dtype=np.int64)
    autocovariance = np.zeros((sets, order + SERIAL_LAGS + 1, n))
    for k, segments in enumerate(subjects):
        parts = [lagged(segment, order, skip) for segment in segments]
        past, present = (np.vstack(arrays) for arrays in zip(*parts, strict=True))
        n_samples[k] = len(past)
        count = max(len(past), 1)
        gram[k], cross[k] = past.T @ past / count, past.T @ present / count
        outer[k] = present.T @ present / count
        for scans in segments:
            for lag in range(min(autocovariance.shape[1], len(scans))):
                autocovariance[k, lag] += np.einsum("tr,tr->r", scans[lag:], scans[: -lag or None])
    return Moments(gram, cross, outer, n_samples, autocovariance)

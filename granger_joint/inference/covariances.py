"""Lagged covariances of standardised series, and the quick dense fit that they give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

Segments = Sequence[np.ndarray]

# Added to the diagonal of the correlations before they are inverted. It supports half as many
# arrows again as no ridge among NYU's controls. More would find more, but would credit a region
# with what its correlated neighbours do.
RIDGE = 0.2
_SPIKE_DF = 4.0  # the usual choice for robust estimates from Student's t (Lange et al. 1989)


def standardized(segments: Segments) -> list[np.ndarray]:
    """One subject's centred segments, with every region at unit variance over all of them."""
    squares = np.sum([np.einsum("tr,tr->r", part, part) for part in segments], axis=0)
    scale = np.sqrt(squares / sum(map(len, segments)))
    return [part / scale for part in segments]


def damp_spikes(segments: Segments, precision: np.ndarray) -> list[np.ndarray]:
    """Standardise, and shrink each scan by its distance from the mean, as Student's t would.

    A weight depends on its own scan alone, so it cannot tell past from future.
    """
    scaled, n = standardized(segments), len(precision)
    distances = [np.einsum("tr,tr->t", part @ precision, part) for part in scaled]
    typical = np.concatenate(distances).mean() / n
    return standardized(
        [
            part / np.sqrt(_SPIKE_DF + distance / typical)[:, None]
            for part, distance in zip(scaled, distances, strict=True)
        ]
    )


def pooled_precision(subjects: Sequence[Segments]) -> np.ndarray:
    """The inverse of the subjects' pooled correlations plus the ridge."""
    products = sum(lagged_products(standardized(segments), 0)[0] for segments in subjects)
    products = np.asarray(products)
    return np.linalg.inv(products / products[0, 0] + RIDGE * np.eye(len(products)))


def lagged_products(
    segments: Segments, lags: int, start: int = 0, stop: int | None = None
) -> np.ndarray:
    """Sum `x[t - lag] x[t]'` for lags 0 to `lags`, giving `(lags + 1, source, target)`.

    `t` runs over the scans from `start` to `stop`, counted through the segments. No product spans
    two segments.
    """
    n = segments[0].shape[1]
    products, offset = np.zeros((lags + 1, n, n)), 0
    for part in segments:
        last = len(part) if stop is None else min(stop - offset, len(part))
        for lag in range(lags + 1):
            first = max(start - offset, lag)
            if first < last:
                products[lag] += part[first - lag : last - lag].T @ part[first:last]
        offset += len(part)
    return products


@dataclass(frozen=True)
class DenseFit:
    """A ridge fit of what each region's own past leaves unexplained, on all regions' past."""

    inverse: np.ndarray  # of the past's correlations plus the ridge, (order * n, order * n)
    scores: np.ndarray  # coefficients over their standard errors, (order, source, target)


def dense_fit(products: np.ndarray, order: int) -> DenseFit:
    """Solve the Yule-Walker equations of these `lagged_products` of standardised series."""
    n, n_scans = products.shape[1], products[0, 0, 0]
    lagged, regions = products / n_scans, np.arange(n)
    gram = np.block(
        [[lagged[a - b] if a >= b else lagged[b - a].T for b in range(order)] for a in range(order)]
    )
    cross = lagged[1 : order + 1]
    blocks = gram.reshape(order, n, order, n)
    own_gram, own_cross = blocks[:, regions, :, regions], cross[:, regions, regions].T
    own = np.linalg.solve(own_gram, own_cross[:, :, None])[:, :, 0]
    unexplained = cross - np.einsum("asbt,tb->ast", blocks, own)
    noise = 1.0 - np.einsum("ta,ta->t", own, own_cross)

    # Fewer scans than coefficients need a larger ridge.
    ridge = RIDGE + order * n / n_scans
    inverse = np.linalg.inv(gram + ridge * np.eye(order * n))
    variance = np.diag(inverse) - ridge * np.einsum("ij,ij->i", inverse, inverse)
    scores = inverse @ unexplained.reshape(-1, n) / np.sqrt(np.outer(variance, noise) / n_scans)
    return DenseFit(inverse, scores.reshape(order, n, n))

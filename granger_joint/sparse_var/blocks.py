"""One series cut into blocks of time, for cross-validation and the jackknife."""

from collections.abc import Iterable

import numpy as np

from granger_joint.moments import Moments, lagged
from granger_joint.refit import Refitter, untied


def time_blocks(segments: Iterable[np.ndarray], order: int, count: int) -> Moments:
    """The moments of `count` consecutive blocks. Lags are formed first, so no row is lost."""
    parts = [lagged(segment, order) for segment in segments]
    pasts, presents = (np.array_split(np.vstack(rows), count) for rows in zip(*parts, strict=True))
    blocks = list(zip(pasts, presents, strict=True))
    return Moments(
        np.array([past.T @ past / len(past) for past in pasts]),
        np.array([past.T @ present / len(past) for past, present in blocks]),
        np.array([present.T @ present / len(present) for present in presents]),
        np.array([len(past) for past in pasts]),
    )


def pooled(blocks: Moments, without: int = -1) -> Moments:
    """All blocks but one as a single set of moments."""
    count = len(blocks.n_samples)
    return blocks.pool(np.where(np.arange(count) == without, -1, 0))


def unpenalised_part(moments: Moments, penalize_self: bool) -> np.ndarray:
    """What an infinite penalty leaves: nothing, or each region's own autoregression."""
    if penalize_self:
        return np.zeros(moments.shape[1:])
    n_regions = moments.shape[2]
    return Refitter(moments)(untied(np.zeros((1, n_regions, n_regions), dtype=bool)))[0][0]


def has_least_squares(moments: Moments) -> bool:
    """Whether one set of moments determines an unpenalised fit and leaves it a residual."""
    gram = moments.gram[0]
    scale = np.sqrt(np.diagonal(gram))
    if moments.n_samples[0] <= len(gram) or not scale.all():
        return False
    values = np.linalg.eigvalsh(gram / np.outer(scale, scale))
    return bool(values[0] > 1e-10 * values[-1])

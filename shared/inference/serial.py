"""Dependence in time: the test for it, and the length of blocks that keep it in a bootstrap."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import chdtrc

FEWEST_SCANS_FOR_BLOCKS = 20  # Politis and White's rule looks at ten lags or more


def block_length(series: Iterable[np.ndarray]) -> float:
    """The expected block length of a stationary bootstrap of these `(time, regions)` series.

    It is the median of Politis and White's (2004) estimate over series and regions, and at least 1.
    Series that are too short for the estimate have no say.
    """
    from arch.bootstrap import optimal_block_length

    usable = [scans for scans in series if len(scans) >= FEWEST_SCANS_FOR_BLOCKS]
    lengths = [optimal_block_length(scans)["stationary"] for scans in usable]
    return max(float(np.nanmedian(lengths)), 1.0) if lengths else 1.0


def ljung_box(
    segments: Sequence[np.ndarray], lags: int, model_df: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Each region's Ljung-Box statistic and p-value, pooled over unbroken `(time, regions)` parts.

    For one segment this is statsmodels' `acorr_ljungbox`, which takes one region at a time and
    knows no gaps. Both results are NaN unless `lags` exceeds `model_df`.
    """
    centred = [segment - segment.mean(axis=0) for segment in segments]
    if lags <= model_df or max(map(len, centred)) <= lags + 1:
        untested = np.full(centred[0].shape[1], np.nan)
        return untested, untested.copy()
    statistic = np.sum([_score(centred, lag) ** 2 for lag in range(1, lags + 1)], axis=0)
    return statistic, chdtrc(lags - model_df, statistic)


def _score(segments: list[np.ndarray], lag: int) -> np.ndarray:
    """Each region's summed products at one lag, in standard deviations under whiteness."""
    usable = [segment for segment in segments if len(segment) > lag + 1]
    products, bias, variance = np.zeros((3, segments[0].shape[1]))
    for segment in usable:
        length = len(segment)
        squares = np.einsum("tr,tr->r", segment, segment)
        products += np.einsum("tr,tr->r", segment[lag:], segment[:-lag])
        bias -= squares * (length - lag) / (length * (length - 1))
        variance += squares**2 * (length - lag) / (length * (length + 2))
    # Centring biases every segment alike. Ljung and Box neglect one such bias; many add up.
    with np.errstate(invalid="ignore"):
        return (products - bias * (1 - 1 / len(usable))) / np.sqrt(variance)

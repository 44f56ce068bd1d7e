"""From a subject's scans to the covariance matrix and the sample size that stands behind it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shared.errors import InputError, listing
from shared.series import Subject
from symmetric_glasso.filters import FILTERS, Residuals

SAMPLE_SIZES = ("effective", "scans")
FEWEST_OBSERVATIONS = 4  # Fisher's z of a correlation has variance 1 / (n - 3)
MOST_LAGS = 30  # a minute at a TR of 2 s, by when the haemodynamic response has long passed
# Short independent series show this much by chance, and it would barely move a criterion.
NEGLIGIBLE_INFLATION = 1.1


@dataclass(frozen=True)
class Observations:
    """The residuals of one subject."""

    covariance: np.ndarray
    sample_size: float  # the n of the criteria
    rows: np.ndarray  # to split or resample; their mean cross-product is about `covariance`
    n_residuals: int
    autocorrelation: np.ndarray
    residuals: Residuals

    def of_rows(self, chosen: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the covariance and the sample size of some of the rows."""
        rows = self.rows[chosen]
        return _cross_product(rows) / len(rows), self.sample_size * len(rows) / len(self.rows)


def observe(
    subject: Subject, regions: Sequence[str], detrend: str | None, sample_size: str
) -> Observations:
    """Filter the scans. The covariance is centred and has divisor n - 1, as the authors' has."""
    if detrend is None:
        residuals, n_means = Residuals(list(subject.segments)), subject.n_runs
    else:
        residuals, n_means = FILTERS[detrend](subject.segments), 1
    stacked = np.concatenate(residuals.segments)
    n, mean = len(stacked), stacked.mean(axis=0)
    if n - n_means < FEWEST_OBSERVATIONS - 1:
        raise InputError(f"There are only {n} usable scans, too few to estimate a network.")
    stacked -= mean
    covariance = _cross_product(stacked) / (n - n_means)
    explained = covariance.diagonal() <= 1e-20 * subject.stacked().var(axis=0)
    if explained.any():
        names = listing(np.asarray(regions)[explained])
        raise InputError(f"The {detrend} filter leaves nothing of {names}. Choose another filter.")

    acf = autocorrelation([segment - mean for segment in residuals.segments])
    rows = stacked if residuals.independent is None else residuals.independent
    size = float(n)
    if sample_size == "effective":
        size = max((len(rows) + 1 - n_means) / variance_inflation(acf), FEWEST_OBSERVATIONS)
    rows = rows * np.sqrt(len(rows) / (n - n_means))
    return Observations(covariance, size, rows, n, acf, residuals)


def autocorrelation(segments: Sequence[np.ndarray]) -> np.ndarray:
    """Return the autocorrelation `(lags, regions)` of centred series, with no lag across a gap.

    Each lag is scaled to have the variance that it would have in one unbroken series, so that the
    usual tests apply. For one segment this is the ordinary sample autocorrelation.
    """
    n = sum(map(len, segments))
    energy = sum(np.einsum("ti,ti->i", part, part) for part in segments)
    n_lags = min(MOST_LAGS, n // 4, max(map(len, segments)) - 1)
    result = np.zeros((n_lags, segments[0].shape[1]))
    for lag in range(1, n_lags + 1):
        usable = [part for part in segments if len(part) > lag]
        products = sum(np.einsum("ti,ti->i", part[lag:], part[:-lag]) for part in usable)
        n_pairs = sum(len(part) - lag for part in usable)
        result[lag - 1] = products / energy * np.sqrt((n - lag) / n_pairs)
    return result


def variance_inflation(acf: np.ndarray) -> float:
    """Return Bartlett's factor: how much autocorrelation adds to the variance of a correlation.

    It is averaged over pairs of different regions, whose sampling errors do not add up as the
    squares of one region's would.
    """
    size = acf.shape[1]
    products = (acf.sum(axis=1) ** 2 - (acf**2).sum(axis=1)) / (size * (size - 1))
    factor = 1 + 2 * float(products.sum())
    return factor if factor > NEGLIGIBLE_INFLATION else 1.0


def _cross_product(rows: np.ndarray) -> np.ndarray:
    product = rows.T @ rows
    return (product + product.T) / 2

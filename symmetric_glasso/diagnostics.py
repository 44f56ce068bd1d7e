"""How much dependence in time the residuals have left, and what it costs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

LJUNG_BOX_LAGS, MOST_LAGS = 10, 30
# Independent rows show up to this much by chance, and it would barely move a criterion.
NEGLIGIBLE_INFLATION = 1.1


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


def ljung_box(acf: np.ndarray, n: int, model_df: int) -> pd.DataFrame:
    """Test each region for autocorrelation in the first 10 lags; NaN if there are too few."""
    from scipy.special import chdtrc

    first = acf[:LJUNG_BOX_LAGS]
    columns = ["lag1_autocorrelation", "ljung_box", "p_value"]
    if len(first) <= model_df:
        return pd.DataFrame(np.nan, range(acf.shape[1]), columns)
    # For all regions at once: statsmodels' q_stat, region by region, costs a twentieth of a fit.
    statistic = n * (n + 2) / (n - np.arange(1, len(first) + 1)) @ first**2
    p_values = chdtrc(len(first) - model_df, statistic)
    return pd.DataFrame(np.column_stack([first[0], statistic, p_values]), columns=columns)

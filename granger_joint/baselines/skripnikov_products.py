"""The sums of products that both of Skripnikov and Michailidis's methods work on."""

from collections.abc import Sequence

import numpy as np

from granger_joint.moments import lagged_moments
from shared.series import as_cohort


def lagged_products(
    series_list: Sequence[np.ndarray], order: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each series' `X'X`, `Y'X`, `Y'Y` and number of rows, for past X and present Y."""
    cohort = as_cohort(series_list, min_length=order + 2)
    moments = lagged_moments([subject.segments for subject in cohort], order)
    counts = moments.n_samples[:, None, None]
    cross = np.ascontiguousarray(moments.cross.mT)
    return moments.gram * counts, cross * counts, moments.outer * counts, moments.n_samples


def as_var_coef(rows: np.ndarray) -> np.ndarray:
    """Turn `(K, target, order * source)` into `(K, order, target, source)`."""
    n_models, n_regions, _ = rows.shape
    return rows.reshape(n_models, n_regions, -1, n_regions).swapaxes(1, 2).copy()

"""Residuals of a first-order vector autoregression."""

from collections.abc import Sequence

import numpy as np

from shared.errors import InputError
from symmetric_glasso.filters.residuals import Residuals

FEWEST_DEGREES_OF_FREEDOM = 10


def var_residuals(segments: Sequence[np.ndarray]) -> Residuals:
    """Regress all regions on their previous scan by least squares, with no intercept."""
    # statsmodels' VAR class takes one unbroken series; this is the regression that it runs.
    from statsmodels.regression.linear_model import OLS

    past = np.concatenate([segment[:-1] for segment in segments])
    present = np.concatenate([segment[1:] for segment in segments])
    n_pairs, size = past.shape
    if n_pairs < size + FEWEST_DEGREES_OF_FREEDOM:
        raise InputError(
            f"A VAR(1) of {size} regions needs at least {size + FEWEST_DEGREES_OF_FREEDOM} pairs "
            f"of consecutive scans, and there are {n_pairs}. Use the dcs filter, which fits each "
            "region by itself."
        )
    past = past / np.linalg.norm(past, axis=0)
    residuals = present - past @ OLS(present, past, hasconst=False).fit().params
    ends = np.cumsum([len(segment) - 1 for segment in segments])[:-1]
    pieces = [piece for piece in np.split(residuals, ends) if len(piece)]
    return Residuals(pieces, model_df=1, independent=_uncorrelated(residuals, past))


def _uncorrelated(residuals: np.ndarray, design: np.ndarray) -> np.ndarray:
    """Return Theil's BLUS residuals: as many rows as degrees of freedom, in order of time.

    Least squares residuals are correlated, so one block of them would give away another in
    cross-validation. These are not, and they have the same cross-products.
    """
    n_rows, size = design.shape
    kept = np.linspace(0, n_rows - 1, n_rows - size).round().astype(int)
    left, values, _ = np.linalg.svd(np.linalg.qr(design)[0][kept], full_matrices=False)
    inflation = 1 / np.sqrt(np.maximum(1 - values**2, 1e-14)) - 1
    return residuals[kept] + left @ (inflation[:, None] * (left.T @ residuals[kept]))

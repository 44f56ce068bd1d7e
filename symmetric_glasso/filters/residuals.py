"""What a filter returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Residuals:
    """Residuals `(time, regions)` for each unbroken stretch that was long enough to filter."""

    segments: list[np.ndarray]
    # Autoregressive and moving-average terms fitted per region, for the Ljung-Box test.
    model_df: int = 0
    # Where the filter uses up degrees of freedom: fewer rows, with the same cross-products.
    independent: np.ndarray | None = None
    parameters: pd.DataFrame | None = None  # one row per region

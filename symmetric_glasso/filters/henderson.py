"""Henderson's moving average: a local cubic trend."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shared.errors import InputError
from symmetric_glasso.filters.residuals import Residuals

HALF_WIDTH = 6  # the paper's 13 terms


def henderson_weights(half_width: int = HALF_WIDTH) -> np.ndarray:
    """Return the 2h + 1 weights. The paper prints the kernel of the fit in their place."""
    squares = np.arange(-half_width, half_width + 1.0) ** 2
    kernel = np.prod([(half_width + k) ** 2 - squares for k in (1, 2, 3)], axis=0)
    weights = kernel * (3 * (half_width + 2) ** 2 - 16 - 11 * squares)
    return weights / weights.sum()


def henderson_residuals(segments: Sequence[np.ndarray]) -> Residuals:
    """Subtract the trend, and drop the scans at each end of a stretch that have none."""
    weights = henderson_weights()
    residuals = [
        segment[HALF_WIDTH:-HALF_WIDTH] - sliding_window_view(segment, len(weights), 0) @ weights
        for segment in segments
        if len(segment) >= len(weights)
    ]
    if not residuals:
        raise InputError(
            f"The Henderson filter needs {len(weights)} scans in a row, and the longest stretch "
            f"has {max(map(len, segments))}. Choose another filter."
        )
    return Residuals(residuals)

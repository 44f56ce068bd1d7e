"""The filters that remove the signal in time, leaving residuals. None reaches across a gap."""

from collections.abc import Callable, Sequence

import numpy as np

from symmetric_glasso.filters.henderson import henderson_residuals
from symmetric_glasso.filters.residuals import Residuals
from symmetric_glasso.filters.score_driven import score_driven_residuals
from symmetric_glasso.filters.var import var_residuals

__all__ = ["FILTERS", "Residuals"]

FILTERS: dict[str, Callable[[Sequence[np.ndarray]], Residuals]] = {
    "var": var_residuals,
    "dcs": score_driven_residuals,
    "henderson": henderson_residuals,
}

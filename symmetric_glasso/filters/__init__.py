"""The filters that remove the signal in time, leaving residuals. None reaches across a gap.

To add one, write a function from a subject's unbroken stretches `(time, regions)` to `Residuals`,
and put it in `FILTERS` under the name that `detrend=` and `--detrend` will take.
"""

from collections.abc import Callable, Sequence

import numpy as np

from shared.report.references import Reference
from symmetric_glasso.described import Described
from symmetric_glasso.filters.henderson import henderson_residuals
from symmetric_glasso.filters.residuals import Residuals
from symmetric_glasso.filters.score_driven import score_driven_residuals
from symmetric_glasso.filters.var import var_residuals

__all__ = ["FILTERS", "Residuals"]

_HARVEY = Reference(
    "Harvey A, Luati A",
    2014,
    "Filtering with heavy tails",
    "Journal of the American Statistical Association",
    "109",
    "1112-1122",
)
_HENDERSON = Reference(
    "Henderson R",
    1916,
    "Note on graduation by adjusted average",
    "Transactions of the Actuarial Society of America",
    "17",
    "43-48",
)

FILTERS: dict[str, Callable[[Sequence[np.ndarray]], Residuals]] = {
    "var": Described(
        var_residuals,
        "The series were replaced by the residuals of a first-order vector autoregression.",
    ),
    "dcs": Described(
        score_driven_residuals,
        "Each series was replaced by the residuals of a Student-t score-driven filter "
        f"({_HARVEY.cite}).",
        (_HARVEY,),
    ),
    "henderson": Described(
        henderson_residuals,
        f"A 13-term moving average ({_HENDERSON.cite}) was subtracted from each series.",
        (_HENDERSON,),
    ),
}

"""Undirected networks with left/right symmetry."""

import lazy_loader

from _jointconn_imports import check_shared, keep_moved

check_shared()
keep_moved(
    __name__,
    {
        "arguments": "symmetric_glasso.checks",
        "bootstrap": "symmetric_glasso.inference.bootstrap",
        "cautions": "symmetric_glasso.checks",
        "cohort": "symmetric_glasso.estimators.cohort",
        "criteria": "symmetric_glasso.selection.criteria",
        "diagnostics": "symmetric_glasso.observations",
        "evidence": "symmetric_glasso.selection.prior",
        "permutation": "symmetric_glasso.inference.groups",
        "problem": "symmetric_glasso.selection.problem",
        "reporting": "symmetric_glasso.report",
        "weights": "symmetric_glasso.selection.weights",
    },
)

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

"""Undirected networks with left/right symmetry."""

from typing import TYPE_CHECKING

from shared.lazy import lazy_exports

if TYPE_CHECKING:
    from symmetric_glasso.cohort import SymmetricCohort
    from symmetric_glasso.estimators import SymmetricGraphicalLasso
    from symmetric_glasso.solver import solve

__all__ = ["SymmetricCohort", "SymmetricGraphicalLasso", "solve"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "SymmetricCohort": "cohort",
        "SymmetricGraphicalLasso": "estimators",
        "solve": "solver",
    },
)

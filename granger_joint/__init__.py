"""Directed networks: joint Granger networks of many series, and sparse VAR for one."""

from typing import TYPE_CHECKING

from shared.lazy import lazy_exports

if TYPE_CHECKING:
    from granger_joint.estimators import CommonGrangerNet
    from granger_joint.estimators import DifferentialGrangerNet
    from granger_joint.estimators import FusedGrangerNet
    from granger_joint.sparse_var import SparseVAR

__all__ = ["CommonGrangerNet", "DifferentialGrangerNet", "FusedGrangerNet", "SparseVAR"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "CommonGrangerNet": "estimators",
        "DifferentialGrangerNet": "estimators",
        "FusedGrangerNet": "estimators",
        "SparseVAR": "sparse_var",
    },
)

"""Directed networks: joint Granger networks of many series, and sparse VAR for one."""

from typing import TYPE_CHECKING

from shared.lazy import lazy_exports

if TYPE_CHECKING:
    from granger_joint.estimators import CommonGrangerNet, DifferentialGrangerNet, FusedGrangerNet
    from granger_joint.inference import compare_centrality, compare_edges, edge_confidence
    from granger_joint.sparse_var import SparseVAR

__all__ = [
    "CommonGrangerNet",
    "DifferentialGrangerNet",
    "FusedGrangerNet",
    "SparseVAR",
    "compare_centrality",
    "compare_edges",
    "edge_confidence",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "CommonGrangerNet": "estimators",
        "DifferentialGrangerNet": "estimators",
        "FusedGrangerNet": "estimators",
        "SparseVAR": "sparse_var",
        "compare_centrality": "inference",
        "compare_edges": "inference",
        "edge_confidence": "inference",
    },
)

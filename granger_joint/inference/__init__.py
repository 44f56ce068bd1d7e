"""How far to trust a Granger network: tests between groups, and confidence in each edge."""

from typing import TYPE_CHECKING

from shared.lazy import lazy_exports

if TYPE_CHECKING:
    from granger_joint.inference.centrality import compare_centrality
    from granger_joint.inference.confidence import edge_confidence
    from granger_joint.inference.edges import compare_edges

__all__ = ["compare_centrality", "compare_edges", "edge_confidence"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {"compare_centrality": "centrality", "compare_edges": "edges", "edge_confidence": "confidence"},
)

from .centrality import compare_centrality as compare_centrality
from .confidence import edge_confidence as edge_confidence
from .edges import compare_edges as compare_edges

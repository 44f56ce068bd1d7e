from .estimators import CommonGrangerNet as CommonGrangerNet
from .estimators import DifferentialGrangerNet as DifferentialGrangerNet
from .estimators import FusedGrangerNet as FusedGrangerNet
from .inference import compare_centrality as compare_centrality
from .inference import compare_edges as compare_edges
from .inference import edge_confidence as edge_confidence
from .same_scan import SameScanNet as SameScanNet
from .sparse_var import SparseVAR as SparseVAR

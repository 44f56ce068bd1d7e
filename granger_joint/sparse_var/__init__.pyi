from .estimators import SparseVAR as SparseVAR

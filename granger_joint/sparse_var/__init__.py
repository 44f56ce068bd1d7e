"""Sparse causal discovery in one series (Haufe, Müller, Nolte and Krämer)."""

from typing import TYPE_CHECKING

from shared.lazy import lazy_exports

if TYPE_CHECKING:
    from granger_joint.sparse_var.estimators import SparseVAR

__all__ = ["SparseVAR"]

__getattr__, __dir__ = lazy_exports(__name__, {"SparseVAR": "estimators"})

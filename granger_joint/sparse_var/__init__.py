"""Sparse causal discovery in one series (Haufe, Müller, Nolte and Krämer)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

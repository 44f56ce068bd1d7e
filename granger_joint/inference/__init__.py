"""How far to trust a Granger network: tests between groups, and confidence in each edge."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

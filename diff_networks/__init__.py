"""Case/control differential networks across sites."""

import lazy_loader

from _jointconn_imports import check_shared, keep_moved

check_shared()
keep_moved(__name__, {})

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

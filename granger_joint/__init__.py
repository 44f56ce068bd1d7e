"""Directed networks: joint Granger networks of many series, and sparse VAR for one."""

import lazy_loader

from _jointconn_imports import check_shared, keep_moved

check_shared()
keep_moved(__name__, {"threads": "shared.parallel.threads"})

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

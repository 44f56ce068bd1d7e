"""Brain networks from fMRI: the public names of all four packages, each loaded on first use."""

from typing import Any

import diff_networks
import granger_joint
import shared
import shared.kernels
import shared.series
import symmetric_glasso
from shared import __version__ as __version__

_PACKAGES = (granger_joint, symmetric_glasso, diff_networks, shared, shared.series, shared.kernels)
_HOMES = {name: package for package in _PACKAGES for name in vars(package)["__all__"]}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'jointconn' has no attribute {name!r}")
    return getattr(_HOMES[name], name)


def __dir__() -> list[str]:
    return list(__all__)


if __name__ == "__main__":
    from shared.cli.main import main

    raise SystemExit(main())

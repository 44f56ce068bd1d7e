"""Case/control differential networks across sites."""

from typing import TYPE_CHECKING

from shared.lazy import lazy_exports

if TYPE_CHECKING:
    from diff_networks.estimators import JointDifferentialNetworks

__all__ = ["JointDifferentialNetworks"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "JointDifferentialNetworks": "estimators",
    },
)

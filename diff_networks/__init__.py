"""Case/control differential networks across sites."""

from typing import TYPE_CHECKING

from shared.lazy import lazy_exports

if TYPE_CHECKING:
    from diff_networks.estimators import JointDifferentialNetworks
    from diff_networks.features.transformer import SubjectNetworks
    from diff_networks.validation import cross_validate

__all__ = ["JointDifferentialNetworks", "SubjectNetworks", "cross_validate"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "JointDifferentialNetworks": "estimators",
        "SubjectNetworks": "features.transformer",
        "cross_validate": "validation",
    },
)

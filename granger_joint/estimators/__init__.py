"""The joint Granger estimators, and the two bases from which new ones derive."""

from granger_joint.estimators.base import OnePenaltyNet, TwoPenaltyNet
from granger_joint.estimators.models import (
    CommonGrangerNet,
    DifferentialGrangerNet,
    FusedGrangerNet,
)

__all__ = [
    "CommonGrangerNet",
    "DifferentialGrangerNet",
    "FusedGrangerNet",
    "OnePenaltyNet",
    "TwoPenaltyNet",
]

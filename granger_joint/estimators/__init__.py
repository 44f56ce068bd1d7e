"""The joint Granger estimators, and the two bases from which new ones derive."""

from granger_joint.estimators.models import (
    CommonGrangerNet,
    DifferentialGrangerNet,
    FusedGrangerNet,
)
from granger_joint.estimators.settings import OnePenaltyNet, TwoPenaltyNet

__all__ = [
    "CommonGrangerNet",
    "DifferentialGrangerNet",
    "FusedGrangerNet",
    "OnePenaltyNet",
    "TwoPenaltyNet",
]

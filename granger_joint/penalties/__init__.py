"""The penalties of the joint Granger models, one a file. `base.Penalty` says how to add one."""

from granger_joint.penalties.base import Penalty, Scratch
from granger_joint.penalties.common import CommonPenalty
from granger_joint.penalties.differential import DifferentialPenalty
from granger_joint.penalties.fused import FusedPenalty

__all__ = ["CommonPenalty", "DifferentialPenalty", "FusedPenalty", "Penalty", "Scratch"]

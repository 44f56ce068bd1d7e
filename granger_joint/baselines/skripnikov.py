"""The two methods of Skripnikov and Michailidis that the joint Granger paper compares with."""

from granger_joint.baselines.skripnikov_fused import skrip19a
from granger_joint.baselines.skripnikov_two_stage import skrip19b

__all__ = ["skrip19a", "skrip19b"]

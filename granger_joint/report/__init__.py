"""What the report says and shows of Granger fits, and of tests between groups."""

from granger_joint.report.comparisons import analyse_comparison, with_comparison
from granger_joint.report.fits import analyse_fit

__all__ = ["analyse_comparison", "analyse_fit", "with_comparison"]

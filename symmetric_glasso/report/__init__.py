"""The method's own part of report.html: its finding, figures, tables and methods paragraph."""

from symmetric_glasso.report.cohort import cohort_analysis
from symmetric_glasso.report.subject import subject_analysis

__all__ = ["cohort_analysis", "subject_analysis"]

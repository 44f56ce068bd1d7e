"""The method's part of the report, written from the fit alone."""

from diff_networks.report.analysis import describe, with_validation

__all__ = ["describe", "with_validation"]

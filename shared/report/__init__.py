"""Figures, exports and the HTML page of an analysis."""

from shared.report.analysis import Analysis, Panel

__all__ = ["Analysis", "Panel"]

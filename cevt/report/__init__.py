"""The morning page: one HTML file, made from the public views, that opens offline and can be mailed."""

from cevt.report.page import write_report

__all__ = ["write_report"]

"""The interactive report: one HTML page that needs no server and no network."""

from raytrace.report.writing import notebook_html, write_report

__all__ = ["notebook_html", "write_report"]

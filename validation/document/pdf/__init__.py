"""The report as a PDF."""

from validation.document.pdf.pages import report_pdf

__all__ = ["report_pdf"]

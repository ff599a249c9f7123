"""The editable and exported forms of a report: DOCX, manuscript, figures and tables."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from string import ascii_lowercase

from numpy.typing import ArrayLike

from validation.document.blocks import Document, Figures
from validation.document.drawing import Drawing
from validation.document.manuscript import manuscript
from validation.document.numbering import numbered
from validation.document.outline import working_copy
from validation.document.pdf import report_pdf
from validation.document.pdf.paint import drawing_pdf
from validation.document.plots import agreement_drawings
from validation.document.raster import drawing_png
from validation.document.statistics import agreement_blocks
from validation.document.svg import drawing_svg
from validation.document.word import document_docx
from validation.document.workbook import tables_xlsx
from validation.snapshot.report import ReportSnapshot
from validation.stats.summary import Agreement

OnProgress = Callable[[float], object]
"""Receives the fraction of the work that is done."""

TABLES_FILE, CAPTIONS_FILE = "tables.xlsx", "captions.txt"
_FORMATS: dict[str, Callable[[Drawing], bytes]] = {
    "svg": drawing_svg,
    "pdf": drawing_pdf,
    "png": drawing_png,
}


def draft_pdf(report: ReportSnapshot, on_progress: OnProgress = bool) -> bytes:
    """The report without signatures, marked as a draft."""
    return report_pdf(report, None, on_progress)


def report_docx(report: ReportSnapshot, on_progress: OnProgress = bool) -> bytes:
    """The whole report, marked as an unsigned working copy."""
    return document_docx(working_copy(report), on_progress)


def manuscript_docx(report: ReportSnapshot, on_progress: OnProgress = bool) -> bytes:
    """A draft of a validation paper."""
    return document_docx(manuscript(report), on_progress)


def report_tables(report: ReportSnapshot, on_progress: OnProgress = bool) -> bytes:
    """Every table of the report, as an XLSX workbook."""
    workbook = tables_xlsx(working_copy(report))
    on_progress(1)
    return workbook


def figures_zip(report: ReportSnapshot, on_progress: OnProgress = bool) -> bytes:
    """Every figure of the report as SVG, PDF and 600 dpi PNG, with the captions."""
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in _figure_files(working_copy(report), on_progress):
            archive.writestr(name, content)
    return output.getvalue()


def report_exports(report: ReportSnapshot) -> dict[str, bytes]:
    """By file name: every figure in each format, their captions, and every table."""
    document = working_copy(report)
    return dict(_figure_files(document)) | {TABLES_FILE: tables_xlsx(document)}


def agreement_exports(
    reference: ArrayLike,
    test: ArrayLike,
    found: Agreement,
    *,
    reference_name: str = "Reference",
    test_name: str = "Test",
    unit: str = "",
) -> dict[str, bytes]:
    """By file name: the Bland-Altman and regression plots of two columns, and their statistics."""
    drawings = agreement_drawings(
        reference, test, found, reference_name=reference_name, test_name=test_name, unit=unit
    )
    title = f"{test_name} against {reference_name}"
    tables = Document("Agreement", title, (), list(agreement_blocks(found, title, unit)), title)
    return dict(_in_each_format(drawings)) | {TABLES_FILE: tables_xlsx(tables)}


def _figure_files(
    document: Document, on_progress: OnProgress = bool
) -> Iterator[tuple[str, bytes]]:
    figures = [(n, each) for n, each in numbered(document.body) if isinstance(each, Figures)]
    captions = [document.title, *(mark.text for mark in document.marks), ""]
    for done, (number, figure) in enumerate(figures, 1):
        panels = ascii_lowercase if len(figure.drawings) > 1 else [""]
        drawings = {
            f"figure-{number:0>2}{panel}-{_slug(drawing.description)}".rstrip("-"): drawing
            for panel, drawing in zip(panels, figure.drawings, strict=False)
        }
        yield from _in_each_format(drawings)
        captions.append(f"Figure {number}. {figure.caption}")
        on_progress(done / len(figures))
    yield CAPTIONS_FILE, "\n".join([*captions, ""]).encode()


def _in_each_format(drawings: Mapping[str, Drawing]) -> Iterator[tuple[str, bytes]]:
    for name, drawing in drawings.items():
        for suffix, render in _FORMATS.items():
            yield f"{name}.{suffix}", render(drawing)


def _slug(description: str) -> str:
    return "-".join(re.findall("[a-z0-9]+", description.lower()))[:60]

"""The DOCX, the manuscript, and the exported figures and tables, read back with other code."""

import io
import re
import zipfile
from xml.etree import ElementTree

import docx
import numpy as np
import openpyxl
import pytest
from PIL import Image
from pypdf import PdfReader

from pulsegrade.api._outputs import write_files
from tests.validation.studies import pdf_pages
from validation.document import files
from validation.document.drawing import Dot
from validation.document.pdf import report_pdf
from validation.document.plots import agreement_drawings
from validation.stats.summary import agreement

# The differences are 0 to 6, ten times each: mean 3 and SD √(280/69) = 2.01.
SPREAD = [(100 + n, 100 + n + n % 7) for n in range(70)]
HOSTILE = '=1+1 <w:p/> & "x" \x07 王'


def captions(file, kind):
    texts = (each.text for each in file.paragraphs if each.style.name == "Caption")
    return [text for text in texts if text.startswith(kind)]


def test_the_docx_has_real_headings_tables_and_captions_and_matches_the_pdf(report_of):
    text = {"summary": "# Own heading\n1. **first**\n2. second\n\n![x](http://example.invalid/x)"}
    report = report_of(SPREAD, title=HOSTILE, text=text, simulated=True)
    content = files.report_docx(report)
    file = docx.Document(io.BytesIO(content))
    styled = [(each.style.name, each.text) for each in file.paragraphs]
    assert ("Title", HOSTILE.replace("\x07", "[U+0007]")) in styled
    assert {("Heading 1", "1  Summary"), ("Heading 3", "Own heading")} <= set(styled)
    first = next(each for each in file.paragraphs if each.text == "first")
    assert first.runs[0].bold and first._p.pPr.numPr is not None
    header = file.sections[0].header.paragraphs[0].text
    assert "UNSIGNED WORKING COPY" in header and "SIMULATED DATA" in header
    listing = [[cell.text for cell in row.cells] for row in file.tables[-1].rows]
    assert [(int(row[3]), int(row[4])) for row in listing[1:]] == SPREAD
    printed = " ".join(pdf_pages(report_pdf(report)))
    assert captions(file, "Table") and captions(file, "Figure")
    assert all(
        caption in printed for kind in ("Table", "Figure") for caption in captions(file, kind)
    )
    assert not any(link.is_external for link in file.part.rels.values())


def test_the_manuscript_has_the_numbers_and_cites_every_table_and_figure(report_of):
    file = docx.Document(io.BytesIO(files.manuscript_docx(report_of(SPREAD))))
    text = " ".join(each.text for each in file.paragraphs if each.style.name != "Caption")
    assert "3.00 ± 2.01 mmHg for SBP" in text and "All 24 recruited subjects were analysed" in text
    assert "Of 70 SBP differences, 60 were within 5 mmHg, 70 within 10 mmHg" in text
    assert "the verdict is “incomplete”" in text
    for kind in ("Table", "Figure"):
        spans = re.findall(
            rf"{kind}s? (\d+)(?: (?:and|to) (\d+))?", text.rsplit("  References", 1)[0]
        )
        cited = [n for first, last in spans for n in range(int(first), int(last or first) + 1)]
        assert cited == list(range(1, len(captions(file, kind)) + 1))


def test_tables_keep_numbers_as_numbers_and_text_as_text(report_of):
    report = report_of(SPREAD, text={"summary": "| a | b |\n|-|-|\n| =1+1 | 007 |\n| x | −1.50 |"})
    book = openpyxl.load_workbook(io.BytesIO(files.report_tables(report)))
    own = [cell for row in book["Text table 1"].iter_rows(min_row=5) for cell in row]
    expected = [("=1+1", "s"), ("007", "s"), ("x", "s"), (-1.5, "n")]
    assert [(cell.value, cell.data_type) for cell in own] == expected
    rows = list(book.worksheets[-1].iter_rows(min_row=5, values_only=True))
    assert [row[3:5] for row in rows] == SPREAD
    in_pdf = set(re.findall(r"(Table \d+)\. ", " ".join(pdf_pages(report_pdf(report)))))
    assert in_pdf == {name for name in book.sheetnames if name.startswith("Table")}


def test_every_figure_is_exported_in_three_formats(report_of, monkeypatch):
    monkeypatch.setitem(files._FORMATS, "png", lambda drawing: b"")  # Tested below; it is slow.
    report = report_of(SPREAD)
    names = zipfile.ZipFile(io.BytesIO(files.figures_zip(report))).namelist()
    in_pdf = re.findall(r"Figure (\d+)\. ", " ".join(pdf_pages(report_pdf(report))))
    for suffix in ("svg", "pdf", "png"):
        numbers = {int(name[7:9]) for name in names if name.endswith(suffix)}
        assert sorted(numbers) == [int(number) for number in in_pdf]


def test_agreement_figures_are_vectors_and_600_dpi_with_the_dots_in_place(tmp_path):
    reference, test = [1.0, 2, 3, 4, 5, np.nan], [2.0, 1, 5, 4, 8, 3]
    found, names = agreement(reference[:5], test[:5]), {"test_name": "$a_b$ <Ж>", "unit": "L"}
    paths = write_files(tmp_path / "new", files.agreement_exports(reference, test, found, **names))
    assert sorted(path.name for path in paths) == [
        *(
            f"{name}.{end}"
            for name in ("bland-altman", "regression")
            for end in ("pdf", "png", "svg")
        ),
        "tables.xlsx",
    ]
    picture = ElementTree.parse(tmp_path / "new" / "bland-altman.svg")
    assert len(picture.findall("{*}circle")) == 5
    # The differences are 1, −1, 2, 0 and 3: mean 1 and SD √2.5.
    labels = {each.text for each in picture.findall("{*}text")}
    assert {"1.00", "4.10", "−2.10", "$a_b$ <Ж> − Reference (L)"} <= labels
    page = PdfReader(tmp_path / "new" / "bland-altman.pdf").pages[0]
    assert not page.images and "Ж" in page.extract_text()
    image = Image.open(tmp_path / "new" / "bland-altman.png")
    drawing = agreement_drawings(reference, test, found, **names)["bland-altman"]
    scale = 600 / 72
    assert image.info["dpi"] == pytest.approx((600, 600), abs=0.1)
    assert image.width == pytest.approx(drawing.width * scale, abs=1)
    for dot in (shape for shape in drawing.shapes if isinstance(shape, Dot)):
        red, _, blue = image.getpixel((round(dot.x * scale), round((dot.y + 1.5) * scale)))
        assert blue - red > 25

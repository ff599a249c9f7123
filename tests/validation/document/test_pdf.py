"""The PDF, read back with another library."""

import io
import re

import pytest
from pypdf import PdfReader

from tests.validation.studies import pdf_pages
from validation.document.chart import Chart, Point
from validation.document.drawing import Dot
from validation.document.pdf import report_pdf
from validation.standards import SubjectInput


@pytest.fixture
def pdf_of(report_of):
    return lambda *args, **details: report_pdf(report_of(*args, **details))


SPREAD = [(100 + n, 100 + n + n % 7) for n in range(70)]


def test_the_verdict_marks_and_numbers_are_where_a_reviewer_looks(pdf_of):
    content = pdf_of(SPREAD, simulated=True, credit="Doe et al. 2020")
    pages = pdf_pages(content)
    assert all(words in pages[0] for words in ("INCOMPLETE", "SBP 3.00 ± 2.01", "Doe et al."))
    for number, page in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in page
        assert "DRAFT" in page and "SIMULATED DATA" in page
    for heading in ("Summary", "Statistical annex", "Listing of all pairs"):
        assert heading in pages[int(re.search(rf"{heading} (\d+)", pages[1])[1]) - 1]
    text = " ".join(pages)
    assert "iso81060-2/criterion-2" in text
    assert all(
        f"{n + 1} s{n // 3} – {r} {t} {t - r} 50 52 2" in text for n, (r, t) in enumerate(SPREAD)
    )


def test_plots_are_vectors_and_every_font_is_embedded(pdf_of):
    for page in PdfReader(io.BytesIO(pdf_of(SPREAD[:6]))).pages:
        assert not page.images
        assert all(
            "/FontFile2" in f["/FontDescriptor"] for f in page["/Resources"]["/Font"].values()
        )


def test_markup_stays_text_and_no_character_is_lost(pdf_of):
    title = '<b>Ωμέγα Ж</b> &amp; <img src="x"/> 血 \x07'
    pages = pdf_pages(pdf_of(SPREAD[:6], title=title))
    assert '<b>Ωμέγα Ж</b> &amp; <img src="x"/> 血 [U+0007]' in pages[0]
    assert "Unicode code points" in pages[1]


def test_a_cell_longer_than_a_page_runs_on(pdf_of):
    reason = "Withdrew: " + " ".join(f"w{n}" for n in range(2500)) + " " + "ж" * 700
    text = " ".join(pdf_pages(pdf_of(SPREAD[:6], subjects=[SubjectInput("gone", excluded=reason)])))
    assert re.findall(r"\bw(\d+)\b", text) == [str(n) for n in range(2500)]
    assert text.count("ж") == 700


@pytest.mark.parametrize(
    "values", [[], [(120, 125)], [(120, 120)] * 9, [(120, 125)] * 9, [(60, 300), (300, 60)]]
)
@pytest.mark.parametrize("standard", ["iso81060-2", "ieee1708", "artery2010"])
def test_too_little_or_constant_data_is_incomplete(pdf_of, values, standard):
    cover = PdfReader(io.BytesIO(pdf_of(values, standard))).pages[0].extract_text()
    assert "INCOMPLETE" in cover and "PASS" not in cover


def test_points_beyond_the_axes_lie_on_the_edge_and_overlaps_grow():
    chart = Chart("", (240, 200), (0, 10), (0, 10))
    chart.dots([Point(5, 5, "", 1), Point(5, 5, "", 2), Point(2, 99, "", 3)])
    double, beyond = (shape for shape in chart.drawing.shapes if isinstance(shape, Dot))
    assert (beyond.hollow, beyond.y) == (True, chart.down(10))
    assert (double.radius / beyond.radius) ** 2 == pytest.approx(2)

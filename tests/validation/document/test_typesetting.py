"""Text in other scripts, read back from the PDF with another library."""

import io
from pathlib import Path

import pytest
from pypdf import PdfReader

from validation.document.blocks import Document, Text
from validation.document.drawing import TextRun
from validation.document.pdf.pages import document_pdf
from validation.document.typesetting import bidi, font_files, shaping
from validation.document.typesetting.line_breaks import text_width, wrap

NOTO_CJK = Path("/usr/share/fonts/opentype/noto/NotoSansCJK-Regular.ttc")


def pdf_of(*texts):
    document = Document("Kind", "Title", [Text(text) for text in texts], [Text("Body")], "Status")
    return PdfReader(io.BytesIO(document_pdf(document)))


@pytest.fixture
def without_system_fonts(monkeypatch):
    caches = (font_files.font_for, shaping._can_print, shaping.pieces)
    monkeypatch.setattr(font_files, "SYSTEM_FOLDERS", ())
    monkeypatch.delenv(font_files.FONT_FOLDER_VARIABLE, raising=False)
    for cached in caches:
        cached.cache_clear()
    yield
    for cached in caches:
        cached.cache_clear()


def assert_printed_in_embedded_fonts(*names):
    page = pdf_of(*names).pages[0]
    assert set(names) <= {line.strip() for line in page.extract_text().splitlines()}
    fonts = page["/Resources"]["/Font"].values()
    assert all("/FontFile2" in font["/FontDescriptor"] for font in fonts)


def test_arabic_and_hebrew_names_need_no_font_of_the_system(without_system_fonts):
    assert_printed_in_embedded_fonts("محمد", "שרה", "Nguyễn", "Ωμέγα Ж")


@pytest.mark.skipif(not NOTO_CJK.exists(), reason="needs the Debian package fonts-noto-cjk")
def test_chinese_japanese_and_korean_names_use_the_fonts_of_the_system():
    assert_printed_in_embedded_fonts("王小明", "張偉", "𠮷田さくら", "김민준")


@pytest.mark.skipif(not NOTO_CJK.exists(), reason="needs the Debian package fonts-noto-cjk")
def test_an_administrator_can_name_a_folder_of_fonts(without_system_fonts, monkeypatch, tmp_path):
    (tmp_path / "a-damaged.ttf").write_bytes(b"not a font")
    (tmp_path / "chinese.ttc").symlink_to(NOTO_CJK)
    monkeypatch.setenv(font_files.FONT_FOLDER_VARIABLE, str(tmp_path))
    assert_printed_in_embedded_fonts("王小明")


def test_a_character_that_no_font_has_is_named_and_explained(without_system_fonts):
    first, second = (page.extract_text() for page in pdf_of("a क \x07 \u202e b").pages)
    assert "a [U+0915] [U+0007] [U+202E] b" in first
    assert "no font on the computer" in " ".join(second.split())
    assert shaping.unprintable_characters("é 王 क\nक") == ["王", "क"]


def test_arabic_letters_join():
    alone = shaping.outlines((TextRun("ب"),))[0]
    last, middle, first = shaping.outlines((TextRun("ببب"),))
    assert len({alone.outline, last.outline, middle.outline, first.outline}) == 4


# In the convention of UAX #9, capitals stand for right-to-left letters.
@pytest.mark.parametrize(
    ("stored", "displayed"),
    [
        ("car means CAR.", "car means RAC."),
        ("\u200fcar MEANS CAR.", ".RAC SNAEM car"),
        ("signed by AB CD (user)", "signed by DC BA (user)"),
        ("ABC 120/80 DEF", "FED 120/80 CBA"),
        ("ABC DEF 5%, GH", "HG ,5% FED CBA"),
        ("AB(CD[&ef]!)gh", None),
    ],
)
def test_mixed_directions_are_displayed_in_order(stored, displayed):
    if displayed is None:  # The annex's own example for rule N0, in a right-to-left paragraph.
        stored, displayed = f"\u200f{stored}", "gh)!]ef&[DC(BA"
    hebrew = "".join(chr(0x5D0 + ord(c) - ord("A")) if c.isupper() else c for c in stored)
    order = bidi.display_order(bidi.embedding_levels(hebrew))
    assert "".join(stored[index] for index in order).replace("\u200f", "") == displayed


def test_chinese_breaks_between_characters_but_not_before_a_full_stop():
    text = "血压测量。" * 30
    lines = ["".join(run.text for run in line) for line in wrap([TextRun(text)], 10, 95)]
    assert "".join(lines) == text
    assert all(len(line) <= 9 and not line.startswith("。") for line in lines)


def test_a_figure_stays_on_one_line_with_its_sign_and_unit():
    text = "It was 1.24 ± 5.87 mmHg, and had to be ≤ 8.0 mmHg in all."
    for width in range(110, 300, 10):
        lines = ["".join(run.text for run in line) for line in wrap([TextRun(text)], 10, width)]
        assert all(
            any(part in line for line in lines) for part in ("1.24 ± 5.87 mmHg", "≤ 8.0 mmHg")
        )


def test_a_word_that_just_fits_a_line_is_not_divided():
    lines = wrap([TextRun("and version")], 10, text_width("version", 10))
    assert ["".join(run.text for run in line) for line in lines] == ["and", "version"]


def test_a_cover_that_is_too_long_runs_on_above_the_contents():
    first, second = (
        page.extract_text() for page in pdf_of(*map("Line {}".format, range(35))).pages
    )
    assert "Line 0" in first and second.index("Line 34") < second.index("Contents")

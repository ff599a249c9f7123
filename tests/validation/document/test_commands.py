"""The report's files from the command line."""

import docx
import pytest

from pulsegrade.cli import main
from tests.validation.studies import pdf_pages
from validation.standards import STANDARDS

# The SBP differences are 1, 2 and 6: mean 3 and SD √7 = 2.65.
TABLE = """subject,ref_sbp,test_sbp,ref_dbp,test_dbp
a,120,121,80,80
b,130,132,85,84
c,140,146,90,92
"""
PLUGIN = """
from dataclasses import replace
from validation.standards import STANDARDS
STANDARD = replace(STANDARDS["aami-sp10"], name="acme", title="Acme's procedure")
"""


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "table.csv").write_text(TABLE)


def grade(words):
    return main(["grade", "table.csv", "--standard", *words.split()])


def test_grade_writes_the_word_files_figures_and_tables(tmp_path):
    assert grade("aami-sp10 --docx r.docx --manuscript m.docx --figures new/figures") == 0
    for name in ("r.docx", "m.docx"):
        assert any("3.00 ± 2.65" in each.text for each in docx.Document(name).paragraphs)
    endings = {path.suffix for path in (tmp_path / "new" / "figures").iterdir()}
    assert endings == {".svg", ".pdf", ".png", ".txt", ".xlsx"}


def test_agree_draws_both_plots(tmp_path):
    words = "agree table.csv --reference ref_sbp --test test_sbp --figures f"
    assert main(words.split()) == 0
    assert ">3.00<" in (tmp_path / "f" / "bland-altman.svg").read_text("utf-8")
    assert "Passing-Bablok" in (tmp_path / "f" / "regression.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--docx table.csv", "is the table itself"),
        ("--figures table.csv", "is a file"),
        ("--docx out --pdf out", "same name"),
        ("--pdf missing/r.pdf", "missing"),
    ],
)
def test_an_output_that_cannot_be_written_is_refused(tmp_path, capsys, words, cause):
    assert grade(f"aami-sp10 {words}") == 2
    assert cause in capsys.readouterr().err
    assert (tmp_path / "table.csv").read_text() == TABLE


def test_the_report_names_the_package_of_a_plug_in_standard(install_plugin, tmp_path):
    entry_points = {"pulsegrade.standards": {"acme": "acme_rules:STANDARD"}}
    install_plugin(STANDARDS, "acme-rules", "2.4", entry_points, {"acme_rules": PLUGIN})
    assert grade("acme --pdf r.pdf") == 0
    text = " ".join(pdf_pages((tmp_path / "r.pdf").read_bytes()))
    assert "Plug-in for the standard acme: acme-rules 2.4" in text
    assert "rules in the plug-in acme-rules 2.4" in text

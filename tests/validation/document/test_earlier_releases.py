"""A version that release 0.1.0 issued can still be signed or copied, so it must still print."""

import json
import zipfile
from pathlib import Path

import pytest

from tests.validation.studies import pdf_pages
from validation.document.manuscript import manuscript
from validation.document.pdf import report_pdf
from validation.snapshot.report import ReportSnapshot

RELEASE = Path(__file__).parents[2] / "releases" / "0.1.0"


@pytest.mark.parametrize("name", ["dossier.zip", "pressure-dossier.zip"])
def test_its_frozen_results_print_without_being_graded_again(name):
    with zipfile.ZipFile(RELEASE / name) as dossier:
        report = ReportSnapshot.from_json(json.loads(dossier.read("content.json")))
        results = json.loads(dossier.read("result.json"))["results"]
    pages = pdf_pages(report_pdf(report))
    for result in results:
        assert result["verdict"].upper() in pages[0]
        assert f", {result['pairs']} pair" in pages[0]
    assert "printed in their present wording" in " ".join(pages)
    assert manuscript(report).status == "Generated from report version 1"

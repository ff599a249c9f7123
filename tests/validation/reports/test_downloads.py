"""Generated files, within the request and through the worker."""

import io
import zipfile

import docx
import openpyxl
import pytest
from django.urls import reverse

from audit.models import TrailEntry
from audit.signatures import Signer
from processing.jobs import run_pending_jobs
from studies.locking import services as locking_services
from studies.readings import services as reading_services
from tests.fixtures import api_for, client_for, make_team
from tests.validation.studies import issued, pairs, pdf_pages, pressures, visit
from validation.document import files, raster
from validation.document.drawing import Drawing
from validation.document.word import body
from validation.reports import downloads
from validation.reports import services as report_services


@pytest.fixture(autouse=True)
def blank_pictures(monkeypatch):
    """Drawing them is slow, and is tested with the documents."""
    picture = raster.drawing_png(Drawing("Blank", 10, 10))
    monkeypatch.setitem(files._FORMATS, "png", lambda drawing: picture)
    monkeypatch.setattr(body, "drawing_png", lambda drawing, dpi: picture)


@pytest.fixture
def team(db):
    """Its SBP differences are 2 and 4: mean 3 and SD √2."""
    team = make_team("paired-pressure")
    team.readings = visit(team, team.enrol(), pairs((120, 122), (130, 134)))
    return team


@pytest.fixture
def large(team, monkeypatch):
    monkeypatch.setattr(downloads, "MAX_READINGS_WITHOUT_WORKER", 3)
    return team


def address(team, name):
    return reverse("report-draft-file", args=[team.study.pk, name])


def words_of(content):
    return "\n".join(each.text for each in docx.Document(io.BytesIO(content)).paragraphs)


def test_the_results_page_offers_every_file_and_the_trail_notes_each(team):
    client = client_for(team.investigator)
    page = client.get(reverse("results", args=[team.study.pk])).text
    assert all(address(team, name) in page for name in downloads.FORMATS)
    got = {name: client.get(address(team, name)).getvalue() for name in downloads.FORMATS}
    assert "3.00 ± 1.41" in pdf_pages(got["draft.pdf"])[0]
    assert "3.00 ± 1.41" in words_of(got["working-copy.docx"])
    assert "3.00 ± 1.41" in words_of(got["manuscript.docx"])
    endings = {name[-3:] for name in zipfile.ZipFile(io.BytesIO(got["figures.zip"])).namelist()}
    assert endings == {"svg", "pdf", "png", "txt"}
    assert "Table 1" in openpyxl.load_workbook(io.BytesIO(got["tables.xlsx"])).sheetnames
    assert TrailEntry.objects.filter(action="exported").count() == len(got)
    assert client.get(address(team, "report.exe")).status_code == 404


def test_every_route_to_a_draft_formats_the_investigators_text(team):
    report_services.write_text(team.investigator, team.study, {"conclusions": "It is **good**."})
    client, pk = client_for(team.investigator), team.study.pk
    for response in (
        client.get(reverse("report-draft", args=[pk])),
        client.get(address(team, "draft.pdf")),
        api_for(team.investigator).get(f"/api/v1/studies/{pk}/reports/draft/"),
    ):
        assert "It is good." in " ".join(pdf_pages(response.getvalue()))


def test_the_worker_builds_a_large_draft_and_a_correction_makes_a_new_one(large):
    client, url = client_for(large.investigator), address(large, "draft.pdf")
    waiting = client.get(url).url
    assert "<progress" in client.get(waiting).text
    assert client.get(f"{waiting}&download").status_code == 409
    assert client.get(url).url == waiting
    run_pending_jobs()
    assert client.get(waiting, headers={"HX-Request": "true"})["HX-Refresh"] == "true"
    assert "3.00 ± 1.41" in pdf_pages(client.get(f"{waiting}&download").getvalue())[0]
    assert client.get(url).url == waiting

    reading_services.correct_reading(large.technician, large.readings[1], pressures(124), "misread")
    newer = client.get(url).url
    run_pending_jobs()
    assert "4.00 ± 0.00" in pdf_pages(client.get(f"{newer}&download").getvalue())[0]
    assert "out of date" in client.get(waiting).text
    assert client_for(large.technician).get(f"{newer}&download").status_code == 403


def test_the_draft_route_of_0_1_0_answers_with_the_pdf_even_in_a_large_study(large):
    response = client_for(large.investigator).get(reverse("report-draft", args=[large.study.pk]))
    assert "3.00 ± 1.41" in pdf_pages(response.getvalue())[0]


def test_a_working_copy_of_a_version_keeps_its_frozen_data(team):
    report = issued(team)
    locking_services.unlock_study(Signer(team.investigator), team.study, "A reading was misread")
    reading_services.correct_reading(team.technician, team.readings[1], pressures(124), "misread")
    url = reverse("report-file", args=[team.study.pk, report.pk, "working-copy.docx"])
    words = words_of(client_for(team.investigator).get(url).getvalue())
    assert "3.00 ± 1.41" in words and "This is an unsigned working copy" in words


def test_the_preview_formats_markdown_and_shows_other_markup_as_text(team):
    url = reverse("report-text-preview", args=[team.study.pk]) + "?part=risks"
    typed = "# Risks\n- **low**\n\n<script>x</script> ![a](/static/a.png) [b](javascript:x)"
    html = client_for(team.investigator).post(url, {"risks": typed}).text
    assert "<h3>Risks</h3>" in html and "<strong>low</strong>" in html
    assert "&lt;script&gt;x&lt;/script&gt; ![a](/static/a.png) [b](javascript:x)" in html

import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse

from studies.models import Import, Reading
from tests.fixtures import PASSWORD, api_for, client_for, make_team
from tests.studies.imports.samples import SEQUENCE


def upload(text=SEQUENCE, **fields):
    return {"file": SimpleUploadedFile("visit.csv", text.encode()), **fields}


def test_preview_then_import(team):
    client, address = client_for(team.coordinator), reverse("import-new", args=[team.study.pk])
    assert "give their date of consent" in client.post(address, upload()).text
    page = client.post(address, upload(consented_on="2026-01-05")).text
    assert "122/82 mmHg" in page
    assert "Doe" not in page
    assert not Import.objects.exists()
    digest = re.search(r'name="confirm" value="(\w+)"', page)[1]
    done = client.post(address, upload(consented_on="2026-01-05", confirm=digest), follow=True)
    assert "2 new subjects and 4 readings" in done.text
    assert "Row 5 of" in client.get(Reading.objects.last().get_absolute_url()).text
    assert "nothing to add" in client.post(address, upload()).text


def test_all_the_readings_of_a_wide_sheet_are_mapped_at_once(team):
    text = "Nr,Erste,,,,Gerät,\n,oben,unten,oben,unten,oben,unten\n1,120,80,122,82,121,79"
    client, address = client_for(team.coordinator), reverse("import-new", args=[team.study.pk])
    first = client.post(address, upload(text, header_rows="1-2")).context
    headers = [column.header for column, *_ in first["columns"]]
    steps = {"first": headers[1], "last": headers[-1], "step": "R1", "order": "measured"}
    steps |= {"reference": "sbp dbp", "test": "sbp dbp"}
    form = {f"steps-{name}": value for name, value in steps.items()}
    form |= {"columns_of": first["columns_of"], "header": headers, "field": ["subject"], "fill": 1}
    page = client.post(address, upload(text, header_rows="1-2", consented_on="2026-01-05", **form))
    assert [
        (r["step"], r["entry"].observer, r["values"]) for r in page.context["readings"][:3]
    ] == [
        ("R1", "A", "120/80 mmHg"),
        ("R1", "B", "122/82 mmHg"),
        ("T1", "", "121/79 mmHg"),
    ]


def test_a_large_upload_never_reaches_a_temporary_file(team, settings, tmp_path):
    settings.FILE_UPLOAD_MAX_MEMORY_SIZE = 10
    settings.FILE_UPLOAD_TEMP_DIR = tmp_path / "absent"
    page = client_for(team.coordinator).post(reverse("import-new", args=[team.study.pk]), upload())
    address = reverse("api:import-preview", args=[team.study.pk])
    answer = api_for(team.coordinator).post(address, upload(), format="multipart")
    assert (page.status_code, answer.json()["new_subjects"]) == (200, ["007", "7"])


def test_the_page_still_checks_its_csrf_token(team):
    client = Client(enforce_csrf_checks=True)
    client.force_login(team.coordinator)
    assert client.post(reverse("import-new", args=[team.study.pk]), upload()).status_code == 403


def test_api(team):
    address = reverse("api:import-list", args=[team.study.pk])

    def post(user, text=SEQUENCE):
        fields = upload(text.replace("sbp", "upper"), consented_on="2026-01-05", column="sbp=upper")
        return api_for(user).post(address, fields, format="multipart")

    assert post(team.monitor).status_code == 403
    (problem,) = post(team.coordinator, SEQUENCE.replace("140", "x")).json()["problems"]
    assert (problem["row"], problem["column"]) == (5, "upper")
    assert post(team.coordinator).json()["readings_added"] == 4
    assert post(team.coordinator).status_code == 204
    rows = api_for(team.monitor).get(reverse("api:imported-reading-list", args=[team.study.pk]))
    assert [row["row"] for row in rows.json()["results"]] == [2, 3, 4, 5]


@pytest.mark.browser
def test_answering_and_mapping_in_a_browser(live_server, open_page, transactional_db):
    team = make_team("artery")
    page = open_page(live_server.url, "coordinator", PASSWORD)
    page.goto(reverse("import-new", args=[team.study.pk]))
    table = b"subject;date;Gold;test_pwv\n007;01/02/2026;7,5;8\n"
    page.set_input_files("#file", {"name": "a.csv", "mimeType": "text/csv", "buffer": table})
    page.get_by_label("What Gold contains").select_option("pwv")
    page.get_by_role("option", name="As the row says").first.wait_for(state="attached")
    page.get_by_label("Device or step of Gold").select_option("ref")
    page.get_by_text("may have the day or the month first").wait_for()
    page.get_by_label("01/02/2025 means").select_option("day-first")
    page.get_by_label("Date of consent optional").fill("2026-01-05")
    page.get_by_role("button", name="Import", exact=True).click()
    page.get_by_text("1 new subject and 2 readings, imported").wait_for()
    assert [r.values["pwv"] for r in Reading.objects.all()] == [7.5, 8]

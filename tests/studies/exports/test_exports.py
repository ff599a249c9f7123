import hashlib
import io
import json
import zipfile
from xml.etree import ElementTree

import openpyxl
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from audit.models import TrailEntry
from studies.exports.odm import NAMESPACE
from studies.exports.services import KINDS, export_study
from studies.readings import services as reading_services
from studies.tables import read_readings
from studies.team import services as team_services
from tests.fixtures import api_for, client_for

HOSTILE = "=1+1 <b>&\x07"


@pytest.fixture
def filled(pwv_team):
    session = pwv_team.session("007")
    for step, pwv in (("R1", 7.25), ("T1", 9.5), ("T2", 8)):
        reading = reading_services.enter_reading(pwv_team.technician, session, step, {"pwv": pwv})
    reading_services.void_reading(pwv_team.technician, reading, HOSTILE)
    pwv_team.enrol("=2+2")
    return pwv_team


def content(team, kind, user=None):
    return export_study(user or team.coordinator, team.study, kind).content


def test_the_workbook_keeps_text_as_text(filled):
    book = openpyxl.load_workbook(io.BytesIO(content(filled, "xlsx")))
    assert {(c.data_type, c.value) for c in book["subjects"]["A"][1:]} == {
        ("s", "007"),
        ("s", "=2+2"),
    }
    assert [cell.value for cell in book["readings"]["F"]] == ["pwv", 7.25, 9.5]
    assert [cell.value for cell in book["readings_not_counted"]["F"]] == ["pwv", 8]


def test_the_csv_of_readings_can_be_graded(filled):
    archive = zipfile.ZipFile(io.BytesIO(content(filled, "csv")))
    assert b"\n'=2+2," in archive.read("subjects.csv")
    found = read_readings(archive.read("readings.csv")).readings
    assert [(r.subject, r.step, r.values["pwv"]) for r in found] == [
        ("007", "R1", 7.25),
        ("007", "T1", 9.5),
    ]


def test_odm_defines_all_that_it_refers_to(filled):
    root = ElementTree.fromstring(content(filled, "odm"))
    defined = [element.get("OID") for element in root.iter() if element.get("OID")]
    used = {
        value
        for element in root.iter()
        for name, value in element.items()
        if name.endswith("OID") and name not in ("OID", "FileOID")
    }
    assert len(defined) == len(set(defined))
    assert used <= set(defined)

    def values(item):
        path = f".//{{{NAMESPACE}}}ItemData[@ItemOID='I.READING.{item}']"
        return [element.get("Value") for element in root.findall(path)]

    assert values("pwv") == ["7.25", "9.5", "8.0"]
    assert values("why_not_counted") == ["void: =1+1 <b>&\ufffd"]


@pytest.mark.parametrize("kind", KINDS)
def test_an_export_needs_its_permission_and_goes_into_the_trail(filled, kind):
    page, api = (reverse(name, args=[filled.study.pk]) for name in ("export", "api:export"))
    assert client_for(filled.monitor).post(page, {"kind": kind}).status_code == 403
    assert api_for(filled.technician).post(api, {"kind": kind}).status_code == 403
    files = [
        client_for(filled.investigator).post(page, {"kind": kind}).content,
        api_for(filled.coordinator).post(api, {"kind": kind}).content,
    ]
    entries = TrailEntry.objects.filter(action="data exported").order_by("position")
    assert [json.loads(entry.details_json)["sha256"] for entry in entries] == [
        hashlib.sha256(file).hexdigest() for file in files
    ]


def test_a_member_of_one_site_exports_only_that_site(filled):
    north = team_services.add_site(filled.coordinator, filled.study, "North")
    filled.enrol("N-1", north)
    root = ElementTree.fromstring(
        content(filled, "odm", filled.member("n", "coordinator", site=north))
    )
    assert [each.get("SubjectKey") for each in root.iter(f"{{{NAMESPACE}}}SubjectData")] == ["N-1"]


@pytest.mark.parametrize("kind", ["csv", "odm"])
def test_queries_do_not_grow_with_the_study(filled, kind, django_assert_max_num_queries):
    with CaptureQueriesContext(connection) as small:
        content(filled, kind)
    for number in range(6):
        session = filled.session(f"s{number}")
        reading_services.enter_reading(filled.technician, session, "R1", {"pwv": 7})
    with django_assert_max_num_queries(len(small) + 3):
        content(filled, kind)

"""Answers in imports and exports."""

import csv
import io
import zipfile
from xml.etree import ElementTree

import openpyxl
import pytest

from studies.case_report_forms import services
from studies.case_report_forms.answers import save_answers, stored_answers
from studies.exports.odm import NAMESPACE
from studies.exports.services import export_study
from studies.models import CaseReportAnswer, Session, Subject
from studies.subjects.services import withdraw_subject
from studies.tables import TableError, TableOptions
from tests.fixtures import make_team
from tests.studies.imports.test_services import bring

SUBJECT = {
    "antihypertensive": False,
    "medication": [{"drug": "=Ramipril", "dose": 2.5, "start_date": "2020-03-04"}, {"drug": "B"}],
    "race": ["Asian", "White"],
    "skin_tone": "IV",
    "waist": 80.5,
    "diagnosed_on": "2019-01-02",
}
SESSION = {"arm_used": "Left", "comments": "Cold room"}


@pytest.fixture
def answered(form_team):
    session = form_team.session("007")
    save_answers(form_team.coordinator, session.subject, SUBJECT)
    save_answers(form_team.technician, session, SESSION)
    return form_team


def values(owner):
    return {name: answer.value for name, answer in stored_answers(owner).items()}


def exported(team, kind):
    return export_study(team.coordinator, team.study, kind).content


def test_the_tables_contain_the_answers_and_a_data_dictionary(answered):
    book = openpyxl.load_workbook(io.BytesIO(exported(answered, "xlsx")))
    subject, session = (dict(zip(*book[n].values, strict=True)) for n in ("subjects", "sessions"))
    assert (subject["waist"], subject["race"]) == (80.5, "Asian; White")
    assert (subject["antihypertensive"], session["arm_used"]) == ("no", "Left")
    assert [row[:3] for row in book["form_medication"].values] == [
        ("subject", "medication_drug", "medication_dose"),
        ("007", "=Ramipril", 2.5),
        ("007", "B", None),
    ]
    archive = zipfile.ZipFile(io.BytesIO(exported(answered, "csv")))
    rows = csv.reader(io.StringIO(archive.read("form_fields.csv").decode()))
    assert ["waist", "Waist", "subject", "number", "cm", "40", "200", "", "no", "no"] in rows
    assert b"007,'=Ramipril,2.5" in archive.read("form_medication.csv")


def test_odm_defines_and_contains_the_answers(answered):
    root = ElementTree.fromstring(exported(answered, "odm"))

    def found(path):
        return root.findall(f".//{path}", {"": NAMESPACE})

    def data(item):
        return [each.get("Value") for each in found(f"ItemData[@ItemOID='I.{item}']")]

    assert data("SUBJECT_FORM.antihypertensive") == ["false"]
    assert data("ROWS_MEDICATION.drug") == ["=Ramipril", "B"]
    assert data("SESSION_FORM.arm_used") == ["Left"]
    limits = found("ItemDef[@Name='waist']/RangeCheck/CheckValue")
    assert [each.text for each in limits] == ["40", "200"]
    used = {v for e in root.iter() for k, v in e.items() if k.endswith("OID") and k != "FileOID"}
    assert used == {each.get("OID") for each in root.iter()} - {None}


def test_the_answers_of_a_subject_who_forbade_their_use_are_not_exported(answered):
    withdraw_subject(answered.coordinator, Subject.objects.get(), "Asked", keep_data=False)
    archive = zipfile.ZipFile(io.BytesIO(exported(answered, "csv")))
    everything = b"".join(map(archive.read, archive.namelist())) + exported(answered, "odm")
    assert b"Ramipril" not in everything and b"Cold room" not in everything


def test_an_exported_workbook_can_be_imported_into_another_study(answered):
    other, book = make_team(), exported(answered, "xlsx")
    for field in services.current_fields(answered.study):
        services.add_field(other.coordinator, other.study, field.to_json())
    session = other.session("007")
    for sheet in ("subjects", "form_medication", "sessions"):
        bring(other, book, name="export.xlsx", options=TableOptions(sheet=sheet))
    assert (values(session.subject), values(session)) == (SUBJECT, SESSION)


def test_answers_come_with_a_table_of_readings(form_team):
    table = """subject;step;observer;sbp;dbp;Waist (cm);Arm used;On antihypertensive treatment
a;R1;A;120;80;80,5;left;Yes
a;R1;B;122;80;80,5;left;Yes
a;T1;;121;79;;;
"""
    bring(form_team, table)
    assert values(Subject.objects.get()) == {"antihypertensive": True, "waist": 80.5}
    assert values(Session.objects.get()) == {"arm_used": "Left"}


@pytest.mark.parametrize(
    ("table", "problem"),
    [
        ("subject,waist\nb,300", "row 2, column waist: 300 is outside the range"),
        ("subject,Waist (in)\nb,41", r"its unit \(in\) is not that of Waist"),
        ("subject,waist\n007,81", r"81 differs from what is stored for subject 007 \(80.5\)"),
        ("subject,waist\nb,81\nb,82", "82 differs from 81 in row 2"),
        ("subject,skin_tone\nb,7", "“7” is not one of the choices"),
        ("subject,antihypertensive\nb,maybe", "yes or no"),
        ("subject,diagnosed_on\nb,03/04/2020", "the day or the month first"),
        ("subject,diagnosed_on\nb,10:30", "Enter a date"),
        ("subject,arm_used\nb,Left", "Arm used belongs to a session"),
    ],
)
def test_a_faulty_answer_stops_the_import(answered, table, problem):
    before = CaseReportAnswer.objects.count()
    with pytest.raises(TableError, match=problem):
        bring(answered, table)
    assert CaseReportAnswer.objects.count() == before

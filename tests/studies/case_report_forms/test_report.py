import pytest

from studies.case_report_forms.answers import save_answers
from studies.case_report_forms.services import edit_field
from tests.validation.studies import sequence, visit
from validation.results.loading import read_study
from validation.snapshot.inputs import grading_input
from validation.standards import grade
from validation.standards.analysis import statistics_of

SUBJECTS = [
    # The device's error in every pair, the subject's answers, and the arm.
    (2, {"skin_tone": "I", "waist": 70, "race": ["Asian", "White"]}, "Left"),
    (4, {"skin_tone": "I", "waist": 90, "race": ["White"], "medication": [{"drug": "A"}]}, "Left"),
    (-6, {"skin_tone": "V", "waist": 110, "antihypertensive": False}, "Right"),
    (1, {}, "Right"),
]


@pytest.fixture
def graded(form_team):
    user, study = form_team.coordinator, form_team.study
    edit_field(user, study, "waist", {"is_subgroup": True, "cut_points": [90]})
    edit_field(user, study, "arm_used", {"is_subgroup": True})
    for number, (error, answers, arm) in enumerate(SUBJECTS):
        subject = form_team.enrol(f"S{number}")
        readings = visit(form_team, subject, sequence(120 + 10 * number, 80, [error] * 3))
        save_answers(user, subject, answers)
        save_answers(user, readings[0].session, {"arm_used": arm})
    save_answers(user, form_team.enrol("not measured"), {"skin_tone": "VI", "waist": 200})
    record = read_study(study)
    given = grading_input(record, record.test_devices[0], "iso81060-2")
    return given.data, grade(given.data, "iso81060-2", given.options)


def test_the_answers_define_subgroups(graded):
    found = {
        (each.by, each.name): (each.subjects, each.bias)
        for each in statistics_of(*graded, "sbp", regressions=False).subgroups
        if each.by[0].isupper()
    }
    assert found == {
        ("Race", "Asian"): (1, 2),
        ("Race", "White"): (2, 3),
        ("Race", "not recorded"): (2, -2.5),
        ("Skin tone (Fitzpatrick type)", "I"): (2, 3),
        ("Skin tone (Fitzpatrick type)", "V"): (1, -6),
        ("Skin tone (Fitzpatrick type)", "not recorded"): (1, 1),
        ("Arm used", "Left"): (2, 3),
        ("Arm used", "Right"): (2, -2.5),
        ("Waist (cm)", "< 90"): (1, 2),
        ("Waist (cm)", "≥ 90"): (2, -1),
        ("Waist (cm)", "not recorded"): (1, 1),
    }


def test_the_demographics_table_summarises_the_analysed_subjects(graded):
    table = next(table for table in graded[1].tables if table.id == "demographics")
    rows = {row[0]: tuple(row[1:]) for row in table.rows}
    assert rows["Waist (cm)"] == ("3", "90.0 ± 20.0", "70.0 to 110.0")
    counts = {
        "Race: White": ("2", "50.0"),
        "Medication: at least one entry": ("1", "25.0"),
        "On antihypertensive treatment: No": ("1", "25.0"),
        "On antihypertensive treatment: not recorded": ("3", "75.0"),
        "Arm used: Right": ("2", "50.0"),
    }
    assert {name: (rows[name][0], rows[name][1].rstrip(" %")) for name in counts} == counts
    assert "Skin tone (Fitzpatrick type): VI" not in rows

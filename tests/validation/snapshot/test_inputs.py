"""What reaches a standard from the database. Expected values follow from the readings entered."""

import json
from dataclasses import replace
from datetime import date

import pytest

from studies.equipment import services as equipment_services
from studies.imports.choices import Choices
from studies.imports.services import import_file
from studies.protocols.definition import ProtocolStep
from studies.readings import services as reading_services
from studies.sessions import services as session_services
from studies.setup import services as setup_services
from studies.subjects import services as subject_services
from tests.fixtures import make_team
from tests.validation.studies import fill_from_table, measure, pairs, pressures, sequence, visit
from validation.document.findings import verdict_card
from validation.results.loading import read_study
from validation.results.services import results_of
from validation.snapshot.record import StudyRecord


def graded(team, standard, device=None):
    results = results_of(team.study)
    row = next(row for row in results.record.devices if row.id == (device or team.test).pk)
    grading = results.grading(row, standard)
    return grading, " ".join(grading.notes)


def errors(grading, key="sbp"):
    return [float(pair.error(key)) for pair in grading.analysed_pairs]


def test_a_stored_study_grades_as_a_separate_implementation_does(team, shared_data):
    fill_from_table(team, shared_data / "studies" / "sequential-good.csv")
    expected = json.loads((shared_data / "studies" / "expected.json").read_text())
    expected = expected["sequential-good.csv"]["iso81060-2"]
    grading, _ = graded(team, "iso81060-2")
    assert (grading.verdict, grading.pairs) == ("pass", expected["pairs"])
    assert grading.measures["sbp"].sd == pytest.approx(expected["measures"]["sbp"]["sd"])


def test_every_subject_is_analysed_or_excluded_with_a_reason(team):
    site, criterion = team.study.sites.first(), "Regular heart rhythm"
    subject_services.screen_subject(team.coordinator, site, code="candidate")
    subject_services.screen_subject(
        team.coordinator, site, code="failure", criteria={criterion: False}
    )
    team.enrol("unmeasured")
    people = {code: team.enrol(code) for code in ("kept", "left", "revoked", "excluded", "unfit")}
    for subject in people.values():
        visit(team, subject, sequence(120, 80, [1, 2, 3]))
    subject_services.withdraw_subject(team.coordinator, people["left"], "moved away")
    subject_services.withdraw_subject(team.coordinator, people["revoked"], "asked", keep_data=False)
    subject_services.set_exclusion(team.investigator, people["excluded"], True, "talked")
    unfit = {"criteria": {criterion: False}}
    subject_services.correct_subject(team.coordinator, people["unfit"], unfit, "seen on the ECG")
    grading, _ = graded(team, "iso81060-2")
    assert {pair.subject for pair in grading.analysed_pairs} == {"kept", "left"}
    assert {each.subject: each.reason for each in grading.excluded} == {
        "candidate": "Screened, but gave no consent",
        "failure": f"Screen failure: Criteria not met: {criterion}.",
        "unmeasured": "No readings",
        "revoked": "Withdrew, and the data may not be used: asked",
        "excluded": "Excluded by the investigator: talked",
        "unfit": f"Found ineligible after enrolment: {criterion}",
    }


def test_a_later_session_never_replaces_one_that_can_be_analysed(team):
    subject = team.enrol()
    visit(team, subject, sequence(120, 80, [9, 9, 9]))
    visit(team, subject, sequence(140, 80, [1, 2, 3]))
    grading, notes = graded(team, "iso81060-2")
    assert errors(grading) == [9, 9, 9]
    assert "only the first that can be analysed counts (subject 001)" in notes


def test_pairs_never_span_two_sessions(db):
    team = make_team("paired-pressure")
    subject = team.enrol()
    visit(team, subject, [*pairs((120, 121)), ("R2", pressures(150))])
    visit(team, subject, [*pairs((130, 133)), ("T2", pressures(170))])
    grading, _ = graded(team, "bhs")
    assert (errors(grading), grading.attempts.unused_sessions) == ([1], 1)


def test_void_readings_and_other_devices_do_not_count(db):
    team = make_team("paired-pressure")
    other = equipment_services.register_device(
        team.coordinator, team.study, role="test", name="Other", serial_number="2"
    )
    session = team.session()
    stored = measure(team, session, pairs((120, 121), (130, 150)))
    measure(team, session, [("T1", pressures(115))], device=other)
    reading_services.void_reading(team.technician, stored[3], "cuff slipped")
    assert errors(graded(team, "bhs")[0]) == [1]
    grading, notes = graded(team, "bhs", other)
    assert errors(grading) == [-5]
    assert "still open" in notes


@pytest.mark.parametrize("standard", ["ieee1708", "bhs", "own-limits", "artery2017-central"])
def test_calibration_readings_never_count(db, standard):
    team = make_team("paired-pressure")
    steps = team.study.current_protocol().definition.steps
    steps = tuple(replace(s, phase="calibration") if s.number == 1 else s for s in steps)
    setup_services.revise_protocol(team.coordinator, team.study, {"steps": steps})
    visit(team, team.enrol(), pairs((120, 120), (130, 134), (140, 146)))
    assert errors(graded(team, standard)[0]) == [4, 6]


def test_own_limits_follow_a_protocol_in_sequence(team):
    rows = [(f"R{n}", pressures(sbp), who) for n, sbp in ((1, 120), (2, 130)) for who in "AB"]
    visit(team, team.enrol(), [*rows, ("T1", pressures(127))])
    assert errors(graded(team, "own-limits")[0]) == [2]


def test_limits_changed_after_measuring_began_are_disclosed(db):
    team = make_team("heart-rate")
    visit(team, team.enrol(), pairs((60, 62), measure="pulse"))
    grading = {"limits": [{"measure": "pulse", "mean": 3}]}
    setup_services.revise_protocol(team.investigator, team.study, {"grading": grading}, "to pass")
    assert "changed after measuring began under protocol version 1" in graded(team, "own-limits")[1]


def test_the_record_survives_json(team):
    measure(
        team, session_services.open_session(team.technician, team.enrol()), sequence(120, 80, [1])
    )
    record = read_study(team.study)
    assert StudyRecord.from_json(json.loads(json.dumps(record.to_json()))) == record


@pytest.mark.parametrize(
    ("header", "rows", "mean"),
    [
        ("subject,ref_pwv,test_pwv", [f"a,8,{test}" for test in (8, 8, 8, 12)], 0),
        (
            "subject,step,pwv",
            [f"a,{s}{n},{12 if (s, n) == ('T', 4) else 8}" for n in (1, 2, 3, 4) for s in "RT"],
            0,
        ),
    ],
)
def test_an_imported_table_is_graded_as_the_file_would_be(pwv_team, header, rows, mean):
    """In either layout, the first three measurements count."""
    team, steps = pwv_team, [ProtocolStep(f"{side}{n}") for n in (1, 2, 3, 4) for side in "RT"]
    setup_services.revise_protocol(team.coordinator, team.study, {"steps": tuple(steps)})
    table, choices = "\n".join([header, *rows]).encode(), Choices(consented_on=date(2026, 1, 5))
    import_file(team.coordinator, team.study, "pwv.csv", table, choices)
    grading, notes = graded(team, "artery2010")
    assert errors(grading, "pwv") == [mean]
    assert "beyond those needed, form no pair (subject a)" in notes


def test_a_session_that_was_broken_off_does_not_replace_a_whole_one(team):
    subject = team.enrol()
    visit(team, subject, sequence(120, 80, [1, 2, 3]))
    visit(team, subject, sequence(120, 80, [9]))
    assert errors(graded(team, "iso81060-2")[0]) == [1, 2, 3]


def test_paired_rows_beyond_one_sessions_steps_all_count(db):
    team = make_team("heart-rate")
    table = b"subject,ref_pulse,test_pulse\nA,70,71\nA,70,72\nA,70,73\nA,70,74\nB,80,85\n"
    choices = Choices(consented_on=date(2026, 1, 5))
    import_file(team.coordinator, team.study, "pairs.csv", table, choices)
    assert errors(graded(team, "own-limits")[0], "pulse") == [1, 2, 3, 4, 5]


def test_the_verdict_names_what_cannot_be_verified(team):
    visit(team, team.enrol(), sequence(120, 80, [1, 2, 3]))
    card = verdict_card(graded(team, "iso81060-2")[0])
    assert card.lines[-1].endswith("Not verifiable from the data: 60 s between readings.")

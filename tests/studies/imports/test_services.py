import datetime as dt

import pytest
from django.core.exceptions import PermissionDenied
from django.db import connection

from audit.models import TrailEntry
from common.errors import ConflictError, InputError
from studies.access import access_to
from studies.changes import changing
from studies.equipment import services as equipment_services
from studies.imports.choices import Choices
from studies.imports.preview import preview_import
from studies.imports.services import import_file
from studies.models import Import, Reading, Subject
from studies.readings import services as reading_services
from studies.roles import Action
from studies.setup import services as setup_services
from studies.subjects import services as subject_services
from studies.tables import TableError, TableOptions, xlsx_bytes
from studies.team import services as team_services
from tests.fixtures import make_team
from tests.studies.imports.samples import MOBIL, OMRON, PAIRS, SEQUENCE, SPHYGMOCOR

CONSENT = dt.date(2026, 1, 5)


def bring(team, content, user=None, name="file.csv", digest="", **choices):
    data = content.encode() if isinstance(content, str) else content
    choices = Choices(**{"consented_on": CONSENT} | choices)
    return import_file(user or team.coordinator, team.study, name, data, choices, digest)


def stored(measure):
    return [
        (r.session.subject.code, r.session.number, r.step + r.observer, r.values[measure])
        for r in Reading.objects.all()
    ]


def whole_database():
    with connection.cursor() as cursor:
        text = ""
        for table in connection.introspection.table_names():
            cursor.execute(f'SELECT * FROM "{table}"')
            text += repr(cursor.fetchall())
    return text


def test_a_sequence_is_stored_once_and_leads_back_to_its_rows(team):
    record = bring(team, SEQUENCE)
    assert stored("sbp") == [
        ("007", 1, "R1A", 120),
        ("007", 1, "R1B", 122),
        ("007", 1, "T1", 119),
        ("7", 1, "R1A", 140),
    ]
    last = Reading.objects.last()
    assert (last.imported.source, last.imported.row, last.origin) == (record, 5, "imported")
    assert (last.session.subject.status, last.session.is_open) == ("enrolled", False)
    assert TrailEntry.objects.filter(origin="import", action="reading entered").count() == 4
    assert "Doe" not in whole_database()
    entries = TrailEntry.objects.count()
    assert bring(team, SEQUENCE) is None
    assert bring(team, SEQUENCE.replace(",", ";").encode("utf-16"), name="again.csv") is None
    assert bring(team, SEQUENCE, new_session=True) is None
    assert TrailEntry.objects.count() == entries


def test_a_file_that_has_grown_adds_only_its_new_rows(team):
    bring(team, SEQUENCE)
    record = bring(team, SEQUENCE + "007,,,,T1,,125,79\n7,,,,R1,B,142,90\n")
    assert record.readings_added == 2
    assert [(r.values["sbp"], r.attempt) for r in Reading.objects.filter(step="T1")] == [
        (119, 1),
        (125, 2),
    ]
    assert "the first valid attempt counts (row 6)" in record.notes[-1]


def test_an_edited_value_is_no_way_around_a_correction(team):
    bring(team, SEQUENCE)
    edited = SEQUENCE.replace("119", "121")
    with pytest.raises(TableError, match=r"row 4: 007, session 1 has another reading at T1"):
        bring(team, edited)
    assert bring(team, edited, new_session=True).readings_added == 3


def test_a_corrected_or_voided_reading_does_not_come_back(team):
    bring(team, SEQUENCE)
    first, second = Reading.objects.all()[:2]
    reading_services.correct_reading(team.coordinator, first, {"sbp": 121, "dbp": 80}, "misread")
    reading_services.void_reading(team.coordinator, second, "wrong arm")
    assert bring(team, SEQUENCE) is None


def test_pairs_fill_the_steps_and_then_a_further_session(pwv_team):
    bring(pwv_team, PAIRS)
    assert bring(pwv_team, PAIRS) is None
    with pytest.raises(TableError, match="if the file was edited"):
        bring(pwv_team, PAIRS.replace("8.5", "8.4"))
    bring(pwv_team, PAIRS + "a,6,6.5\na,6,6.6\na,6,6.7\na,9,9.5\n")
    assert [row for row in stored("pwv") if row[2][0] == "T"] == [
        ("a", 1, "T1", 7.5),
        ("a", 1, "T2", 7.5),
        ("b", 1, "T1", 8.5),
        ("a", 1, "T3", 6.5),
        ("a", 1, "T4", 6.6),
        ("a", 1, "T5", 6.7),
        ("a", 2, "T1", 9.5),
    ]


def test_a_mapping_is_remembered(pwv_team):
    mapping = {"subject": "Who", "r1_pwv": "Gold", "t1_pwv": "Ours"}
    bring(pwv_team, "Who,Gold,Ours\na,7,8\n", mapping=mapping)
    bring(pwv_team, "subject\nc\n")
    bring(pwv_team, "ours,WHO,gold (m/s)\n6,b,5\n")
    assert stored("pwv")[2:] == [("b", 1, "R1", 5), ("b", 1, "T1", 6)]


def test_sphygmocor_joins_the_session_of_the_test_readings(pwv_team):
    session = pwv_team.session("001")
    reading_services.enter_reading(pwv_team.technician, session, "T1", {"pwv": 7.7})
    record = bring(pwv_team, SPHYGMOCOR)
    assert stored("pwv") == [("001", 1, "T1", 7.7), ("001", 1, "R1", 7.5), ("001", 1, "R2", 8)]
    last = Reading.objects.last()
    assert last.values == {"pwv": 8, "ptt": 65, "pulse": 61}
    assert last.taken_at == dt.datetime(2026, 2, 6, 10, 20, tzinfo=dt.UTC)
    assert ["PWVERR", "0.4"] in last.imported.cells
    assert any("520 mm" in note and "480 mm" in note for note in record.notes)
    assert not [word for word in ("Doe", "04/1981", "gout", "'4471'") if word in whole_database()]
    assert bring(pwv_team, SPHYGMOCOR) is None


def test_doubtful_wave_analyses_are_left_out_unless_wanted(db):
    team = make_team("paired-pressure")
    text = (
        "PATIENT_ID\tDATETIME\tSP\tDP\tC_SP\tC_DP\tC_AI\tC_AGPH\tOPERATOR_INDEX\tINCONCLUSIVE\n"
        "a\t06/02/2026 10:00\t130\t80\t118\t81\t140\t0\t95\tNo\n"
        "a\t06/02/2026 10:05\t130\t80\t119\t81\t140\t22\t79\tNo\n"
        "a\t06/02/2026 10:09\t130\t80\t117\t81\t140\t23\t90\tYes\n"
    )
    bring(team, text)
    assert [r.values for r in Reading.objects.all()] == [{"sbp": 118, "dbp": 81, "aix": 0}]
    assert bring(team, text, keep_doubtful=True).readings_added == 2


def test_omron_needs_its_subject_and_device_and_runs_oldest_first(db):
    team = make_team("paired-pressure")
    with pytest.raises(TableError, match="whose file this is"):
        bring(team, OMRON)
    with pytest.raises(TableError, match="choose the device"):
        bring(team, OMRON, subject_code="a")
    bring(team, OMRON, name="Jo Doe.csv", subject_code="a", device=team.test)
    assert stored("sbp") == [("a", 1, "T1", 120), ("a", 1, "T2", 122), ("a", 2, "T1", 131)]
    assert "Doe" not in whole_database()


def test_mobil_o_graph_leaves_out_failed_readings(db):
    team = make_team("paired-pressure")
    record = bring(team, xlsx_bytes({"a": ([], MOBIL)}), subject_code="a", device=team.reference)
    assert stored("map") == [("a", 1, "R1", 93), ("a", 1, "R2", 96)]
    assert record.notes == ["1 row left out for a missing reading (row 6)"]
    assert "Doe" not in whole_database()


def test_subjects_alone_are_candidates_until_they_consent(team):
    bring(team, "Subject;Arm (cm);Consent date\na;31,5;13.01.2026\nb;;\n", consented_on=None)
    bring(team, "subject,arm_cm\nA,31.5\nb,28\n", consented_on=None)
    assert list(Subject.objects.values_list("code", "arm_cm", "status")) == [
        ("a", 31.5, "enrolled"),
        ("b", 28, "candidate"),
    ]
    with pytest.raises(TableError, match=r"row 2, column arm_cm: a has arm_cm 31\.5 here, and 30"):
        bring(team, "subject,arm_cm\na,30\n")


@pytest.mark.parametrize(
    ("content", "choices", "message"),
    [
        (SEQUENCE.replace("140", "1400"), {}, "row 5, column sbp: 1400 is outside"),
        (SEQUENCE, {"consented_on": None}, "give their date of consent"),
        (SEQUENCE, {"mapping": {"subject": "name"}}, "may identify a person"),
        (SEQUENCE.replace("T1", "T40"), {}, "row 4: the protocol has no step T40"),
        (SEQUENCE.replace(",B,", ",,"), {}, "row 3, column observer"),
        (SEQUENCE.replace("007", "x").replace("7,Al", "X,Al"), {}, "only in letter case"),
        ('patient,T1\n"Doe, Jo",120/80', {}, "looks like a name"),
        (PAIRS, {}, "the protocol needs SBP and DBP"),
        ("subject,ref_bp,test_bp\na,120/80,121/80", {}, "is pre-paired"),
        ("subject,date,T1\na,01/02/2026,120/80", {}, "day or the month first"),
        ("subject,date,T1\na,2999-01-01,120/80", {}, "in the future"),
        ("subject,cuff,T1\na,large,120/80", {}, "register it first"),
        ("subject,site,T1\na,Mars,120/80", {}, "not one of your sites"),
        (
            "subject,date,T1\na,01/02/2026,120/80",
            {"options": TableOptions(dates="month-first")},
            "measured on 2026-01-02, before their consent",
        ),
    ],
)
def test_a_problem_stores_nothing(team, content, choices, message):
    entries = TrailEntry.objects.count()
    with pytest.raises(TableError, match=message):
        bring(team, content, **choices)
    assert TrailEntry.objects.count() == entries


def test_a_refusal_in_mid_import_takes_back_all_before_it(team, monkeypatch):
    def refusing(change, subject, unit, day):
        raise InputError("no")

    monkeypatch.setattr("studies.imports.writer.check_use", refusing)
    with pytest.raises(InputError, match="no"):
        bring(team, "subject,date,T1\na,2026-02-13,120/80")
    assert not (Subject.objects.exists() or Reading.objects.exists() or Import.objects.exists())


def test_only_what_was_previewed_is_imported(team):
    access = access_to(team.coordinator, team.study.pk)
    seen = preview_import(access, "a.csv", SEQUENCE.encode(), Choices(consented_on=CONSENT))
    with pytest.raises(ConflictError):
        bring(team, SEQUENCE, digest=seen.digest, consented_on=dt.date(2026, 1, 4))
    assert bring(team, SEQUENCE, digest=seen.digest).readings_added == 4


def test_consent_withdrawal_blinding_and_site_are_enforced(team):
    subject_services.withdraw_subject(team.coordinator, team.enrol("gone"), "moved")
    observers = {f"observer_{x}": team.member(x, "technician") for x in "ab"}
    team.session("blind", **observers)
    north = team_services.add_site(team.coordinator, team.study, "North")
    northerner = team.member("north", "coordinator", site=north)
    for code, user, message in (
        ("gone", None, "No data can be entered for gone"),
        ("blind", None, "blinded observers"),
        ("blind", northerner, "taken at another site"),
        ("new", None, "choose the site"),
    ):
        with pytest.raises(TableError, match=message):
            bring(team, f"subject,T1\n{code},120/80", user)
    bring(team, "subject,T1\nnew,120/80", northerner)
    assert Subject.objects.get(code="new").site == north
    setup_services.add_consent_form(
        team.coordinator, team.study, version="2", needs_new_consent=True
    )
    with pytest.raises(TableError, match="must sign consent form 2"):
        bring(team, "subject,T2\nnew,120/80")


def test_role_and_lock_are_enforced(team):
    with pytest.raises(PermissionDenied, match="may not import"):
        bring(team, SEQUENCE, team.technician)
    with changing(team.investigator, team.study, Action.LOCK) as change:
        change.study.locked_at = dt.datetime.now(dt.UTC)
        change.save(change.study, "locked")
    with pytest.raises(PermissionDenied, match="locked"):
        bring(team, SEQUENCE)


def test_a_day_alone_is_no_time_but_reveals_an_overdue_calibration(team):
    unit = team.test.model.units.get()
    equipment_services.record_calibration(
        team.coordinator, team.test, unit, performed_on=CONSENT, due_on=dt.date(2026, 2, 1)
    )
    bring(team, "subject,date,R1 A,T1\na,2026-02-13,120/80,121/80")
    assert [reading.taken_at for reading in Reading.objects.all()] == [None, None]
    assert team.study.incidents.get().occurred_on == dt.date(2026, 2, 13)

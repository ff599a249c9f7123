"""What an import keeps for grading, what it never reveals, and how it treats local times."""

import datetime as dt

import pytest
from django.core.exceptions import PermissionDenied

from audit.verification import trail_problems
from studies.access import access_to
from studies.changes import changing
from studies.imports.choices import Choices
from studies.imports.preview import open_file, preview_import
from studies.imports.services import prepare_import, store_import
from studies.models import Reading, Subject
from studies.readings import services as reading_services
from studies.roles import Action
from studies.subjects.services import withdraw_subject
from studies.tables import TableError
from tests.fixtures import make_team
from tests.studies.imports.test_services import CONSENT, bring
from validation.results.services import results_of


@pytest.fixture
def berlin(team):
    with changing(team.coordinator, team.study, Action.SET_UP) as change:
        site = team.study.sites.get()
        site.time_zone = "Europe/Berlin"
        change.save(site, "corrected", "The site is in Berlin")
    return team


def answer(team, text, user=None):
    """Everything that a preview tells its user."""
    access = access_to(user or team.coordinator, team.study.pk)
    found = preview_import(access, "a.csv", text.encode(), Choices(consented_on=CONSENT))
    messages = found.messages
    return messages.problems, messages.notes, found.new_readings, found.known_readings


def test_everything_that_grading_uses_is_stored(pwv_team):
    bring(
        pwv_team,
        "subject,bmi,conditions,excluded,date,operator,ref_pwv,test_pwv,invalid\n"
        "a,31.5,pacemaker,,2026-02-03,KL,7,Err,\n"
        "a,31.5,pacemaker,,2026-02-03,KL,7,7.5,Talked\n"
        "b,22,,Arrhythmia,2026-02-04,MN,8,8.5,\n",
    )
    a, b = Subject.objects.order_by("code")
    assert (a.stated_bmi, a.conditions, b.exclusion_reason) == (31.5, ["pacemaker"], "Arrhythmia")
    tests = Reading.objects.filter(device=pwv_team.test).order_by("pk")
    assert [
        (r.failure, r.invalid_reason, r.imported.pair_number, r.imported.measured_on.day)
        for r in tests
    ] == [("Err", "", 1, 3), ("", "Talked", 2, 3), ("", "", 1, 4)]
    assert [r.imported.operator for r in tests] == ["KL", "KL", "MN"]
    assert not list(trail_problems())


def test_a_phase_that_the_protocol_does_not_name_grades_as_in_the_file(db):
    table = "subject,phase,ref_sbp,ref_dbp,test_sbp,test_dbp\n" + "".join(
        f"{code},{phase},{110 + 7 * n},{70 + n},{111 + 8 * n + code},{72 + n}\n"
        for code in range(3)
        for n, phase in enumerate(["calibration", "static", "static", "elapsed", "induced"])
    )
    team = make_team("cuffless")
    bring(team, table)
    results = results_of(team.study)
    device = next(row for row in results.record.devices if row.id == team.test.pk)
    stored = results.grading(device, "ieee1708").analysed_pairs
    assert [(pair.phase, float(pair.error("sbp"))) for pair in stored if pair.subject == "0"] == [
        ("static", 2),
        ("static", 3),
        ("elapsed", 4),
        ("induced", 5),
    ]


def test_the_preview_says_that_the_spread_of_an_arterial_reference_is_not_stored(db):
    table = "subject,ref_sbp,ref_sbp_sd,ref_dbp,test_sbp,test_dbp\na,120,4,80,121,81\n"
    notes = answer(make_team("paired-pressure"), table)[1]
    assert any("SD and range of the reference's beats are not stored" in note for note in notes)


def test_a_right_guess_at_a_blinded_value_is_answered_like_a_wrong_one(team):
    a, b = team.member("a", "technician", "coordinator"), team.member("b", "technician")
    session = team.session(observer_a=a, observer_b=b)
    reading_services.enter_reading(b, session, "R0", {"sbp": 120, "dbp": 80})
    guesses = [f"subject,step,observer,sbp,dbp\n001,R0,B,{sbp},80\n" for sbp in (120, 130)]
    assert answer(team, guesses[0]) == answer(team, guesses[1])
    with pytest.raises(PermissionDenied):
        answer(team, guesses[0], a)


def test_a_preview_tells_nothing_of_a_subject_who_forbade_the_use_of_their_data(team):
    right, wrong = (f"subject,age,T1\ngone,{age},{age + 80}/80\n" for age in (44, 50))
    bring(team, right)
    withdraw_subject(team.coordinator, Subject.objects.get(), "Asked for it", keep_data=False)
    assert answer(team, right) == answer(team, wrong)
    assert "remove their rows" in answer(team, right)[0][0].text


@pytest.mark.parametrize(
    ("written", "in_utc"),
    [
        ("2026-02-03 10:00", "2026-02-03 09:00"),
        ("2026-07-03 10:00", "2026-07-03 08:00"),
        ("2026-10-25 02:30+01:00", "2026-10-25 01:30"),
    ],
)
def test_a_time_is_local_to_the_subjects_site(berlin, written, in_utc):
    bring(berlin, f"subject,step,sbp,dbp,time\na,T1,120,80,{written}\n")
    assert Reading.objects.get().taken_at == dt.datetime.fromisoformat(f"{in_utc}Z")


@pytest.mark.parametrize(
    ("written", "cause"),
    [("2026-03-29 02:30", "clocks"), ("2026-10-25 02:30", "twice"), ("2099-01-01 10:00", "future")],
)
def test_a_time_that_is_skipped_repeated_or_in_the_future_is_refused(berlin, written, cause):
    with pytest.raises(TableError, match=f"row 2, column time: .*{cause}"):
        bring(berlin, f"subject,step,sbp,dbp,time\na,T1,120,80,{written}\n")


def test_what_others_save_while_an_import_is_prepared_is_respected(team):
    session, access = team.session(), access_to(team.coordinator, team.study.pk)
    file = open_file(access, "a.csv", b"subject,T0\n001,120/80\n", Choices())
    prepared = prepare_import(team.coordinator, team.study, file)
    reading_services.enter_reading(team.technician, session, "T0", {"sbp": 130, "dbp": 80})
    with pytest.raises(TableError, match="another reading at T0"):
        store_import(prepared)
    assert Reading.objects.count() == 1

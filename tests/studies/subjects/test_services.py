from datetime import date, timedelta

import pytest
from django.utils import timezone

from common.errors import ConflictError, FieldsError, InputError
from studies.models import Subject
from studies.readings import services as reading_services
from studies.sessions import services as session_services
from studies.setup import services as setup_services
from studies.subjects import services as subject_services

VALUES = {"sbp": 120, "dbp": 80}


def screen(team, code="001", **details):
    return subject_services.screen_subject(
        team.coordinator, team.study.sites.get(), code=code, **details
    )


def test_consent_gates_data_entry(team):
    candidate = screen(team)
    with pytest.raises(InputError, match="has not consented"):
        session_services.open_session(team.technician, candidate)
    subject_services.record_consent(team.coordinator, candidate, date(2026, 2, 1))
    assert session_services.open_session(team.technician, candidate).is_open


def test_a_new_consent_form_stops_entry_until_it_is_signed(team):
    session = team.session()
    setup_services.add_consent_form(team.coordinator, team.study, "1.1", needs_new_consent=False)
    reading_services.enter_reading(team.technician, session, "T0", VALUES)
    setup_services.add_consent_form(team.coordinator, team.study, "2")
    with pytest.raises(InputError, match="must sign consent form 2"):
        reading_services.enter_reading(team.technician, session, "T1", VALUES)
    subject_services.record_consent(team.coordinator, session.subject, date(2026, 3, 1))
    assert reading_services.enter_reading(team.technician, session, "T1", VALUES).pk


def test_a_missed_criterion_is_a_screen_failure_that_cannot_be_enrolled(team):
    failure = screen(team, criteria={"Older than 12 years": True, "Regular heart rhythm": False})
    assert failure.status == Subject.Status.SCREEN_FAILURE
    with pytest.raises(InputError, match="Criteria not met: Regular heart rhythm"):
        subject_services.record_consent(team.coordinator, failure, date(2026, 2, 1))
    met = {"criteria": {"Regular heart rhythm": True}}
    assert (
        subject_services.correct_subject(team.coordinator, failure, met, "Misheard").status
        == "candidate"
    )


def test_withdrawal_stops_entry_and_keeps_the_data(team):
    session = team.session()
    reading_services.enter_reading(team.technician, session, "T0", VALUES)
    gone = subject_services.withdraw_subject(
        team.coordinator, session.subject, "Own wish", keep_data=False
    )
    assert "may not be used" in gone.exclusion_reason
    with pytest.raises(InputError, match="withdrawn"):
        reading_services.enter_reading(team.technician, session, "T1", VALUES)
    with pytest.raises(InputError, match="may not be used"):
        subject_services.set_exclusion(team.investigator, gone, False, "The numbers look good")
    assert session.readings.count() == 1


def test_codes_stay_text_and_are_unique_in_any_case(team):
    assert [screen(team, code).code for code in ("007", "7", " a1 ")] == ["007", "7", "a1"]
    with pytest.raises(FieldsError, match="A1 is taken"):
        screen(team, "A1")


@pytest.mark.parametrize(
    ("details", "field"),
    [
        ({"age": 130}, "age"),
        ({"age": float("nan")}, "age"),
        ({"height_cm": 1.8}, "height_cm"),
        ({"direct_mm": 60}, "direct_mm"),
        ({"sex": "x"}, "sex"),
        ({"screening_sbp": 80, "screening_dbp": 120}, "screening_dbp"),
        ({"status": "enrolled"}, "status"),
    ],
)
def test_implausible_details_are_named(team, details, field):
    with pytest.raises(FieldsError) as refusal:
        screen(team, **details)
    assert list(refusal.value.problems) == [field]


def test_a_future_consent_enrols_nobody(team):
    later = timezone.localdate() + timedelta(days=9)
    with pytest.raises(FieldsError, match="future"):
        subject_services.enrol_subject(
            team.coordinator, team.study.sites.get(), code="1", consented_on=later
        )
    assert not team.study.subjects.exists()


def test_two_people_correcting_at_once_do_not_overwrite_each_other(team):
    subject = team.enrol()
    subject_services.correct_subject(
        team.coordinator, subject, {"age": 45}, "Typo", subject.revision
    )
    with pytest.raises(ConflictError):
        subject_services.correct_subject(
            team.coordinator, subject, {"age": 54}, "Typo", subject.revision
        )
    assert Subject.objects.get().age == 45


def test_path_rules():
    subject = Subject(direct_mm=590, notch_to_carotid_mm=90, notch_to_femoral_mm=540)
    assert [subject.path_mm(rule) for rule in ("direct", "subtracted", "given")] == [472, 450, None]

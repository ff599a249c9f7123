"""Ordinary mistakes: each is refused, pointed out, or can be put right."""

from datetime import UTC, date, datetime

import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from audit.verification import trail_problems
from common.errors import FieldsError, InputError
from studies.access import access_to
from studies.changes import changing, fresh
from studies.counting import counted
from studies.equipment import services as equipment_services
from studies.oversight import services as oversight_services
from studies.readings import services as reading_services
from studies.roles import Action
from studies.sessions import services as session_services
from studies.sessions.progress import progress_of
from studies.subjects import services as subject_services
from studies.team import services as team_services
from tests.fixtures import api_for, client_for

BP = {"sbp": 120, "dbp": 80}


def url(team, name, *ids):
    return reverse(name, args=[team.study.pk, *ids])


def post(team, name, pk, **data):
    return client_for(team.coordinator).post(url(team, name, pk), {"reason": "Mistake"} | data)


@pytest.mark.parametrize("observers", [[""], ["Al", "Bo"], ["A", "B"]])
def test_an_imported_repeat_neither_joins_nor_replaces_a_valid_attempt(team, observers):
    session = team.session()
    typed = reading_services.enter_from_paper(team.technician, session, "R1", BP, BP)
    with changing(team.coordinator, session, Action.IMPORT) as change:
        for name in observers:
            reading_services.store_reading(
                change, session, "R1", BP, origin="imported", observer=name
            )
    assert counted(session.readings.all()) == list(typed)


@pytest.mark.parametrize("kind", ["study", "session", "member", "unit", "site"])
def test_the_second_of_two_people_correcting_at_once_is_told(team, kind):
    member = team.study.members.get(user=team.monitor)
    route, field, first, second = {
        "study": (["study-edit"], "sponsor", "One", "Two"),
        "session": (["session-correct", team.session().pk], "test_operator", "One", "Two"),
        "member": (["member-edit", member.pk], "roles", [], ["technician"]),
        "unit": (
            ["device-correct", team.test.pk, "unit", team.test.model.units.get().pk],
            "serial_number", "One", "Two",
        ),
        "site": (["site-rename", team.study.sites.get().pk], "name", "One", "Two"),
    }[kind]  # fmt: skip
    client, address = client_for(team.coordinator), url(team, *route)
    shown = {each.name: each.value() or "" for each in client.get(address).context["form"]}
    assert client.post(address, shown | {field: first, "reason": "Typo"}).status_code == 302
    late = client.post(address, shown | {field: second, "reason": "Typo"})
    assert late.status_code == 400 and "Someone changed this" in late.text


@pytest.mark.parametrize(
    ("reference", "test", "warning"),
    [
        ("Bo", "Al", None),
        ("al", "Bo", "al also operated the reference device for 001"),
        ("Cy", "Bo", "Bo also operated the test device for 001"),
        ("Cy", "Cy", "Cy operates both devices"),
    ],
)
def test_operators_who_do_not_swap_are_told_at_once(pwv_team, reference, test, warning):
    pwv_team.session("001", reference_operator="Al", test_operator="Bo")
    session = pwv_team.session("002", reference_operator=reference, test_operator=test)
    page = client_for(pwv_team.technician).get(session.get_absolute_url()).text
    progress = api_for(pwv_team.technician).get(url(pwv_team, "api:session-progress", session.pk))
    assert len(progress.json()["warnings"]) == bool(warning)
    assert warning in page if warning else "change devices" not in page


def test_a_moved_subject_takes_incidents_and_trail_along(team):
    old, new = team.study.sites.get(), team_services.add_site(team.coordinator, team.study, "North")
    members = {site: team.member(f"at-{site.pk}", "coordinator", site=site) for site in (old, new)}
    session = team.session()
    reading_services.enter_reading(team.technician, session, "T1", BP)
    facts = {"kind": "deviation", "occurred_on": date(2026, 1, 5), "description": "Late"}
    oversight_services.log_incident(team.technician, team.study, session.subject, **facts)
    with pytest.raises(PermissionDenied):
        subject_services.move_subject(members[old], session.subject, new, "Mistake")
    assert post(team, "subject-move", session.subject_id, site=new.pk).status_code == 302
    for site, member in members.items():
        access = access_to(member, team.study.pk)
        entries = access.trail().filter(action="reading entered")
        for rows in (access.readings(), access.incidents(), entries):
            assert rows.count() == (site == new)
    assert not list(trail_problems())


@pytest.mark.parametrize("exclusion", ["", "Arrhythmia"])
def test_a_mistaken_withdrawal_is_undone_and_an_earlier_exclusion_stays(team, exclusion):
    subject = team.enrol()
    if exclusion:
        subject_services.set_exclusion(team.investigator, subject, True, exclusion)
    subject_services.withdraw_subject(team.coordinator, subject, "Left", keep_data=False)
    assert "Undo withdrawal" in client_for(team.coordinator).get(subject.get_absolute_url()).text
    post(team, "subject-reinstate", subject.pk)
    subject = fresh(subject)
    assert (subject.status, subject.exclusion_reason) == ("enrolled", exclusion)


def test_devices_change_roles_until_the_first_session(team):
    post(team, "device-role", team.test.pk, role="reference")
    assert (fresh(team.test).role, fresh(team.reference).role) == ("reference", "test")
    team.session()
    assert "reference is fixed" in post(team, "device-role", team.test.pk, role="test").text


def test_corrections_that_reveal_a_deviation_log_it(team):
    session = team.session()
    small = equipment_services.add_cuff(team.coordinator, team.test, "Small", 17, 22)
    session_services.correct_session(team.technician, session, {"cuff": small}, "Mistake")
    missed = {"criteria": {"Regular heart rhythm": False}}
    subject_services.correct_subject(team.coordinator, session.subject, missed, "Seen on the ECG")
    logged = " ".join(each.description for each in session.subject.incidents.all())
    assert "on an arm of 30 cm" in logged and "without meeting: Regular heart rhythm" in logged


def test_an_observer_does_not_correct_the_session(team):
    a, b = team.member("a", "technician"), team.member("b", "technician")
    with pytest.raises(PermissionDenied):
        session_services.correct_session(
            a, team.session(observer_a=a, observer_b=b), {"test_operator": "A"}, "Typo"
        )


def test_mistyped_years_are_refused(team):
    session = team.session()
    for day in (date(2999, 1, 5), date(26, 1, 5)):
        with pytest.raises(FieldsError, match=str(day.year)):
            subject_services.correct_consent(
                team.coordinator, session.subject.consents.get(), day, "Typo"
            )
    with pytest.raises(FieldsError, match="year 26"):
        moment = datetime(26, 1, 5, tzinfo=UTC)
        reading_services.enter_reading(team.technician, session, "T1", BP, taken_at=moment)


def test_the_last_coordinator_who_can_sign_in_stays(team):
    gone = team.member("gone", "coordinator")
    gone.is_active = False
    gone.save()
    with pytest.raises(InputError, match="needs one coordinator"):
        team_services.set_member(
            team.coordinator, team.study, team.coordinator, [], reason="Leaving"
        )


def test_an_import_may_supply_the_missing_observer(team):
    session = team.session()
    a, mistyped = reading_services.enter_from_paper(team.technician, session, "R1", BP, BP)
    reading_services.void_reading(team.technician, mistyped, "Another subject's")
    with changing(team.coordinator, session, Action.IMPORT) as change:
        b = reading_services.store_reading(
            change, session, "R1", BP, origin="imported", observer="B"
        )
    assert counted(session.readings.all()) == [a, b]


def test_the_supervisor_enters_for_observers_who_cannot_sign_in(team):
    a, b = team.member("a", "technician"), team.member("b", "technician")
    session = team.session(observer_a=a, observer_b=b)
    supervisor, page = client_for(team.technician), session.get_absolute_url()
    assert "readings from paper" in supervisor.get(page).text
    address = f"{page}?step=R0&device={team.reference.pk}&paper=1"
    assert "A_sbp" in supervisor.get(address).text
    both = {"A_sbp": 120, "A_dbp": 80, "B_sbp": 122, "B_dbp": 80, "attempt": 1}
    assert client_for(a).post(address, both).status_code == 400
    assert supervisor.post(address, both).status_code == 302
    assert [each.origin for each in session.readings.all()] == ["paper", "paper"]


@pytest.mark.parametrize(
    ("zone", "asked"),
    [("Asia/Tokyo", {"since": "0001-01-01"}), ("America/Chicago", {"until": "9999-12-31"})],
)
def test_the_trail_takes_the_calendars_ends(team, settings, zone, asked):
    settings.TIME_ZONE = zone
    response = client_for(team.monitor).get(url(team, "trail"), asked)
    assert response.status_code == 200 and response.context["form"].errors


def test_a_test_device_registered_by_mistake_can_be_set_aside(team):
    extra = equipment_services.register_device(
        team.coordinator, team.study, role="test", name="Twice", serial_number="2"
    )
    session = team.session()
    reading_services.enter_reading(
        team.technician, session, "T0", {"sbp": 120, "dbp": 80}, device=team.test
    )
    with pytest.raises(InputError, match="has readings"):
        equipment_services.change_role(team.coordinator, team.test, "unused", "Poor results")
    equipment_services.change_role(team.coordinator, extra, "unused", "Registered twice")
    assert {slot.device for slot in progress_of(session).slots} == {team.reference, team.test}
    assert team.session("002").is_open


def test_a_calibration_recorded_late_marks_the_readings_past_its_due_date(team):
    reading = reading_services.enter_reading(
        team.technician, team.session(), "T0", {"sbp": 120, "dbp": 80}
    )
    dates = (date(2020, 1, 1), date(2021, 1, 1))
    equipment_services.record_calibration(team.coordinator, team.test, reading.unit, *dates)
    (deviation,) = reading.session.subject.incidents.all()
    assert "due on 2021-01-01" in deviation.description


def test_the_lock_page_warns_until_the_planned_subjects_are_measured(team):
    def page():
        return client_for(team.investigator).get(reverse("lock", args=[team.study.pk])).text

    assert "No subject has been measured yet." in page()
    session_services.close_session(team.technician, team.session(), "Unwell")
    assert "Only 1 of the 85 planned subjects has been measured." in page()
    assert "ready to be locked" not in page()

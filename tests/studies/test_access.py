import threading

import pytest
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.http import Http404

from audit import trail
from audit.models import Signature
from audit.verification import trail_problems
from common.errors import ConflictError, InputError
from studies.access import access_to
from studies.changes import changing
from studies.locking import services as locking_services
from studies.oversight import services as oversight_services
from studies.readings import services as reading_services
from studies.roles import Action
from studies.sessions import services as session_services
from studies.setup import services as setup_services
from studies.subjects import services as subject_services
from studies.team import services as team_services
from tests.fixtures import PASSWORD, api_for, client_for, make_team, make_user

VALUES = {"sbp": 120, "dbp": 80}


def test_an_administrator_is_an_outsider_too(team):
    administrator = make_user("administrator")
    administrator.is_superuser = True
    administrator.save()
    with pytest.raises(Http404):
        access_to(administrator, team.study.pk)


def test_access_ends_with_the_last_role_but_a_coordinator_must_remain(team):
    team_services.set_member(team.coordinator, team.study, team.monitor, [], reason="Left")
    with pytest.raises(Http404):
        access_to(team.monitor, team.study.pk)
    with pytest.raises(InputError, match="needs one coordinator"):
        team_services.set_member(
            team.coordinator, team.study, team.coordinator, ["monitor"], reason="x"
        )
    assert access_to(team.coordinator, team.study.pk).allows(Action.SET_UP)


def test_a_site_member_sees_and_changes_only_their_site(team):
    north = team_services.add_site(team.coordinator, team.study, "North")
    local = team.member("local", "coordinator", site=north)
    theirs, other = team.session("N1", north), team.session("M1")
    access = access_to(local, team.study.pk)
    assert list(access.sessions()) == [theirs]
    assert {entry.site_id for entry in access.trail()} == {north.pk}
    with pytest.raises(Http404):
        reading_services.enter_reading(local, other, "T0", VALUES)
    with pytest.raises(PermissionDenied, match="all sites"):
        team_services.set_member(local, team.study, local, ["coordinator"], reason="Promotion")


def test_results_can_be_hidden_until_lock(team):
    setup_services.revise_protocol(team.coordinator, team.study, {"hide_results_until_lock": True})
    assert not access_to(team.investigator, team.study.pk).allows(Action.VIEW_RESULTS)
    locking_services.lock_study(team.investigator, team.study)
    assert access_to(team.investigator, team.study.pk).allows(Action.VIEW_RESULTS)


def test_observers_are_blind_by_every_route_until_the_session_closes(team):
    a, b = team.member("a", "coordinator"), team.member("b", "technician")
    session = team.session(observer_a=a, observer_b=b)
    other = reading_services.enter_reading(b, session, "R0", {"sbp": 187, "dbp": 93})
    reading_services.enter_reading(team.technician, session, "T0", {"sbp": 171, "dbp": 97})
    own = reading_services.enter_reading(a, session, "R0", VALUES)
    pages, api, root = client_for(a), api_for(a), f"/studies/{team.study.pk}"
    page = pages.get(session.get_absolute_url()).text
    assert "120/80" in page and "187/93" not in page and "171/97" not in page
    assert [row["id"] for row in api.get(f"/api/v1{root}/readings/").json()["results"]] == [own.pk]
    assert pages.get(other.get_absolute_url()).status_code == 404
    assert api.get(f"/api/v1{root}/readings/{other.pk}/").status_code == 404
    for path in (f"{root}/trail/", f"{root}/trail/export/"):
        assert pages.get(path).status_code == 403
    assert api.get(f"/api/v1{root}/trail/").status_code == 403
    session_services.close_session(team.technician, session, "Ended")
    assert "187/93" in pages.get(session.get_absolute_url()).text


def test_open_sessions_and_queries_block_the_lock(team):
    session = team.session()
    query = oversight_services.raise_query(team.monitor, session.subject, "Is the age right?")
    assert locking_services.lock_blockers(team.study) == [
        "Sessions are still open for 001.",
        "1 query is not closed.",
    ]
    with pytest.raises(InputError, match="cannot be locked"):
        locking_services.lock_study(team.investigator, team.study)
    session_services.close_session(team.technician, session, "Ended")
    oversight_services.answer_query(team.coordinator, query, "Yes")
    oversight_services.close_query(team.monitor, query)
    assert locking_services.lock_study(team.investigator, team.study).is_locked


def test_a_locked_study_refuses_people_and_workers_who_hold_stale_rows(team):
    subject = team.enrol()
    locking_services.lock_study(team.investigator, team.study)
    with pytest.raises(PermissionDenied, match="locked"):
        subject_services.correct_subject(team.coordinator, subject, {"age": 50}, "Late")
    with pytest.raises(PermissionDenied, match="locked"), changing(None, subject, Action.RECORD):
        pass


def test_unlocking_needs_ones_own_password_and_a_reason(team):
    locking_services.lock_study(team.investigator, team.study)
    locked_hash = trail.history(team.study).last().hash
    client, url = client_for(team.investigator), f"/studies/{team.study.pk}/lock/undo/"
    good = {"username": "investigator", "password": PASSWORD, "reason": "A late correction"}
    for bad in ({"password": "wrong"}, {"username": "coordinator"}, {"reason": ""}):
        assert client.post(url, good | bad).status_code == 400
    assert not Signature.objects.exists()
    assert client.post(url, good).status_code == 302
    assert Signature.objects.get().content_hash == locked_hash
    assert trail.history(team.study).last().reason == "A late correction"


def test_of_simultaneous_entries_for_one_step_exactly_one_is_saved(transactional_db):
    team = make_team()
    session, start, outcomes = team.session(), threading.Barrier(4), []

    def enter(sbp):
        start.wait()
        try:
            reading_services.enter_reading(team.technician, session, "T0", {"sbp": sbp, "dbp": 80})
            outcomes.append(sbp)
        except ConflictError:
            outcomes.append(None)
        finally:
            connection.close()

    threads = [threading.Thread(target=enter, args=[sbp]) for sbp in (120, 121, 122, 123)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert outcomes.count(None) == 3
    assert session.readings.get().values["sbp"] in outcomes
    assert not list(trail_problems())

"""Training studies, sites, the overview and the menu."""

import pytest
from django.core.files.base import ContentFile
from django.urls import reverse

from processing.uploads.services import accept_recording
from studies.readings import services as reading_services
from studies.sessions import services as session_services
from studies.setup import services as setup_services
from studies.team import services as team_services
from tests.fixtures import api_for, client_for, make_team


def url(team, name):
    return reverse(name, args=[team.study.pk])


def revise(team, **changes):
    return setup_services.revise_protocol(team.coordinator, team.study, changes, "A reason")


def test_a_training_study_is_offered_only_at_creation(team):
    client = client_for(team.coordinator)
    assert "Training study (simulated data)" in client.get("/studies/new/").text
    assert 'name="is_simulated"' not in client.get(url(team, "study-edit")).text


@pytest.mark.parametrize("was_marked_first", [False, True])
def test_a_study_is_unmarked_only_without_simulated_readings(db, was_marked_first):
    team = make_team("artery", is_simulated=was_marked_first)
    reading_services.enter_reading(team.technician, team.session(), "R1", {"pwv": 8})
    if not was_marked_first:
        setup_services.correct_study(team.coordinator, team.study, {"is_simulated": True}, "Slip")
    client = client_for(team.coordinator)
    client.post(url(team, "study-unmark"), {}, follow=True)
    team.study.refresh_from_db()
    assert team.study.is_simulated
    response = client.post(url(team, "study-unmark"), {"reason": "A mistake"}, follow=True)
    team.study.refresh_from_db()
    assert team.study.is_simulated == was_marked_first
    assert ("contains simulated data" in response.text) == was_marked_first


def test_a_simulated_recording_without_a_reading_also_keeps_the_mark(db):
    team = make_team("artery", is_simulated=True)
    file = ContentFile(b"a,b\n1,2\n", "practice.csv")
    accept_recording(team.technician, team.session(), "T1", [file])
    address = f"/api/v1/studies/{team.study.pk}/"
    response = api_for(team.coordinator).patch(address, {"is_simulated": False, "reason": "Slip"})
    assert "contains simulated data" in response.json()["is_simulated"][0]


def test_no_protocol_version_is_overwritten_once_measuring_has_begun(team):
    revise(team, hide_results_until_lock=True)
    team.session()
    revise(team, hide_results_until_lock=False)
    revise(team, hide_results_until_lock=True)
    hidden = [each.definition.hide_results_until_lock for each in team.study.protocols.all()]
    assert hidden == [True, False, True]


def test_a_features_section_is_versioned_and_leaves_no_trace_when_empty(team):
    first = team.study.current_protocol()
    changed = revise(team, sections=first.definition.sections_with("extra", [{"a": 1}]))
    assert changed.definition.sections == {"extra": [{"a": 1}]}
    emptied = revise(team, sections=changed.definition.sections_with("extra", []))
    assert emptied.fingerprint == first.fingerprint and "sections" not in emptied.content


def test_a_sites_address_and_time_zone_through_the_api(team):
    api, sites = api_for(team.coordinator), f"/api/v1/studies/{team.study.pk}/sites/"
    assert "time_zone" in api.post(sites, {"name": "East", "time_zone": "../Mars"}).json()
    site = api.post(sites, {"name": "East", "address": "1 Road", "time_zone": "Asia/Tokyo"}).json()
    assert (site["address"], site["time_zone"]) == ("1 Road", "Asia/Tokyo")
    edited = api.patch(f"{sites}{site['id']}/", {"name": "Far East", "reason": "Renamed"}).json()
    assert (edited["name"], edited["time_zone"]) == ("Far East", "Asia/Tokyo")


def test_a_studys_pages_show_times_in_the_sites_zone(team):
    site = team.study.sites.get()
    team_services.edit_site(team.coordinator, site, {"time_zone": "Asia/Tokyo"}, "Not set")
    client = client_for(team.coordinator)
    for name in ("study", "trail"):
        assert " JST" in client.get(url(team, name)).text


def test_locking_is_advised_only_when_the_target_has_been_measured(team):
    client = client_for(team.investigator)
    for code in ("001", "002"):
        session_services.close_session(team.technician, team.session(code), "Ended early")

    def overview():
        return client.get(url(team, "study")).text

    assert "2 of 85" in overview() and "Lock the data" not in overview()
    revise(team, target_subjects=2)
    assert "below the 85" in overview() and "Lock the data" not in overview()
    revise(team, standards=("own-limits",), grading={"least_subjects": 2})
    assert "Lock the data" in overview()


@pytest.mark.parametrize(("template", "target"), [("esh-ip", 33), ("ergometer", 35)])
def test_the_default_target_is_that_of_the_standard(db, template, target):
    team = make_team(template)
    assert f"0 of {target}" in client_for(team.coordinator).get(url(team, "study")).text


def test_the_overview_is_marked_as_current_only_on_its_own_page(team):
    client = client_for(team.coordinator)
    assert 'aria-current="page">Overview' in client.get(url(team, "study")).text
    assert 'aria-current="page"' not in client.get(url(team, "set-up-devices")).text


def test_the_menu_puts_each_roles_own_pages_first(team):
    def main_entries(user):
        menu = client_for(user).get(url(team, "study")).context["study_menu"]()
        return {entry.label for entry in menu.main}

    assert {"Imports", "Devices", "Team and sites"} <= main_entries(team.coordinator)
    assert main_entries(team.technician) == {
        "Overview", "Subjects", "Sessions", "Recordings", "Deviations and events", "Protocol",
    }  # fmt: skip
    assert "Audit trail" in main_entries(team.monitor) - main_entries(team.coordinator)

"""Adverse events: logging, alerting, acknowledging and amending them."""

import re
from datetime import date

import pytest
from django.urls import reverse

from studies.equipment.services import add_cuff
from studies.exports.services import export_study
from studies.locking.services import lock_study
from studies.models import Incident
from studies.oversight import services
from studies.subjects.services import withdraw_subject
from studies.team.services import add_site
from tests.fixtures import api_for, client_for
from tests.validation.disclosure.sponsor import text_of
from tests.validation.disclosure.worlds import text_in
from validation.disclosure import incident_blocks
from validation.results.loading import read_study

EVENT = {
    "kind": "adverse-event",
    "occurred_on": date(2026, 2, 1),
    "description": "Fainted and was admitted",
    "is_serious": True,
    "severity": "severe",
    "relation": "possible",
}
ALERT = "1 serious event to acknowledge"


def url(team, name, *ids):
    return reverse(name, args=[team.study.pk, *ids])


def amend(user, incident, **values):
    path = f"/api/v1/studies/{incident.study_id}/incidents/{incident.pk}/"
    return api_for(user).patch(path, {"reason": "On reflection", **values}, format="json")


def overview(team, user):
    return client_for(user).get(team.study.get_absolute_url()).text


def reported(team):
    record = read_study(team.study)
    events = incident_blocks.event_blocks(record, "adverse-event", "Adverse events")
    return text_of(events), text_of(incident_blocks.deviation_blocks(record))


@pytest.fixture
def event(team):
    return services.log_incident(team.technician, team.study, team.enrol(), **EVENT)


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        ({"subject": ""}, "Choose the subject who had the adverse event"),
        ({"severity": ""}, "required for an adverse event"),
        ({"ended_on": "2026-01-31"}, "must not be before the date on which the event began"),
        ({"ended_on": "2026-02-02", "resolution": "recovering"}, "still going on has no end date"),
        ({"occurred_on": "2999-01-01"}, "future"),
        ({"is_serious": "", "resolution": "fatal"}, "fatal outcome is serious"),
    ],
)
def test_the_form_explains_a_mistake(team, mistake, advice):
    typed = EVENT | {"subject": team.enrol().pk} | mistake
    assert advice in client_for(team.technician).post(url(team, "incident-new"), typed).text
    assert not Incident.objects.exists()


def test_every_detail_reaches_the_report(team):
    details = {"action_taken": "Cuff removed", "resolution": "sequelae", "ended_on": "2026-02-03"}
    typed = EVENT | details | {"subject": team.enrol().pk}
    client_for(team.technician).post(url(team, "incident-new"), typed)
    assert reported(team)[0].splitlines()[1:] == [
        "2026-02-01 to 2026-02-03 | 001 | yes | Fainted and was admitted",
        "Severity: severe",
        "Relation to the device: possible",
        "Action taken: Cuff removed",
        "Outcome: recovered with sequelae",
        "Acknowledged by an investigator: not yet",
    ]


def test_a_serious_event_stays_on_the_overview_until_it_is_acknowledged(team, event):
    acknowledge = url(team, "incident-acknowledge", event.pk)
    assert client_for(team.coordinator).post(acknowledge, {"revision": 1}).status_code == 403
    assert ALERT in overview(team, team.investigator)
    client_for(team.investigator).post(acknowledge, {"revision": 1})
    assert ALERT not in overview(team, team.investigator)

    amend(team.technician, event, resolution="fatal")
    stale = client_for(team.investigator).post(acknowledge, {"revision": 1})
    assert "amended after you opened it" in stale.text
    assert ALERT in overview(team, team.investigator)


def test_it_can_be_acknowledged_in_a_locked_study(team, event):
    lock_study(team.investigator, team.study)
    assert services.acknowledge_event(team.investigator, event).acknowledged_at


def test_the_sites_investigators_get_an_email_without_details(
    team, settings, mailoutbox, django_capture_on_commit_callbacks
):
    settings.EMAIL_HOST, settings.PUBLIC_URL = "smtp.invalid", "https://trials.example.org"
    subject, other_site = team.enrol(), add_site(team.coordinator, team.study, "Other site")
    elsewhere = team.member("elsewhere", "investigator", site=other_site)
    for user in (team.investigator, team.coordinator, elsewhere):
        user.email = f"{user.username}@example.org"
        user.save()
    with django_capture_on_commit_callbacks(execute=True):
        services.log_incident(team.technician, team.study, subject, **EVENT | {"is_serious": False})
        serious = services.log_incident(team.technician, team.study, subject, **EVENT)
    (message,) = mailoutbox
    assert message.to == ["investigator@example.org"]
    assert f"https://trials.example.org{serious.get_absolute_url()}" in message.body
    assert "Fainted" not in message.body


@pytest.mark.parametrize("values", [{"kind": "deviation"}, {"is_serious": False}])
def test_only_an_investigator_may_play_an_event_down(team, event, values):
    for user in (team.technician, team.coordinator):
        assert amend(user, event, **values).status_code == 403
    assert amend(team.investigator, event, **values).status_code == 200


def test_a_rewritten_event_keeps_its_kind_and_text(team, event):
    rewritten = {"kind": "deviation", "description": "Left early", "is_serious": False}
    first = amend(team.investigator, event, **rewritten).json()["as_first_logged"]
    assert first == {"kind": "adverse-event", "description": "Fainted and was admitted"}
    events, _ = reported(team)
    assert "001 | yes, then amended to no | Fainted and was admitted" in events
    assert "changed from “adverse event” to “protocol deviation”" in events
    assert "to “Left early”" in events and "Reason: On reflection" in events
    page = client_for(team.monitor).get(event.get_absolute_url()).text
    assert "First logged as</dt><dd>Adverse event" in page and "Fainted and was admitted" in page


def test_an_export_has_the_original_too(team, event):
    amend(team.investigator, event, kind="deviation", description="Left early")
    table = text_in(export_study(team.investigator, team.study, "csv").content)
    assert re.search("deviation,.*Left early.*,adverse-event,Fainted and was admitted", table)


def test_a_withdrawal_hides_the_text_but_not_that_it_was_a_serious_event(team, event):
    amend(team.investigator, event, kind="deviation", is_serious=False)
    withdraw_subject(team.coordinator, event.subject, "Phoned", keep_data=False)
    events, _ = reported(team)
    assert "001 | yes | (withheld" in events and "Fainted" not in events


def test_automatic_deviations_are_grouped_and_can_only_be_annotated(team):
    cuff = add_cuff(team.coordinator, team.test, "Small", 17, 22)
    for code in ("001", "002", "003"):
        team.session(code, cuff=cuff)
    deviation = Incident.objects.get(subject__code="003")
    refusal = amend(team.investigator, deviation, description="The cuff fitted")
    assert refusal.status_code == 400 and "logged automatically" in refusal.text
    assert amend(team.technician, deviation, action_taken="Ordered a cuff").status_code == 200
    _, deviations = reported(team)
    assert "| 001, 002 | 2 | no | Cuff Small" in deviations
    assert "| 003 | 1 | no | Cuff Small" in deviations and "Ordered a cuff" in deviations

import csv
import io

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from audit.models import TrailEntry
from studies.models import Query
from studies.oversight import services as oversight_services
from studies.readings import services as reading_services
from tests.fixtures import client_for

VALUES = {"sbp": 120, "dbp": 80}


def url(team, route, *ids):
    return reverse(route, args=[team.study.pk, *ids])


def form_data(response):
    """What a browser would send back for an untouched page."""
    forms = [response.context["form"]]
    if steps := response.context.get("steps"):
        forms += [steps.management_form, *steps]
    fields = {field.html_name: field.value() for form in forms for field in form}
    return {name: value for name, value in fields.items() if value not in (None, False)}


def test_editing_the_protocols_steps(team):
    client, page = client_for(team.coordinator), url(team, "protocol-edit")
    data = form_data(client.get(page))
    before = team.study.current_protocol().content
    assert client.post(page, data).status_code == 302
    assert team.study.current_protocol().content == before
    changed = data | {"steps-1-name": "", "steps-2-rest_s": "90", "steps-0-position": "3.5"}
    assert client.post(page, changed).status_code == 302
    steps = team.study.current_protocol().definition.steps
    assert [(step.name, step.rest_s) for step in steps[:3]] == [("R1", 90), ("R0", 0), ("T1", 60)]


def test_an_untouched_correction_changes_nothing(team):
    reading = reading_services.enter_reading(team.technician, team.session(), "T0", VALUES)
    client = client_for(team.coordinator)
    for page in (
        url(team, "reading-correct", reading.pk),
        url(team, "subject-correct", reading.session.subject_id),
        url(team, "session-correct", reading.session_id),
        url(team, "device-correct", team.test.pk, "unit", reading.unit_id),
        url(team, "study-edit"),
    ):
        response = client.post(page, form_data(client.get(page)) | {"reason": "None"})
        assert "Nothing was changed" in response.text, page


def test_a_refused_entry_keeps_what_was_typed(team):
    session = team.session()
    page = f"{session.get_absolute_url()}?step=T0&device={team.test.pk}"
    reading_services.enter_reading(team.coordinator, session, "T0", VALUES)
    response = client_for(team.technician).post(page, {"sbp": 133, "dbp": 77, "attempt": 1})
    assert response.status_code == 400
    assert 'value="133"' in response.text and "entered in the meantime" in response.text
    assert session.readings.count() == 1


def test_a_query_goes_from_monitor_to_coordinator_and_back(team):
    reading = reading_services.enter_reading(team.technician, team.session(), "T0", VALUES)
    monitor, coordinator = client_for(team.monitor), client_for(team.coordinator)
    monitor.post(url(team, "reading-query", reading.pk), {"question": "120 or 102?"})
    query = Query.objects.get()
    assert monitor.post(url(team, "query-answer", query.pk), {"answer": "x"}).status_code == 403
    coordinator.post(url(team, "query-answer", query.pk), {"answer": "120"})
    monitor.post(url(team, "query-close", query.pk))
    query.refresh_from_db()
    assert (query.reading, query.answer, query.status) == (reading, "120", "closed")


def test_the_trail_is_filtered_exported_safely_and_records_the_export(team):
    reading = reading_services.enter_reading(team.technician, team.session("A"), "T0", VALUES)
    reading_services.void_reading(team.technician, reading, "=1+1")
    team.enrol("B")
    client = client_for(team.investigator)
    shown = client.get(url(team, "trail"), {"code": "B"}).context["listing"].page
    assert [entry.action for entry in shown] == ["enrolled", "consent", "screened"]
    assert not client.get(url(team, "trail"), {"until": "2001-01-01"}).context["listing"].page
    exported = client.get(url(team, "trail-export"), {"action": "voided"})
    (row,) = csv.DictReader(io.StringIO(exported.content.decode("utf-8-sig")))
    assert row["reason"] == "'=1+1"
    assert TrailEntry.objects.filter(chain=team.study.pk).last().action == "exported"


@pytest.mark.parametrize(
    "route", ["study", "subjects", "sessions", "queries", "incidents", "trail"]
)
def test_lists_take_a_constant_number_of_queries(team, route):
    client = client_for(team.coordinator)

    def queries_after_adding(codes):
        for code in codes:
            reading = reading_services.enter_reading(
                team.technician, team.session(code), "T0", VALUES
            )
            oversight_services.raise_query(team.monitor, reading, "Why?")
            details = {"kind": "deviation", "occurred_on": reading.entered_at.date()}
            subject = reading.session.subject
            oversight_services.log_incident(
                team.technician, team.study, subject, description="x", **details
            )
        client.get(url(team, route))
        with CaptureQueriesContext(connection) as queries:
            assert client.get(url(team, route)).status_code == 200
        return len(queries)

    assert queries_after_adding("a") == queries_after_adding("bcd")

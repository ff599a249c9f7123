"""No answer, error or count depends on a value that the user may not see."""

import difflib
from datetime import date

import pytest
from django.core.files.base import ContentFile

from studies.oversight import services as oversight_services
from studies.readings import services as reading_services
from studies.roles import Role
from studies.setup.services import revise_protocol
from studies.subjects.services import set_exclusion
from studies.team.services import add_site
from tests.fixtures import api_for, client_for
from tests.validation.disclosure.worlds import (
    comparable,
    same_ids_and_time,
    some_or_all_routes,
    undone,
    visit_all,
)
from tests.validation.studies import pressures, sequence, visit
from tests.whole.populated import FEATURES
from validation.snapshot.history_builder import counts_as_viewing

GUESS = 132


def differing(first, second):
    """The lines that differ, by request."""
    return {
        name: [
            line[:200]
            for line in difflib.unified_diff(
                *(str(each[name]).split("\\n") for each in (first, second)), n=0
            )
        ][2:8]
        for name in first
        if first[name] != second[name]
    }


def observed_session(team, observer, other, device_sbp, other_sbp):
    """The observer has read R0 and R1 and has yet to read R2, which the other one has entered."""
    session = team.session("BLIND", observer_a=observer, observer_b=other)
    rows = {"subjects": session.subject, "sessions": session}
    for number in (0, 1):
        rows["own"] = reading_services.enter_reading(
            observer, session, f"R{number}", pressures(120)
        )
        reading_services.enter_reading(other, session, f"R{number}", pressures(120 + other_sbp % 4))
        rows["readings"] = reading_services.enter_reading(
            team.technician, session, f"T{number}", pressures(device_sbp)
        )
    reading_services.enter_reading(other, session, "R2", pressures(other_sbp))
    remark = f"The device showed {device_sbp}, and B heard {other_sbp}"
    reading_services.void_reading(team.technician, rows["own"], remark)
    set_exclusion(team.investigator, session.subject, True, remark)
    rows["queries"] = oversight_services.raise_query(team.monitor, session.subject, remark)
    oversight_services.raise_query(team.monitor, rows["readings"], remark)
    facts = {"kind": "deviation", "occurred_on": date(2026, 1, 6), "description": remark}
    oversight_services.log_incident(team.technician, team.study, **facts)
    rows["incidents"] = oversight_services.log_incident(
        team.technician, team.study, session.subject, **facts
    )
    if device_sbp != GUESS:
        oversight_services.log_incident(team.technician, team.study, session.subject, **facts)
    for feature in FEATURES:
        if add_secrets := getattr(feature, "add_secrets", None):
            rows |= add_secrets(team, session, remark)
    return session, rows


def guesses(observer, session, rows):
    """Requests that carry a guess at the hidden values, each undone afterwards."""
    pages, api = client_for(observer), api_for(observer)
    page = f"/studies/{session.subject.study_id}/"
    root, values = f"/api/v1{page}", pressures(GUESS)
    table = f"subject,step,observer,sbp,dbp\nBLIND,T1,,{GUESS},80\nBLIND,R2,B,{GUESS},80\n"
    entry = {"session": session.pk, "values": values}
    requests = {
        "preview": lambda: api.post(
            f"{root}imports/preview/", {"file": ContentFile(table, "a.csv")}, format="multipart"
        ),
        "import": lambda: api.post(
            f"{root}imports/", {"file": ContentFile(table, "a.csv")}, format="multipart"
        ),
        "import page": lambda: pages.post(
            f"{page}imports/new/", {"file": ContentFile(table, "a.csv")}
        ),
        "same value": lambda: api.post(
            f"{root}readings/{rows['readings'].pk}/correct/",
            {"values": values, "reason": "A guess"},
            format="json",
        ),
        "device's step": lambda: api.post(
            f"{root}readings/", entry | {"step": "T1"}, format="json"
        ),
        "own reading": lambda: pages.get(f"{page}readings/{rows['own'].pk}/"),
        "own step": lambda: api.post(f"{root}readings/", entry | {"step": "R2"}, format="json"),
        "prompt": lambda: pages.post(f"{page}sessions/{session.pk}/", {"sbp": 179, "dbp": 80}),
        "export": lambda: api.post(f"{root}exports/", {"kind": "csv"}),
        "search events": lambda: pages.get(f"{page}incidents/", {"q": f"showed {GUESS}"}),
        "search queries": lambda: pages.get(f"{page}queries/", {"q": f"showed {GUESS}"}),
        "readings": lambda: api.get(f"{root}readings/", {"session": session.pk, "step": "T1"}),
    }
    for name, request in requests.items():
        with undone():
            yield name, comparable(request())


def ids_of(team, rows):
    rows = {"studies": team.study, "protocols": team.study.current_protocol()} | rows
    rows |= dict.fromkeys(("devices", "results", "pairs"), team.test)
    return {word: row.pk for word, row in rows.items()}


@pytest.mark.parametrize("only", some_or_all_routes("session", "subject", "incident", "quer"))
def test_an_observer_with_every_role_gets_the_same_answers_whatever_is_hidden(team, only):
    observer, other = team.member("observer", *Role.values), team.member("other", "technician")
    visit(team, team.enrol("EARLIER"), sequence(120, 80, [1, 2, 3]))
    answers = []
    with same_ids_and_time() as world:
        for hidden in ((GUESS, GUESS), (190, 166)):
            with world():
                session, rows = observed_session(team, observer, other, *hidden)
                found = visit_all(observer, ids_of(team, rows), only)
                answers.append({route.name: comparable(response) for route, response, _ in found})
                answers[-1] |= guesses(observer, session, rows)
    assert answers[0]["own reading"][0] == 200
    assert answers[0]["session"][0] == 200 and answers[0]["own step"][0] == 201
    assert differing(*answers) == {}


@pytest.mark.fuzz
@pytest.mark.parametrize("is_hidden", [False, True])
def test_no_route_shows_accuracy_unless_that_is_allowed_and_recorded(team, is_hidden):
    """The routes are asked about one subject, while only another subject's readings differ."""
    user = team.member("everything", *Role.values)
    revise_protocol(team.coordinator, team.study, {"hide_results_until_lock": is_hidden})
    (reading, *_) = visit(team, team.enrol("SAME"), sequence(120, 80, [1, 2, 3]))
    rows = {"readings": reading, "sessions": reading.session, "subjects": reading.session.subject}
    ids = ids_of(team, rows) | {"standard": "iso81060-2"}
    answers, recorded = [], set()
    with same_ids_and_time() as world:
        for errors in ([1, 0, -1], [19, 24, 21]):
            with world():
                visit(team, team.enrol("OTHER"), sequence(140, 90, errors))
                answers.append({})
                for route, response, actions in visit_all(user, ids):
                    if any(map(counts_as_viewing, actions)):
                        recorded.add(route.name)
                    else:
                        answers[-1][route.name] = comparable(response)
    # The trail's page shows single entries, as a session's page shows single readings.
    assert differing(*answers).keys() == {"trail"}
    if is_hidden:
        assert recorded == {"api:reading-list", "api:trail-list"}
    else:
        assert {"results", "api:result-list", "report-draft", "changes"} <= recorded


def test_an_import_confirms_no_guess_at_another_sites_readings(team):
    visit(team, team.enrol("THEIRS"), sequence(120, 80, [12, 2, 3]))
    site = add_site(team.coordinator, team.study, "Other site")
    api = api_for(team.member("elsewhere", "coordinator", site=site))
    answers = []
    for guess in (GUESS, GUESS + 1):
        table = ContentFile(f"subject,step,sbp,dbp\nTHEIRS,T1,{guess},68\n", "a.csv")
        url = f"/api/v1/studies/{team.study.pk}/imports/preview/"
        answer = api.post(url, {"file": table}, format="multipart")
        answers.append(comparable(answer)[1].replace(str(guess), "guess"))
    assert answers[0] == answers[1] and "THEIRS" in answers[0]

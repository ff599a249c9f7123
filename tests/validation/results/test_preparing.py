"""Pages of a large study, with the side process replaced by tasks that the test runs itself."""

import pickle
import re
from concurrent.futures import Future

import pytest
from django.urls import reverse

from common.errors import FieldsError
from studies.readings import services as reading_services
from tests.fixtures import client_for, make_team
from tests.validation.studies import fill_in_sequence, pairs, pressures, visit
from validation.results import preparing, side_process
from validation.snapshot.results import Results


class Tasks(list):
    def submit(self, task, *args):
        self.append((future := Future(), pickle.dumps((task, args))))
        return future

    def run(self):
        while self:
            future, sent = self.pop(0)
            task, args = pickle.loads(sent)
            try:
                future.set_result(pickle.loads(pickle.dumps(task(*args))))
            except Exception as error:
                future.set_exception(pickle.loads(pickle.dumps(error)))


@pytest.fixture
def tasks(db, monkeypatch):
    tasks = Tasks()
    monkeypatch.setattr(side_process, "is_available", lambda: True)
    monkeypatch.setattr(side_process, "submit", tasks.submit)
    monkeypatch.setattr("validation.results.services._kept", {})
    monkeypatch.setattr(preparing, "_parts", {})
    monkeypatch.setattr(preparing, "_PATIENCE_S", 0)
    monkeypatch.setattr(preparing, "MAX_READINGS_AT_ONCE", 3)
    monkeypatch.setattr(preparing, "close_old_connections", lambda: None)
    return tasks


def get(team, route, *args, after=None):
    headers = {}
    if after:
        headers["Opened-At"] = re.findall(r'"Opened-At": "(\d+)"', after.text)[0]
    address = reverse(route, args=[team.study.pk, *args])
    return client_for(team.investigator).get(address, headers=headers)


@pytest.mark.parametrize("route", ["results", "pairs", "reports", "recruitment"])
def test_a_page_waits_and_its_part_is_prepared_once(tasks, team, route):
    fill_in_sequence(team, 1)
    waiting = get(team, route)
    assert waiting.status_code == get(team, route).status_code == 202
    assert get(team, route, after=waiting).status_code == 204
    assert len(tasks) == 1
    tasks.run()
    complete = get(team, route, after=waiting)
    assert complete.status_code == 200
    assert "Working out" in waiting.text and "Working out" not in complete.text


def test_figures_from_before_a_change_are_never_shown_as_current(tasks):
    team = make_team("paired-pressure")
    stored = visit(team, team.enrol(), pairs((120, 122), (130, 134)))
    first = get(team, "results")
    tasks.run()
    reading_services.correct_reading(team.technician, stored[1], pressures(124), "misread")
    overtaken = get(team, "results", after=first).text
    assert "SBP 3.00" in overtaken and "The data changed" in overtaken
    second = get(team, "results")
    assert "SBP error" not in second.text
    tasks.run()
    current = get(team, "results", after=second).text
    assert "SBP 4.00" in current and "The data changed" not in current


def test_a_small_study_is_complete_at_once(tasks):
    team = make_team("paired-pressure")
    visit(team, team.enrol(), pairs((120, 122)))
    assert get(team, "results").status_code == 200
    assert not tasks


def test_a_subject_page_waits_only_for_its_quotas(tasks, team):
    fill_in_sequence(team, 1)
    subject = team.enrol("new")
    waiting = get(team, "subject", subject.pk)
    assert waiting.status_code == 200
    tasks.run()
    assert "Open quotas" in get(team, "subject", subject.pk, after=waiting).text


def test_a_refusal_ends_the_wait(tasks, team, monkeypatch):
    def refuse(*case):
        raise FieldsError({"standard": "cannot be graded"})

    fill_in_sequence(team, 1)
    monkeypatch.setattr(Results, "grading", refuse)
    waiting, missing = get(team, "results"), get(team, "result", 0, "bhs")
    tasks.run()
    refused = get(team, "results", after=waiting)
    assert refused.status_code == 200 and "cannot be graded" in refused.text
    assert get(team, "result", 0, "bhs", after=missing)["HX-Refresh"] == "true"
    assert get(team, "result", 0, "bhs").status_code == 404

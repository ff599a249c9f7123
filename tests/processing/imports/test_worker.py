import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from audit.verification import trail_problems
from processing.imports.services import lock_blockers
from processing.jobs import run_pending_jobs
from processing.models import Job
from studies.imports import services
from studies.models import Import, Reading, Subject
from tests.fixtures import client_for
from tests.studies.imports.samples import SEQUENCE


@pytest.fixture
def queued(team, monkeypatch):
    """The client and the progress page of an import that was confirmed on the page."""
    monkeypatch.setattr(services, "MIN_READINGS_FOR_WORKER", 4)
    client, address = client_for(team.coordinator), reverse("import-new", args=[team.study.pk])

    def post(**fields):
        file = SimpleUploadedFile("visit.csv", SEQUENCE.encode())
        return client.post(address, {"file": file, "consented_on": "2026-01-05", **fields})

    digest = re.search(r'name="confirm" value="(\w+)"', post().text)[1]
    return client, post(confirm=digest).url


def test_a_large_import_is_stored_by_the_worker(team, queued):
    client, progress = queued
    assert "<progress" in client.get(progress).text
    assert list(lock_blockers(team.study))
    assert not Subject.objects.exists()
    assert "Doe" not in str(Job.objects.get().arguments)
    run_pending_jobs()
    assert "2 new subjects and 4 readings" in client.get(progress, follow=True).text
    assert [reading.values["sbp"] for reading in Reading.objects.all()] == [120, 122, 119, 140]
    assert "table" not in Job.objects.get(kind="import").arguments
    assert not list(trail_problems())


def test_nothing_is_stored_if_the_study_changed_while_the_import_waited(team, queued):
    client, progress = queued
    team.enrol("7", sex="F")
    run_pending_jobs()
    assert "has sex F here, and M in the file" in client.get(progress).text
    assert (Subject.objects.count(), Reading.objects.count(), Import.objects.count()) == (1, 0, 0)


def test_only_its_sender_sees_an_imports_progress(team, queued):
    assert client_for(team.investigator).get(queued[1]).status_code == 404

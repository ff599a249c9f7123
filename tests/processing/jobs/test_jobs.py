"""The job mechanism in one process; tests/faults does the same with real ones."""

import errno
from datetime import timedelta

import pytest
from django.db.models import F
from django.urls import reverse

from audit.models import User
from common.errors import ConflictError, InputError
from processing import jobs
from processing.jobs import broker, kinds, leases, sweep
from processing.models import Job, Queue
from processing.recordings.services import rerun_recording
from studies.changes import changing
from studies.roles import Action
from tests.fixtures import api_for, client_for
from tests.processing.signals import finished, upload


class Work:
    """A kind of job that raises `error` if there is one."""

    def __init__(self, team):
        self.team, self.saved, self.error = team, [], None

    def compute(self, job, progress):
        if self.error:
            raise self.error
        return "computed"

    def add(self):
        with changing(self.team.coordinator, self.team.study, Action.VIEW) as change:
            return jobs.enqueue(change, "work")


@pytest.fixture
def work(team, monkeypatch):
    work = Work(team)
    save = lambda job, outcome: work.saved.append(outcome)  # noqa: E731
    kind = jobs.JobKind("work", "Work", Queue.REPORTS, Action.EXPORT, work.compute, save)
    monkeypatch.setitem(kinds.KINDS, "work", kind)
    return work


@pytest.fixture
def sent(monkeypatch):
    ids = []
    monkeypatch.setattr(broker, "send", lambda queue, job_ids: ids.extend(job_ids))
    return ids


def let_pass(seconds):
    times = ("due_at", "sent_at", "started_at", "heartbeat_at")
    Job.objects.update(**{name: F(name) - timedelta(seconds=seconds) for name in times})


def run_rounds(job, count):
    for _ in range(count):
        jobs.run_pending_jobs()
        let_pass(60)
    job.refresh_from_db()


def test_the_message_leaves_on_commit(work, sent, django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks(execute=True):
        job = work.add()
        assert sent == []
    assert sent == [job.pk]


def test_only_the_last_claim_may_save(work, sent):
    job = work.add()
    first = leases.claim(job.pk, "one")
    assert leases.claim(job.pk, "two") is None
    let_pass(15)
    leases.renew(first, 50, "Half way")
    let_pass(15)
    sweep.sweep()
    assert sent == []
    let_pass(15)
    sweep.sweep()
    assert sent == [job.pk]
    second = leases.claim(job.pk, "two")
    assert [leases.finish(each, each.worker) for each in (first, second, second)] == [0, 1, 0]
    assert work.saved == ["two"]


def test_a_late_heartbeat_alone_does_not_waste_the_work(work, sent):
    slow = leases.claim(work.add().pk, "one")
    let_pass(60)
    sweep.sweep()
    assert leases.finish(slow, "late")
    assert leases.claim(slow.pk, "two") is None


@pytest.mark.parametrize(
    ("error", "state", "attempts", "message"),
    [
        (InputError("No pairs yet."), "refused", 1, "No pairs yet."),
        (KeyError("secret"), "failed", 3, "(KeyError). It was tried 3 times."),
        (OSError(errno.ENOSPC, "No space"), "queued", 0, "disk is full"),
    ],
)
def test_how_an_error_ends_a_job(work, error, state, attempts, message):
    job, work.error = work.add(), error
    run_rounds(job, 5)
    assert (job.state, job.attempts, work.saved) == (state, attempts, [])
    assert message in job.message


def test_a_backlog_is_sent_again_only_where_a_message_was_lost(work, sent, monkeypatch):
    lost = work.add()
    let_pass(60)
    overtaking, waiting = work.add(), work.add()
    let_pass(60)
    monkeypatch.setattr(broker, "waiting_messages", lambda queue: 2)
    sweep.sweep()
    assert sent == []
    leases.claim(overtaking.pk, "one")
    sweep.sweep()
    assert sent == [lost.pk]
    monkeypatch.setattr(broker, "waiting_messages", lambda queue: 0)
    sweep.sweep()
    assert sent == [lost.pk, waiting.pk]


def test_a_member_retries_a_failed_job_from_the_page(work, team):
    job, work.error = work.add(), KeyError()
    run_rounds(job, 3)
    retry, page = (
        reverse("job-retry", args=[team.study.pk, job.pk]),
        reverse("jobs", args=[team.study.pk]),
    )
    assert retry not in client_for(team.monitor).get(page).text
    assert client_for(team.monitor).post(retry).status_code == 403
    assert retry in client_for(team.coordinator).get(page).text
    client_for(team.coordinator).post(retry)
    api_retry = f"/api/v1/studies/{team.study.pk}/jobs/{job.pk}/retry/"
    assert api_for(team.coordinator).post(api_retry).status_code == 409
    work.error = None
    run_rounds(job, 1)
    assert (job.state, work.saved) == ("done", ["computed"])


def fail(recording):
    leases.give_up(leases.claim(recording.job_id, "one"), Job.State.FAILED, "It crashed.")


def test_an_administrator_retries_without_seeing_the_study(pwv_team):
    recording = upload(pwv_team, pwv_team.session("SUBJECT"), run=False)
    fail(recording)
    assert client_for(pwv_team.coordinator).get(reverse("queues")).status_code == 403
    client = client_for(User.objects.create_superuser("root"))
    page = client.get(reverse("queues")).text
    assert "It crashed." in page
    assert not any(text in page for text in ("SUBJECT", "pulse.csv", pwv_team.study.title))
    client.post(reverse("queues-retry", args=[recording.job_id]))
    assert finished(recording).state == "analysed"


def test_a_failed_job_is_dropped_once_its_recording_is_rerun(pwv_team):
    recording = upload(pwv_team, pwv_team.session(), run=False)
    fail(recording)
    rerun_recording(pwv_team.technician, recording)
    with pytest.raises(ConflictError):
        jobs.retry_job(pwv_team.technician, recording.job)
    assert finished(recording).analyses.count() == 1

"""Asking for a job, and asking again."""

from dataclasses import replace
from functools import partial
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models.functions import Now

from audit.models import User
from common.errors import ConflictError
from processing.jobs import broker
from processing.jobs.kinds import KINDS
from processing.models import Job
from studies.changes import Change, changing


def enqueue(change: Change, kind: str, **arguments: Any) -> Job:
    """Add a job in the caller's transaction; its message leaves on commit."""
    job = Job.objects.create(
        kind=kind,
        queue=KINDS[kind].queue,
        study=change.study,
        requested_by=change.user,
        arguments=arguments,
        created_at=Now(),
        due_at=Now(),
        sent_at=Now(),
    )
    job.refresh_from_db()
    _send_on_commit(job)
    return job


def retry_job(user: User, job: Job) -> Job:
    recording = job.recordings.first()
    place = recording.session if recording else job.study
    with changing(user, place, KINDS[job.kind].action) as change:
        return _retry(change, job)


def retry_as_administrator(user: User, job: Job) -> Job:
    """For who runs the installation and is no member; the study's lock still holds."""
    if not user.is_superuser:
        raise PermissionDenied("Only an administrator may retry the jobs of every study.")
    with changing(None, job.study, KINDS[job.kind].action) as change:
        return _retry(replace(change, user=user), job)


def _retry(change: Change, job: Job) -> Job:
    revived = Job.objects.filter(pk=job.pk, state=Job.State.FAILED).update(
        state=Job.State.QUEUED,
        attempts=0,
        message="",
        due_at=Now(),
        sent_at=Now(),
        finished_at=None,
    )
    if not revived:
        raise ConflictError("Only a failed job can be tried again, and this one is not.")
    job.refresh_from_db()
    change.note("job retried", job)
    KINDS[job.kind].on_retry(job)
    _send_on_commit(job)
    return job


def _send_on_commit(job: Job) -> None:
    transaction.on_commit(partial(broker.send, job.queue, [job.pk]))

"""Asking for a job, and asking again."""

from functools import partial
from typing import Any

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
    kind = KINDS[job.kind]
    with changing(user, job.study, kind.action) as change:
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
        kind.on_retry(job)
        change.note("job retried", job)
        _send_on_commit(job)
        return job


def _send_on_commit(job: Job) -> None:
    transaction.on_commit(partial(broker.send, job.queue, [job.pk]))

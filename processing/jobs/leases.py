"""The steps of a job's life. Each is one conditional update, so only one party wins it."""

import logging
import uuid
from datetime import timedelta
from typing import Any

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import F, QuerySet
from django.db.models.functions import Now

from audit import trail
from processing.jobs.kinds import KINDS
from processing.jobs.write_lock import write_lock
from processing.models import Job

MAX_ATTEMPTS = 3

log = logging.getLogger(__name__)


def claim(job_id: int, worker: str) -> Job | None:
    """None if the job is taken or over, as when its message comes twice."""
    lease = uuid.uuid4()
    waiting = Job.objects.filter(pk=job_id, state=Job.State.QUEUED, due_at__lte=Now())
    with write_lock():
        waiting.update(
            state=Job.State.RUNNING,
            attempts=F("attempts") + 1,
            lease=lease,
            worker=worker,
            percent=0,
            stage="",
            started_at=Now(),
            heartbeat_at=Now(),
        )
    return Job.objects.filter(pk=job_id, lease=lease).first()


def renew(job: Job, percent: int, stage: str) -> None:
    _running(job).update(heartbeat_at=Now(), percent=percent, stage=stage[:100])


def finish(job: Job, outcome: Any) -> bool:
    """Save the outcome, unless another attempt has begun since.

    A job that was only put back in the queue, because its heartbeat was late, is still ours.
    """
    with write_lock(gives_way=True), transaction.atomic(), trail.origin("worker"):
        ours = Job.objects.filter(pk=job.pk, lease=job.lease, state__in=Job.PENDING).update(
            state=Job.State.DONE, percent=100, stage="", message="", finished_at=Now()
        )
        if ours:
            KINDS[job.kind].save(job, outcome)
    return bool(ours)


def give_up(job: Job, state: Job.State, message: str) -> None:
    with transaction.atomic(), trail.origin("worker"):
        if _running(job).update(state=state, message=message, stage="", finished_at=Now()):
            job.state, job.message = state, message
            _report_failure(job)
            log.warning("job ended without a result", extra=facts(job) | {"state": state})


def _report_failure(job: Job) -> None:
    """A fault in one kind's own code must not keep its job running and stop every sweep."""
    try:
        with transaction.atomic():
            KINDS[job.kind].on_failure(job)
    except (OperationalError, InterfaceError):
        raise
    except Exception:
        log.exception("failure not reported", extra=facts(job))


def put_back(job: Job, message: str, *, counts: bool = True, wait_s: float = 0) -> None:
    """End an attempt. The sweep sends the job again, if it has attempts left."""
    if counts and job.attempts >= MAX_ATTEMPTS:
        give_up(job, Job.State.FAILED, f"{message} It was tried {job.attempts} times.")
    elif _running(job).update(
        state=Job.State.QUEUED,
        attempts=job.attempts - (not counts),
        message=message,
        percent=0,
        stage="",
        sent_at=None,
        due_at=Now() + timedelta(seconds=wait_s),
    ):
        log.warning("job put back", extra=facts(job))


def facts(job: Job) -> dict[str, Any]:
    """What a log may say of a job."""
    return {"job": job.pk, "kind": job.kind, "attempt": job.attempts}


def _running(job: Job) -> QuerySet[Job]:
    return Job.objects.filter(pk=job.pk, lease=job.lease, state=Job.State.RUNNING)

"""One attempt at a job."""

import errno
import logging
import time

from django.core.exceptions import PermissionDenied
from django.db import InterfaceError, OperationalError, connection
from django.db.models.functions import Now

from common.errors import InputError
from processing.jobs import leases
from processing.jobs.kinds import KINDS, OutageError, Progress
from processing.models import Job

WAIT_AFTER_CRASH_S = 1
WAIT_IN_OUTAGE_S = 5
DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

log = logging.getLogger(__name__)


def attempt(job: Job, progress: Progress) -> None:
    """Run a job that the caller has claimed."""
    began = time.perf_counter()
    try:
        outcome = KINDS[job.kind].compute(job, progress)
        progress(95, "Saving")
        saved = leases.finish(job, outcome)
    except (InputError, PermissionDenied) as error:
        leases.give_up(job, Job.State.REFUSED, str(error))
    except Exception as error:
        log.exception("job interrupted", extra=leases.facts(job))
        if not connection.in_atomic_block:
            connection.close()
        if outage := describe_outage(error):
            message = f"{outage} The job will continue when that is fixed."
            leases.put_back(job, message, counts=False, wait_s=WAIT_IN_OUTAGE_S)
        else:
            message = f"The job met an unexpected error ({type(error).__name__})."
            leases.put_back(job, message, wait_s=WAIT_AFTER_CRASH_S)
    else:
        took = {"duration_ms": round(1000 * (time.perf_counter() - began))}
        log.info("job done" if saved else "job was taken over", extra=leases.facts(job) | took)


def describe_outage(error: BaseException) -> str | None:
    """Words for an error that is the installation's and will pass; None for any other."""
    if isinstance(error, OutageError):
        return str(error)
    if isinstance(error, OSError) and error.errno in DISK_FULL:
        return "The server's disk is full."
    if isinstance(error, OperationalError | InterfaceError):
        return "The database is out of reach, busy or out of space."
    return None


def run_pending_jobs() -> None:
    """Do every waiting job in this process, with no broker and no time limit; for tests."""
    waiting = Job.objects.filter(state=Job.State.QUEUED, due_at__lte=Now()).order_by("pk")
    while next_job := waiting.first():
        if job := leases.claim(next_job.pk, "in-process"):
            attempt(job, lambda percent, stage: None)

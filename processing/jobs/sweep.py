"""Finding jobs whose worker or message was lost. Any number of sweeps may run at once."""

from datetime import timedelta

from django.conf import settings
from django.db.models import Q, QuerySet
from django.db.models.functions import Now

from processing.jobs import broker, leases
from processing.models import Job, Queue

WORKER_STOPPED = "The worker stopped in the middle of the job; it may have run out of memory."
_MAX_AT_ONCE = 500


def sweep() -> None:
    lease = timedelta(seconds=settings.JOB_LEASE_S)
    for job in Job.objects.filter(state=Job.State.RUNNING, heartbeat_at__lt=Now() - lease):
        leases.put_back(job, WORKER_STOPPED)
    for queue in Queue:
        _send_again(queue, lease / 4)


def release_jobs_of(worker: str, *, counts: bool) -> None:
    """For a worker that is known to have ended: nobody need wait for its leases to run out."""
    for job in Job.objects.filter(state=Job.State.RUNNING, worker=worker):
        leases.put_back(job, WORKER_STOPPED if counts else "", counts=counts)


def _send_again(queue: str, patience: timedelta) -> None:
    """A long backlog is not sent twice: a message is only lost if it should have come by now."""
    waiting = Job.objects.filter(queue=queue, state=Job.State.QUEUED, due_at__lte=Now())
    _send(queue, waiting.filter(sent_at=None))
    overdue = waiting.filter(sent_at__lt=Now() - patience)
    if not overdue.exists() or (messages := broker.waiting_messages(queue)) is None:
        return
    if messages:
        started = Job.objects.filter(~Q(started_at=None), ~Q(sent_at=None), queue=queue)
        if (latest := started.order_by("-started_at").first()) is None or not latest.sent_at:
            return
        overdue = overdue.filter(sent_at__lt=latest.sent_at - patience)
    _send(queue, overdue)


def _send(queue: str, jobs: QuerySet[Job]) -> None:
    if ids := list(jobs.order_by("pk").values_list("pk", flat=True)[:_MAX_AT_ONCE]):
        Job.objects.filter(pk__in=ids, state=Job.State.QUEUED).update(sent_at=Now())
        broker.send(queue, ids)

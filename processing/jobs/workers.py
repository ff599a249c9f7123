"""Which workers are alive, and how each queue stands."""

import time
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.conf import settings
from django.db import Error, connection
from django.db.models import Count, Min, Q, QuerySet, Sum
from django.db.models.functions import Now

from processing.models import Job, Queue, Worker

_BEATS_A_LEASE = 8
_FORGET_AFTER = timedelta(days=1)


@dataclass(frozen=True)
class QueueState:
    name: str
    processes: int
    waiting: int
    running: int
    failed: int
    waiting_since: datetime | None


def sign_in(name: str, queue: str, processes: int) -> None:
    if not Worker.objects.filter(name=name).update(seen_at=Now()):
        Worker.objects.filter(seen_at__lt=Now() - _FORGET_AFTER).delete()
        Worker.objects.create(name=name, queue=queue, processes=processes, seen_at=Now())


def send_heartbeats(name: str, queue: str, processes: int) -> None:
    """For a thread of the worker's own process. It never returns."""
    while True:
        try:
            sign_in(name, queue, processes)
        except Error:
            connection.close()
        time.sleep(settings.JOB_LEASE_S / _BEATS_A_LEASE)


def sign_off(name: str) -> None:
    Worker.objects.filter(name=name).delete()


def is_busy(name: str) -> bool:
    return Job.objects.filter(state=Job.State.RUNNING, worker=name).exists()


def living_processes(queue: str) -> int:
    silence = timedelta(seconds=settings.JOB_LEASE_S)
    living = Worker.objects.filter(queue=queue, seen_at__gt=Now() - silence)
    return living.aggregate(total=Sum("processes"))["total"] or 0


def queue_states(jobs: QuerySet[Job]) -> list[QueueState]:
    waiting = Q(state=Job.State.QUEUED)
    unfinished = jobs.filter(state__in=(*Job.PENDING, Job.State.FAILED))
    return [
        QueueState(
            queue.value,
            living_processes(queue),
            **unfinished.filter(queue=queue).aggregate(
                waiting=Count("pk", filter=waiting),
                running=Count("pk", filter=Q(state=Job.State.RUNNING)),
                failed=Count("pk", filter=Q(state=Job.State.FAILED)),
                waiting_since=Min("created_at", filter=waiting),
            ),
        )
        for queue in Queue
    ]

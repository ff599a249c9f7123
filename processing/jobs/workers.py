"""Which workers are alive, and how each queue stands."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Count, Min, Q, QuerySet, Sum
from django.db.models.functions import Now

from processing.models import Job, Queue, Worker

_SILENCE = timedelta(seconds=15)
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


def sign_off(name: str) -> None:
    Worker.objects.filter(name=name).delete()


def is_busy(name: str) -> bool:
    return Job.objects.filter(state=Job.State.RUNNING, worker=name).exists()


def living_processes(queue: str) -> int:
    living = Worker.objects.filter(queue=queue, seen_at__gt=Now() - _SILENCE)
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

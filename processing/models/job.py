"""Work for a worker. These rows are bookkeeping; what a job saves goes through the trail."""

from django.db import models

from audit.models import User
from studies.models import Study


class Queue(models.TextChoices):
    RECORDINGS = "recordings"
    REPORTS = "reports"


class Job(models.Model):
    """The truth about one piece of work; a broker's message carries only its id.

    Times are the database's, so that the clocks of the workers' machines do not matter.
    """

    class State(models.TextChoices):
        QUEUED = "queued", "Waiting"
        RUNNING = "running"
        DONE = "done"
        REFUSED = "refused"
        """The input is at fault, so running it again unchanged would not help."""
        FAILED = "failed"
        DROPPED = "dropped"
        """It failed, and is no longer wanted."""

    PENDING = (State.QUEUED, State.RUNNING)

    kind = models.CharField(max_length=40)
    queue = models.CharField(max_length=20, choices=Queue)
    study = models.ForeignKey(Study, models.PROTECT, related_name="jobs")
    arguments = models.JSONField(default=dict)
    requested_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    attempts = models.PositiveIntegerField(default=0)
    percent = models.PositiveSmallIntegerField(default=0)
    stage = models.CharField(max_length=100, blank=True)
    message = models.TextField(blank=True)
    """Why the job failed, or why its last attempt ended."""
    worker = models.CharField(max_length=200, blank=True)
    lease = models.UUIDField(null=True)
    """Drawn anew for each attempt; only its holder may end the job."""
    created_at = models.DateTimeField()
    due_at = models.DateTimeField()
    sent_at = models.DateTimeField(null=True)
    started_at = models.DateTimeField(null=True)
    heartbeat_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]
        indexes = [
            models.Index(fields=["state", "queue"]),
            models.Index(fields=["queue", "started_at"]),
        ]

    def __str__(self) -> str:
        return f"job {self.pk} ({self.kind})"

    @property
    def is_pending(self) -> bool:
        return self.state in self.PENDING


class Worker(models.Model):
    """A worker's sign of life."""

    name = models.CharField(max_length=200, primary_key=True)
    queue = models.CharField(max_length=20, choices=Queue)
    processes = models.PositiveIntegerField()
    seen_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.name

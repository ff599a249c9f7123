"""A continuous session's series, their alignment, and its labelled and excluded stretches."""

from django.db import models
from django.urls import reverse

from audit.models import Tracked, User
from processing.models.job import Job
from studies.models import Session, StudyDevice


class Series(Tracked):
    """One device's timed values in a session. The values are a file, which never changes."""

    class State(models.TextChoices):
        PENDING = "pending", "Being read"
        READY = "ready"
        UNREADABLE = "unreadable"

    untracked_fields = ("job",)

    session = models.ForeignKey(Session, models.PROTECT, related_name="series")
    device = models.ForeignKey(StudyDevice, models.PROTECT, related_name="series")
    name = models.CharField(max_length=255)
    """Its first file's name."""
    files = models.JSONField()
    """The name and SHA-256 of each file as it was uploaded."""
    input_sha256 = models.CharField(max_length=64, db_index=True)
    measures = models.JSONField()
    """Those that the protocol asked for."""
    options = models.JSONField(default=dict, blank=True)
    is_simulated = models.BooleanField(default=False)
    uploaded_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    uploaded_at = models.DateTimeField()
    repeat_reason = models.TextField(blank=True)
    """Why it replaces an earlier series, or uses a file that another session has."""
    job = models.ForeignKey(Job, models.PROTECT, null=True, blank=True, related_name="series")
    state = models.CharField(max_length=20, choices=State, default=State.PENDING)
    problem = models.TextField(blank=True)
    sha256 = models.CharField(max_length=64, blank=True)
    """Of the file of values, once it is ready."""
    version = models.CharField(max_length=100, blank=True)
    """Of the code that read it."""
    void_reason = models.TextField(blank=True)

    class Meta:
        ordering = ["id"]
        verbose_name_plural = "series"

    def __str__(self) -> str:
        return f"{self.session}, series of {self.device}"

    def get_absolute_url(self) -> str:
        return reverse("series", args=[self.session.subject.study_id, self.pk])

    @property
    def is_usable(self) -> bool:
        return self.state == self.State.READY and not self.void_reason


class Alignment(Tracked):
    """How a test series is placed on the reference's timeline. A new choice adds a row."""

    series = models.ForeignKey(Series, models.PROTECT, related_name="alignments")
    reference = models.ForeignKey(Series, models.PROTECT, related_name="+")
    method = models.CharField(max_length=10)
    offset_s = models.FloatField(default=0)
    drift_ppm = models.FloatField(default=0)
    uncertainty_s = models.FloatField(null=True, blank=True)
    correlation = models.FloatField(null=True, blank=True)
    notes = models.JSONField(default=list, blank=True)
    problem = models.TextField(blank=True)
    """Why the offset could not be estimated, where the protocol asked for that."""
    reason = models.TextField(blank=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.series.session}, alignment of {self.series.device}"


class SeriesStretch(Tracked):
    """Part of a session, in seconds on the reference's timeline."""

    class Kind(models.TextChoices):
        PHASE = "phase", "Phase or activity"
        EXCLUDED = "excluded"

    session = models.ForeignKey(Session, models.PROTECT, related_name="stretches")
    kind = models.CharField(max_length=10, choices=Kind)
    start_s = models.FloatField()
    end_s = models.FloatField()
    label = models.CharField(max_length=100, blank=True)
    reason = models.TextField(blank=True)
    void_reason = models.TextField(blank=True)

    class Meta:
        ordering = ["id"]
        verbose_name_plural = "series stretches"

    def __str__(self) -> str:
        return f"{self.session}, {self.start_s:.10g} to {self.end_s:.10g} s"

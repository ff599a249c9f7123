"""One run of a method on a recording. It never changes; a new run adds a row."""

from django.db import models

from audit.models import Tracked, User
from processing.models.job import Job
from studies.models import Reading


class Analysis(Tracked):
    hashed_fields = ("result",)

    recording = models.ForeignKey("processing.Recording", models.PROTECT, related_name="analyses")
    number = models.PositiveIntegerField()
    job = models.OneToOneField(Job, models.PROTECT, related_name="analysis")
    requested_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    request_reason = models.TextField(blank=True)
    created_at = models.DateTimeField()

    method = models.CharField(max_length=40)
    version = models.CharField(max_length=20)
    package = models.CharField(max_length=200, blank=True)
    """The name and version of the plug-in package that the method came from, if any."""
    input_sha256 = models.CharField(max_length=64)
    rate_hz = models.FloatField(null=True, blank=True)
    """The rate that a user gave for files that state none."""
    parameters = models.JSONField(blank=True)
    """Every parameter of the method, with the value that was used."""
    channels = models.JSONField(blank=True)
    """By role: each channel's index, name, delay_s and how it was chosen."""
    unit_delays_ms = models.JSONField(default=dict, blank=True)
    excluded = models.JSONField(default=list, blank=True)
    moved_marks = models.JSONField(default=list, blank=True)

    usable = models.BooleanField()
    reason = models.TextField(blank=True)
    """Why there is no reading."""
    values = models.JSONField(blank=True)
    warnings = models.JSONField(default=list, blank=True)
    result = models.JSONField()
    """All of `processing.dsp.result.Result.as_json`. It can be large: defer it in lists."""
    reading = models.OneToOneField(
        Reading, models.PROTECT, null=True, blank=True, related_name="analysis"
    )

    class Meta:
        ordering = ["id"]
        verbose_name_plural = "analyses"
        constraints = [
            models.UniqueConstraint(fields=["recording", "number"], name="one_analysis_a_number")
        ]

    def __str__(self) -> str:
        return f"{self.recording}, analysis {self.number}"

    def get_absolute_url(self) -> str:
        return f"{self.recording.get_absolute_url()}?analysis={self.number}"

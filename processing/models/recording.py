"""The raw files of one measurement."""

from django.db import models
from django.urls import reverse

from audit.models import Tracked, User
from devices.models import DeviceUnit
from processing.models.analysis import Analysis
from processing.models.job import Job
from studies.models import Session, StudyDevice


class Recording(Tracked):
    class State(models.TextChoices):
        PENDING = "pending", "Being analysed"
        ANALYSED = "analysed"
        UNUSABLE = "unusable"
        NEEDS_RATE = "needs-rate", "Needs a sampling rate"
        NEEDS_SETTINGS = "needs-settings", "Needs channels or settings"
        UNREADABLE = "unreadable"
        FAILED = "failed"
        VOID = "void"

    STUCK = (State.NEEDS_RATE, State.NEEDS_SETTINGS, State.FAILED)
    """Recordings in these states can still give a reading once someone attends to them."""

    untracked_fields = ("job",)
    hashed_fields = ("channels",)

    session = models.ForeignKey(Session, models.PROTECT, related_name="recordings")
    step = models.CharField(max_length=3)
    device = models.ForeignKey(StudyDevice, models.PROTECT, related_name="recordings")
    unit = models.ForeignKey(DeviceUnit, models.PROTECT, null=True, blank=True, related_name="+")
    name = models.CharField(max_length=255)
    """Its first file's name."""
    sha256 = models.CharField(max_length=64)
    """Its only file's hash, or else the hash of its files' hashes, one a line, in order."""
    is_simulated = models.BooleanField(default=False)
    taken_at = models.DateTimeField(null=True, blank=True)
    uploaded_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    uploaded_at = models.DateTimeField()
    repeat_reason = models.TextField(blank=True)
    """Why the step was measured again. Its readings take this over."""
    settings = models.JSONField(default=dict, blank=True)
    """The `AnalysisSettings` that were last requested."""
    job = models.ForeignKey(Job, models.PROTECT, null=True, blank=True, related_name="recordings")
    """The latest one."""
    state = models.CharField(max_length=20, choices=State, default=State.PENDING)
    problem = models.TextField(blank=True)
    """Why the last run gave no reading, or why the recording is void."""
    channels = models.JSONField(default=list, blank=True)
    """How each channel was understood (see `describe_channels`), once the files are read."""
    warnings = models.JSONField(default=list, blank=True)
    """The reader's warnings about the files."""

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.session}, {self.step}, recording {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("recording", args=[self.session.subject.study_id, self.pk])

    @property
    def is_pending(self) -> bool:
        return self.state == self.State.PENDING

    @property
    def is_void(self) -> bool:
        return self.state == self.State.VOID

    def latest_analysis(self) -> Analysis | None:
        return self.analyses.last()


class RecordingFile(Tracked):
    recording = models.ForeignKey(Recording, models.PROTECT, related_name="files")
    name = models.CharField(max_length=255)
    sha256 = models.CharField(max_length=64, db_index=True)
    size_bytes = models.PositiveBigIntegerField()
    is_attachment = models.BooleanField(default=False)
    """Kept as evidence and never read as a signal, like the bytes of a live capture."""

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"file {self.sha256[:12]} of recording {self.recording_id}"

    def get_absolute_url(self) -> str:
        study_id = self.recording.session.subject.study_id
        return reverse("recording-file", args=[study_id, self.pk])

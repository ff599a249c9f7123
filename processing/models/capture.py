"""A live capture on its way in, and the chunks of its journal."""

from django.db import models
from django.urls import reverse

from audit.models import Tracked, User
from devices.models import DeviceUnit
from processing.models.recording import Recording
from studies.models import Session, StudyDevice


class Capture(Tracked):
    class State(models.TextChoices):
        OPEN = "open", "Under way"
        STORED = "stored"
        HELD = "held", "Waiting for a decision"
        DROPPED = "dropped", "Not used"

    key = models.CharField(max_length=36, unique=True)
    """A UUID chosen by the sender, so that opening a capture can be repeated."""
    session = models.ForeignKey(Session, models.PROTECT, related_name="captures")
    step = models.CharField(max_length=3)
    device = models.ForeignKey(StudyDevice, models.PROTECT, related_name="+")
    unit = models.ForeignKey(DeviceUnit, models.PROTECT, null=True, blank=True, related_name="+")
    profile = models.CharField(max_length=40)
    repeat_reason = models.TextField(blank=True)
    opened_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    opened_at = models.DateTimeField()
    stop_requested = models.BooleanField(default=False)
    state = models.CharField(max_length=10, choices=State, default=State.OPEN)
    problem = models.TextField(blank=True)
    """Why it is held or was dropped."""
    sha256 = models.CharField(max_length=64, blank=True)
    """Of the whole journal, once its sender has confirmed that nothing is missing."""
    chunk_count = models.PositiveIntegerField(default=0)
    size_bytes = models.PositiveBigIntegerField(default=0)
    """With `chunk_count`, what had arrived when the capture was last settled."""
    recording = models.ForeignKey(
        Recording, models.PROTECT, null=True, blank=True, related_name="captures"
    )

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.session}, {self.step}, capture {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("capture", args=[self.session.subject.study_id, self.pk])

    @property
    def is_open(self) -> bool:
        return self.state == self.State.OPEN

    @property
    def is_held(self) -> bool:
        return self.state == self.State.HELD

    @property
    def is_complete(self) -> bool:
        return bool(self.sha256)

    @property
    def delays_ms(self) -> dict[str, float]:
        return self.unit.delays_ms if self.unit else {}


class Chunk(models.Model):
    """Kept until the whole journal is stored with a recording. Too many for the trail."""

    capture = models.ForeignKey(Capture, models.PROTECT, related_name="chunks")
    number = models.PositiveIntegerField()
    end_byte = models.PositiveBigIntegerField()
    received_at = models.DateTimeField()
    data = models.BinaryField()

    class Meta:
        ordering = ["number"]
        constraints = [
            models.UniqueConstraint(fields=["capture", "number"], name="one_chunk_a_number")
        ]

    def __str__(self) -> str:
        return f"chunk {self.number} of capture {self.capture_id}"

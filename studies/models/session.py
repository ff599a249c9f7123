"""A subject's visit, and the readings taken in it."""

from datetime import date

from django.db import models
from django.urls import reverse

from audit.models import Tracked, User
from devices.models import Cuff, DeviceUnit
from studies import times
from studies.measures import MEASURES
from studies.models.study import Protocol, StudyDevice
from studies.models.subject import Subject
from studies.protocols.definition import REFERENCE, ProtocolStep, role_of


def _user(*, optional: bool = True) -> models.ForeignKey:
    return models.ForeignKey(User, models.PROTECT, null=optional, blank=optional, related_name="+")


class Session(Tracked):
    subject = models.ForeignKey(Subject, models.PROTECT, related_name="sessions")
    number = models.PositiveIntegerField()
    protocol = models.ForeignKey(Protocol, models.PROTECT, related_name="sessions")
    opened_by = _user(optional=False)
    opened_at = models.DateTimeField()
    closed_at = models.DateTimeField(null=True, blank=True)
    visit_date = models.DateField(null=True, blank=True)
    """The date on the worksheet, for a session that was transcribed from paper."""
    observer_a = _user()
    observer_b = _user()
    cuff = models.ForeignKey(Cuff, models.PROTECT, null=True, blank=True, related_name="+")
    starts_with = models.CharField(max_length=10, default=REFERENCE)
    reference_operator = models.CharField(max_length=100, blank=True)
    test_operator = models.CharField(max_length=100, blank=True)

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(fields=["subject", "number"], name="one_session_a_number")
        ]

    def __str__(self) -> str:
        return f"{self.subject}, session {self.number}"

    def get_absolute_url(self) -> str:
        return reverse("session", args=[self.subject.study_id, self.pk])

    @property
    def is_open(self) -> bool:
        return self.closed_at is None

    @property
    def day(self) -> date:
        """The date of the visit, at the subject's site."""
        return self.visit_date or times.local_date(self.opened_at, self.subject.site)

    @property
    def has_observers(self) -> bool:
        """Whether two named observers enter their own readings, each on their own screen."""
        return self.observer_a_id is not None

    @property
    def is_from_paper(self) -> bool:
        """Whether readings are transcribed, so that the time of entry says nothing about them."""
        uses_paper = self.protocol.definition.two_observers or self.visit_date is not None
        return uses_paper and not self.has_observers

    def observer_letter(self, user: User | None) -> str:
        if user is None:
            return ""
        return {self.observer_a_id: "A", self.observer_b_id: "B"}.get(user.pk, "")

    def steps(self) -> list[ProtocolStep]:
        return self.protocol.definition.steps_starting_with(self.starts_with)


class Reading(Tracked):
    class Origin(models.TextChoices):
        TYPED = "typed"
        PAPER = "paper", "Transcribed from paper"
        IMPORTED = "imported"
        COMPUTED = "computed", "Computed from a recording"

    session = models.ForeignKey(Session, models.PROTECT, related_name="readings")
    step = models.CharField(max_length=3)
    device = models.ForeignKey(StudyDevice, models.PROTECT, related_name="readings")
    unit = models.ForeignKey(DeviceUnit, models.PROTECT, null=True, blank=True, related_name="+")
    observer = models.CharField(max_length=40, blank=True)
    attempt = models.PositiveIntegerField(default=1)
    values = models.JSONField(blank=True)
    """Numbers by the keys of `studies.measures.MEASURES`; empty for a failed measurement."""
    failure = models.CharField(max_length=200, blank=True)
    """The device's error code, or another cause, where the measurement gave no reading."""
    invalid_reason = models.TextField(blank=True)
    """Why this measurement is invalid, as recorded with it."""
    repeat_reason = models.TextField(blank=True)
    """Why the step was repeated, on the later attempt."""
    phase = models.CharField(max_length=100, blank=True)
    """The phase or activity, where a file gave one; otherwise the protocol's step names it."""
    origin = models.CharField(max_length=10, choices=Origin)
    is_simulated = models.BooleanField(default=False)
    taken_at = models.DateTimeField(null=True, blank=True)
    """When it was measured; empty where that is not known, as for paper."""
    entered_by = _user()
    entered_at = models.DateTimeField()
    void_reason = models.TextField(blank=True)
    revision = models.PositiveIntegerField(default=1)

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(
                fields=["session", "step", "device", "observer", "attempt"],
                name="one_reading_an_attempt",
            )
        ]

    def __str__(self) -> str:
        observer = f", observer {self.observer}" if self.observer else ""
        return f"{self.session}, {self.step}{observer}"

    def get_absolute_url(self) -> str:
        return reverse("reading", args=[self.session.subject.study_id, self.pk])

    @property
    def role(self) -> str:
        return role_of(self.step)

    @property
    def is_void(self) -> bool:
        return bool(self.void_reason)

    @property
    def summary(self) -> str:
        return f"No reading ({self.failure})" if self.failure else describe_values(self.values)


def describe_values(values: dict[str, float]) -> str:
    """For example "120/80 mmHg, Heart rate 64 bpm"."""

    def number(key: str) -> str:
        return f"{round(values[key], max(MEASURES[key].decimals, 1)):g}"

    has_pair = "sbp" in values and "dbp" in values
    parts = [f"{number('sbp')}/{number('dbp')} mmHg"] if has_pair else []
    parts += [
        f"{measure.label} {number(key)} {measure.unit}"
        for key, measure in MEASURES.items()
        if key in values and not (has_pair and key in ("sbp", "dbp"))
    ]
    return ", ".join(parts)

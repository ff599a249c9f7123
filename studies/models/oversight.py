"""Protocol deviations, adverse events, device deficiencies and data queries."""

from django.db import models
from django.urls import reverse

from audit.models import Tracked, User
from devices.models import DeviceUnit
from studies.models.session import Reading
from studies.models.study import Site, Study
from studies.models.subject import Subject


class Incident(Tracked):
    class Kind(models.TextChoices):
        DEVIATION = "deviation", "Protocol deviation"
        ADVERSE_EVENT = "adverse-event", "Adverse event"
        DEFICIENCY = "deficiency", "Device deficiency"

    class Relation(models.TextChoices):
        UNRELATED = "unrelated", "Not related"
        POSSIBLE = "possible"
        PROBABLE = "probable"
        CAUSAL = "causal"

    class Severity(models.TextChoices):
        MILD = "mild"
        MODERATE = "moderate"
        SEVERE = "severe"

    class Resolution(models.TextChoices):
        RECOVERED = "recovered", "Recovered or resolved"
        RECOVERING = "recovering", "Recovering or resolving"
        NOT_RECOVERED = "not-recovered", "Not recovered or not resolved"
        SEQUELAE = "sequelae", "Recovered with sequelae"
        FATAL = "fatal"
        UNKNOWN = "unknown"

    study = models.ForeignKey(Study, models.PROTECT, related_name="incidents")
    site = models.ForeignKey(Site, models.PROTECT, null=True, blank=True, related_name="+")
    subject = models.ForeignKey(
        Subject, models.PROTECT, null=True, blank=True, related_name="incidents"
    )
    unit = models.ForeignKey(
        DeviceUnit, models.PROTECT, null=True, blank=True, related_name="+", verbose_name="device"
    )
    kind = models.CharField(max_length=20, choices=Kind)
    occurred_on = models.DateField("date")
    description = models.TextField(max_length=4000)
    is_serious = models.BooleanField("Serious or major", default=False)
    relation = models.CharField(
        "relation to the device", max_length=10, blank=True, choices=Relation
    )
    severity = models.CharField(max_length=10, blank=True, choices=Severity)
    action_taken = models.TextField(blank=True, max_length=4000)
    resolution = models.CharField("outcome", max_length=20, blank=True, choices=Resolution)
    outcome = models.TextField("follow-up notes", blank=True, max_length=4000)
    ended_on = models.DateField("end date", null=True, blank=True)
    acknowledged_by = models.ForeignKey(
        User, models.PROTECT, null=True, blank=True, related_name="+"
    )
    acknowledged_at = models.DateTimeField(null=True, blank=True)
    revision = models.PositiveIntegerField(default=1)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {self.occurred_on}"

    def get_absolute_url(self) -> str:
        return reverse("incident", args=[self.study_id, self.pk])

    @property
    def is_serious_event(self) -> bool:
        """A serious adverse event or device deficiency, as opposed to a major deviation."""
        return self.is_serious and self.kind != self.Kind.DEVIATION

    @property
    def awaits_acknowledgement(self) -> bool:
        return self.is_serious_event and self.acknowledged_at is None


class Query(Tracked):
    """A question about one reading, or about a subject's own data."""

    class Status(models.TextChoices):
        OPEN = "open"
        ANSWERED = "answered"
        CLOSED = "closed"

    subject = models.ForeignKey(Subject, models.PROTECT, related_name="queries")
    reading = models.ForeignKey(
        Reading, models.PROTECT, null=True, blank=True, related_name="queries"
    )
    question = models.TextField(max_length=2000)
    raised_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    raised_at = models.DateTimeField()
    answer = models.TextField(blank=True, max_length=2000)
    answered_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN)

    class Meta:
        ordering = ["-id"]
        verbose_name_plural = "queries"

    def __str__(self) -> str:
        return f"query on {self.reading or self.subject}"

    def get_absolute_url(self) -> str:
        return reverse("query", args=[self.subject.study_id, self.pk])

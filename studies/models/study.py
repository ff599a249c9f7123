"""A study and its set-up."""

import hashlib
from functools import cached_property

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse

from audit.models import Tracked, User
from audit.snapshots import canonical_json
from devices.models import DeviceModel
from studies.protocols.definition import REFERENCE, TEST, Definition
from studies.roles import Role

ROLES_IN_USE = ((TEST, "Test device"), (REFERENCE, "Reference"))
UNUSED = "unused"
"""The role of a device that was registered by mistake."""


class Study(Tracked):
    title = models.CharField(max_length=200)
    identifier = models.CharField("protocol or registry number", max_length=100, blank=True)
    sponsor = models.CharField(max_length=200, blank=True)
    ethics = models.CharField("ethics committee and approval", max_length=300, blank=True)
    data_credit = models.TextField(
        blank=True, max_length=1000, help_text="For published data: who collected it."
    )
    is_simulated = models.BooleanField(
        "The data is simulated", default=False, help_text="Every page and report will say so."
    )
    requires_second_factor = models.BooleanField("Members need an authenticator app", default=False)
    created_at = models.DateTimeField()
    locked_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-id"]
        verbose_name_plural = "studies"

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("study", args=[self.pk])

    @property
    def is_locked(self) -> bool:
        return self.locked_at is not None

    def current_protocol(self) -> "Protocol":
        return self.protocols.latest("version")

    def holds_simulated_data(self) -> bool:
        return (
            self.is_simulated
            or self.devices.filter(readings__is_simulated=True, readings__void_reason="").exists()
        )


class Site(Tracked):
    study = models.ForeignKey(Study, models.PROTECT, related_name="sites")
    name = models.CharField(max_length=100)
    address = models.TextField(blank=True, max_length=500)
    time_zone = models.CharField(max_length=64, default="UTC")
    """An IANA name. Times at this site are entered and shown in it."""

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["study", "name"], name="one_site_a_name")]

    def __str__(self) -> str:
        return self.name


class Member(Tracked):
    """A user's roles in a study. With no role left, the user is an outsider again."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="members")
    user = models.ForeignKey(User, models.PROTECT, related_name="memberships")
    roles = models.JSONField(default=list, blank=True)
    site = models.ForeignKey(Site, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["study", "user"], name="one_membership")]

    def __str__(self) -> str:
        return self.user.username

    def clean(self) -> None:
        if not all(role in Role.values for role in self.roles):
            raise ValidationError({"roles": f"Allowed: {', '.join(Role.values)}."})


class Protocol(Tracked):
    """One version of a study's protocol. Once the study has a session, it never changes."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="protocols")
    version = models.PositiveIntegerField()
    content = models.JSONField()

    class Meta:
        ordering = ["version"]
        constraints = [
            models.UniqueConstraint(fields=["study", "version"], name="one_protocol_a_version")
        ]

    def __str__(self) -> str:
        return f"{self.content['name']}, version {self.version}"

    @cached_property
    def definition(self) -> Definition:
        return Definition.from_json(self.content)

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(canonical_json(self.content).encode()).hexdigest()


class ConsentForm(Tracked):
    study = models.ForeignKey(Study, models.PROTECT, related_name="consent_forms")
    version = models.CharField(max_length=40)
    needs_new_consent = models.BooleanField(
        "Enrolled subjects must sign this version before more data is entered", default=True
    )

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["study", "version"], name="one_form_a_version")
        ]

    def __str__(self) -> str:
        return f"consent form {self.version}"


class StudyDevice(Tracked):
    """The reference, or one of the devices or methods that are compared with it."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="devices")
    model = models.OneToOneField(DeviceModel, models.PROTECT, related_name="+")
    role = models.CharField(max_length=10, choices=[*ROLES_IN_USE, (UNUSED, "Not used")])

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return str(self.model)

    def get_absolute_url(self) -> str:
        return reverse("device", args=[self.study_id, self.pk])

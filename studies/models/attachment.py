"""A document or photo that is kept with a study, a device, a subject or a session."""

from django.db import models
from django.urls import reverse

from audit.models import Tracked, User
from studies.models.session import Session
from studies.models.study import Study, StudyDevice
from studies.models.subject import Subject


class Attachment(Tracked):
    """The file never changes. One that was attached by mistake is voided."""

    class Kind(models.TextChoices):
        PROTOCOL = "protocol"
        ETHICS_APPROVAL = "ethics-approval", "Ethics approval"
        CONSENT_FORM = "consent-form", "Consent form"
        CALIBRATION_CERTIFICATE = "calibration-certificate", "Calibration certificate"
        INSTRUCTIONS = "instructions", "Instructions for use"
        DISPLAY_PHOTO = "display-photo", "Photo of the display"
        WORKSHEET = "worksheet", "Completed worksheet"
        OTHER = "other", "Other document"

    study = models.ForeignKey(Study, models.PROTECT, related_name="attachments")
    device = models.ForeignKey(StudyDevice, models.PROTECT, null=True, blank=True, related_name="+")
    subject = models.ForeignKey(Subject, models.PROTECT, null=True, blank=True, related_name="+")
    """Also set for an attachment of one of the subject's sessions."""
    session = models.ForeignKey(Session, models.PROTECT, null=True, blank=True, related_name="+")
    kind = models.CharField("type", max_length=30, choices=Kind, default=Kind.OTHER)
    description = models.CharField(max_length=200, blank=True)
    name = models.CharField("file name", max_length=255)
    size = models.PositiveBigIntegerField("size in bytes")
    sha256 = models.CharField("SHA-256", max_length=64)
    uploaded_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    uploaded_at = models.DateTimeField()
    in_dossier = models.BooleanField("included in dossiers", default=False)
    void_reason = models.TextField(blank=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("attachment", args=[self.study_id, self.pk])

    @property
    def attached_to(self) -> Study | StudyDevice | Subject | Session:
        return self.session or self.subject or self.device or self.study

    @property
    def target_label(self) -> str:
        if self.subject:
            return f"Subject {self.session or self.subject}"
        return f"Device {self.device}" if self.device else "Study"

    @property
    def is_void(self) -> bool:
        return bool(self.void_reason)

"""The investigator's text, checked rules, and issued reports with their signatures and files."""

from django.db import models
from django.urls import reverse

from audit.models import Signature, Tracked, User
from processing.models import Job
from studies.models import Study

LONGEST_TEXT = 20_000


def _text(label: str, help_text: str) -> models.TextField:
    return models.TextField(label, blank=True, max_length=LONGEST_TEXT, help_text=help_text)


class ReportText(Tracked):
    """The investigator's own words, for the next report."""

    PARTS = ("objective", "device", "methods", "discussion", "conclusions")

    study = models.OneToOneField(Study, models.PROTECT, related_name="+")
    objective = _text("objective", "Why the study was done.")
    device = _text("the device and its intended use", "Principle, population, accessories.")
    methods = _text("methods", "Setting, recruitment, training of observers.")
    discussion = _text("discussion", "Findings, limits of the study, effect of deviations.")
    conclusions = _text("conclusions", "Needed before a report is issued.")
    revision = models.PositiveIntegerField(default=1)

    def __str__(self) -> str:
        return "the report's text"


class RuleCheck(Tracked):
    """An investigator's word that an unconfirmed rule matches a licensed copy of its standard."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="rule_checks")
    rule_id = models.CharField(max_length=100)
    rule_text = models.TextField()
    """The wording that was checked. A release that rewords the rule needs a new check."""
    source = models.CharField("edition and clause of your copy", max_length=300)
    checked_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    checked_by_name = models.CharField(max_length=301)
    checked_at = models.DateTimeField()
    is_withdrawn = models.BooleanField(default=False)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"check of {self.rule_id}"


class Report(Tracked):
    """One issued version. Files are named by their SHA-256, and never change."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="reports")
    version = models.PositiveIntegerField()
    issued_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    issued_at = models.DateTimeField()
    reason = models.TextField(blank=True, max_length=1000)
    data_hash = models.CharField(max_length=64)
    """Of the data and text, frozen when the report was issued."""
    content_hash = models.CharField(max_length=64, blank=True)
    """Of the same with the results, set once by the worker. Signatures are bound to it."""
    verdicts = models.JSONField(default=list, blank=True)

    class Meta:
        ordering = ["-version"]
        constraints = [
            models.UniqueConstraint(fields=["study", "version"], name="one_report_a_version")
        ]

    def __str__(self) -> str:
        return f"report version {self.version}"

    def get_absolute_url(self) -> str:
        return reverse("report", args=[self.study_id, self.pk])

    def signatures(self) -> models.QuerySet[Signature]:
        if not self.content_hash:
            return Signature.objects.none()
        return Signature.objects.filter(content_hash=self.content_hash).order_by("pk")

    def latest_printing(self) -> "Printing":
        """The one last asked for, which may not be built yet."""
        return self.printings.select_related("job").latest("pk")

    def built_printing(self) -> "Printing | None":
        return self.printings.exclude(pdf_hash="").last()


class Printing(Tracked):
    """A report's PDF and dossier, made anew on issuing and with each signature."""

    untracked_fields = ("job",)

    report = models.ForeignKey(Report, models.PROTECT, related_name="printings")
    job = models.ForeignKey(Job, models.PROTECT, null=True, blank=True, related_name="+")
    signature_count = models.PositiveIntegerField()
    with_recordings = models.BooleanField(default=False)
    pdf_hash = models.CharField(max_length=64, blank=True)
    dossier_hash = models.CharField(max_length=64, blank=True)
    fingerprint = models.CharField(max_length=64, blank=True)
    """Of the certificate that sealed them."""

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"files of {self.report}"

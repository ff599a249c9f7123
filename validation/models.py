"""The investigator's text, checked rules, and issued reports with their signatures and files."""

from django.db import models
from django.urls import reverse

from audit.models import Signature, Tracked, User
from processing.models import Job
from studies.models import Study

LONGEST_TEXT = 20_000


def _text(label: str, help_text: str) -> models.TextField:
    return models.TextField(label, blank=True, max_length=LONGEST_TEXT, help_text=help_text)


def _line(label: str, max_length: int = 300) -> models.CharField:
    return models.CharField(label, blank=True, max_length=max_length)


class ReportText(Tracked):
    """The investigator's own words for the next report."""

    PARTS = (
        "summary",
        "introduction",
        "objective",
        "device",
        "purpose",
        "methods",
        "sample_size",
        "discussion",
        "risks",
        "limitations",
        "conclusions",
        "references",
    )
    """The parts that are written in Markdown, in the report's order."""
    GOVERNANCE = ("ethics", "no_ethics_reason", "sponsor", "no_sponsor_reason")
    """Asked for when a report is issued, by which time the study's own details are locked."""
    FIELDS = PARTS + GOVERNANCE

    study = models.OneToOneField(Study, models.PROTECT, related_name="+")
    summary = _text("summary", "Leave it empty to use the summary generated from the results.")
    introduction = _text("introduction", "The background. If empty, a general one is printed.")
    objective = _text("objective", "Why the study was done. If empty, it is generated.")
    device = _text("description of the device", "Its principle of measurement and accessories.")
    purpose = _text("intended purpose", "What the device is for, for whom, and in what setting.")
    methods = _text("methods", "The setting, recruitment and training of observers.")
    sample_size = _text("reason for the sample size", "The standard's minimum is added for you.")
    discussion = _text("discussion", "The findings, their relevance, and the effect of deviations.")
    risks = _text("risks and benefits", "What an inaccurate reading could mean for a patient.")
    limitations = _text("limitations", "Those that follow from the data are added for you.")
    conclusions = _text("conclusions", "Required before a report can be issued.")
    references = _text("further references", "The standards and statistical methods are added.")
    ethics = _line("ethics committee and approval number")
    no_ethics_reason = _line("or the reason why there is no ethics approval")
    sponsor = _line("sponsor", 200)
    no_sponsor_reason = _line("or the reason why there is no sponsor")
    revision = models.PositiveIntegerField(default=1)

    def __str__(self) -> str:
        return "the report's text"


class RuleCheck(Tracked):
    """An investigator's statement that a rule matches a licensed copy of its standard."""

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
    """The hash of the data and text, frozen when the report was issued."""
    content_hash = models.CharField(max_length=64, blank=True)
    """The hash of the same with the results, set once by the worker. Signatures cover it."""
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
        """The most recently requested build, which may not have finished."""
        return self.printings.select_related("job").latest("pk")

    def built_printing(self) -> "Printing | None":
        return self.printings.exclude(pdf_hash="").last()


class Printing(Tracked):
    """A report's PDF and dossier, built on issuing and again with each signature."""

    untracked_fields = ("job",)

    report = models.ForeignKey(Report, models.PROTECT, related_name="printings")
    job = models.ForeignKey(Job, models.PROTECT, null=True, blank=True, related_name="+")
    signature_count = models.PositiveIntegerField()
    with_recordings = models.BooleanField(default=False)
    pdf_hash = models.CharField(max_length=64, blank=True)
    dossier_hash = models.CharField(max_length=64, blank=True)
    fingerprint = models.CharField(max_length=64, blank=True)
    """The SHA-256 of the certificate that sealed them."""
    time_stamp = models.TextField(blank=True)
    """The time and the authority of the signature's time stamp, if it has one."""

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"files of {self.report}"

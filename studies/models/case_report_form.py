"""An answer to a field of the case report form."""

from django.db import models

from audit.models import Tracked
from studies.models.session import Session
from studies.models.study import Protocol
from studies.models.subject import Subject


class CaseReportAnswer(Tracked):
    subject = models.ForeignKey(Subject, models.PROTECT, related_name="answers")
    session = models.ForeignKey(
        Session, models.PROTECT, null=True, blank=True, related_name="answers"
    )
    """Empty for a field that is asked once for each subject."""
    protocol = models.ForeignKey(Protocol, models.PROTECT, related_name="+")
    """The version under which the value was entered."""
    name = models.CharField(max_length=40)
    value = models.JSONField(null=True, blank=True)
    """As `studies.case_report_forms.definition` describes; empty once it has been cleared."""
    revision = models.PositiveIntegerField(default=1)

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(
                fields=["subject", "name"],
                condition=models.Q(session=None),
                name="one_answer_per_subject",
            ),
            models.UniqueConstraint(fields=["session", "name"], name="one_answer_per_session"),
        ]

    def __str__(self) -> str:
        return f"{self.session or self.subject}, {self.name.replace('_', ' ')}"

"""A whole study's recordings analysed again."""

from django.db import models
from django.urls import reverse

from audit.models import Tracked, User
from studies.models import Study


class StudyRerun(Tracked):
    hashed_fields = ("queued", "skipped")

    study = models.ForeignKey(Study, models.PROTECT, related_name="reruns")
    requested_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    reason = models.TextField()
    created_at = models.DateTimeField()
    queued = models.JSONField(default=list)
    """The id of each old analysis, with that of the job that makes the new one."""
    skipped = models.JSONField(default=list, blank=True)
    """The id of each analysis that stays, with why."""

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"rerun {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("study-rerun", args=[self.study_id, self.pk])

"""An imported file, and the row that each of its readings came from."""

from django.db import models
from django.urls import reverse

from audit.models import Tracked, User
from studies.models.session import Reading, Session
from studies.models.study import Site, Study


class Import(Tracked):
    """The file itself is not kept, because it may name people; its hash identifies it."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="imports")
    site = models.ForeignKey(Site, models.PROTECT, null=True, blank=True, related_name="+")
    """The site that the importing member is bound to, if any."""
    file_name = models.CharField(max_length=200)
    sha256 = models.CharField(max_length=64)
    format = models.CharField(max_length=40)
    layout = models.CharField(max_length=10, blank=True)
    """As `studies.tables.Readings.layout`; empty for an import made by release 0.1.0."""
    mapping = models.JSONField()
    """The header that contained each field; empty for a field that was switched off."""
    options = models.JSONField(default=dict, blank=True)
    dropped_columns = models.JSONField(default=list, blank=True)
    notes = models.JSONField(default=list, blank=True)
    subjects_added = models.PositiveIntegerField()
    readings_added = models.PositiveIntegerField()
    imported_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    imported_at = models.DateTimeField()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.file_name

    def get_absolute_url(self) -> str:
        return reverse("import", args=[self.study_id, self.pk])

    @property
    def is_paired(self) -> bool:
        """Whether the table was pre-paired, with a reference and a test reading in each row."""
        if self.layout:
            return self.layout == "paired"
        paired = any(key.startswith("ref") and header for key, header in self.mapping.items())
        return paired and not self.mapping.get("step")


class ImportedReading(Tracked):
    reading = models.OneToOneField(Reading, models.PROTECT, related_name="imported")
    source = models.ForeignKey(Import, models.PROTECT, related_name="rows")
    row = models.PositiveIntegerField()
    cells = models.JSONField()
    """The row as written, less the dropped columns, as pairs of header and text."""
    visit = models.CharField(max_length=100, blank=True)
    """What the file calls the session."""
    fingerprint = models.CharField(max_length=64)
    """The same for the same reading in any file, so that it is never added twice."""
    pair_number = models.PositiveIntegerField(null=True, blank=True)
    """In a pre-paired table, which of the session's pairs the row is, counting from 1."""
    continues_session = models.ForeignKey(
        Session, models.PROTECT, null=True, blank=True, related_name="+"
    )
    """The session that the row belongs to, if that had no step left and it is stored in another."""
    measured_on = models.DateField(null=True, blank=True)
    time_s = models.FloatField(null=True, blank=True)
    """A time of day or an elapsed time, if the file gave that instead of a date and time."""
    operator = models.CharField(max_length=100, blank=True)

    class Meta:
        ordering = ["row", "id"]

    def __str__(self) -> str:
        return f"{self.source}, row {self.row}"

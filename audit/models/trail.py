"""The trail: one hash chain a study, and one for the installation's accounts."""

import json
from datetime import UTC
from functools import cached_property
from typing import Any

from django.db import models

from audit.hashing import FIRST_HASH, entry_hash


class Chain(models.Model):
    """The end of a chain. Writers lock this row, and it shows when entries are cut off the end."""

    number = models.PositiveBigIntegerField(primary_key=True)
    length = models.PositiveBigIntegerField(default=0)
    last_hash = models.CharField(max_length=64, default=FIRST_HASH)

    def __str__(self) -> str:
        return f"study {self.number}" if self.number else "accounts"


class TrailEntry(models.Model):
    """Ids of other rows are plain numbers, so that an entry can be checked on its own."""

    HASHED_FIELDS = (
        "chain", "position", "at", "actor", "origin", "action", "target_type", "target_id",
        "target_label", "site_id", "subject_id", "changes_json", "details_json", "reason",
        "previous_hash",
    )  # fmt: skip

    chain = models.PositiveBigIntegerField()
    position = models.PositiveBigIntegerField()
    at = models.DateTimeField()
    actor = models.CharField(max_length=150, blank=True)
    origin = models.CharField(max_length=20)
    action = models.CharField(max_length=60)
    target_type = models.CharField(max_length=60, blank=True)
    target_id = models.CharField(max_length=64, blank=True)
    target_label = models.CharField(max_length=200, blank=True)
    site_id = models.PositiveBigIntegerField(null=True)
    subject_id = models.PositiveBigIntegerField(null=True)
    # Text and not JSON columns: PostgreSQL would reorder keys and respell numbers.
    changes_json = models.TextField(default="{}")
    details_json = models.TextField(default="{}")
    reason = models.TextField(blank=True)
    previous_hash = models.CharField(max_length=64)
    hash = models.CharField(max_length=64)

    class Meta:
        ordering = ["chain", "position"]
        verbose_name_plural = "trail entries"
        constraints = [
            models.UniqueConstraint(fields=["chain", "position"], name="one_entry_a_position")
        ]
        indexes = [
            models.Index(fields=["target_type", "target_id"]),
            models.Index(fields=["subject_id"]),
            models.Index(fields=["chain", "action"]),
        ]

    def __str__(self) -> str:
        return f"entry {self.position} of chain {self.chain}"

    @cached_property
    def changes(self) -> dict[str, list[Any]]:
        """Each changed field with its old and its new value."""
        return json.loads(self.changes_json)

    @cached_property
    def details(self) -> dict[str, Any]:
        return json.loads(self.details_json)

    def content(self) -> dict[str, Any]:
        """What the hash covers, as plain JSON values."""
        content = {name: getattr(self, name) for name in self.HASHED_FIELDS}
        return content | {"at": self.at.astimezone(UTC).isoformat(timespec="microseconds")}

    def expected_hash(self) -> str:
        return entry_hash(self.content())

"""The receipts that make a form safe to send twice."""

import uuid

from django.db import models


class FormReceipt(models.Model):
    """Proof that a form was saved. It contains only digests, and is no part of a study's record."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    content = models.CharField(max_length=64)
    """A digest of the user, the address and the values."""
    page = models.CharField(max_length=64)
    """A digest that identifies the visit to the page on which the form was filled in."""
    created_at = models.DateTimeField(auto_now_add=True, db_index=True)
    location = models.TextField(blank=True)
    """Where the user was sent afterwards. Empty until the request has finished."""
    last_entry_id = models.BigIntegerField(null=True)
    """The newest entry in the audit trail when the request finished."""

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["content", "page"], name="one_receipt_per_submission")
        ]

    def __str__(self) -> str:
        return f"receipt {self.pk}"

"""An electronic signature."""

from django.db import models

from audit.models.accounts import User
from audit.models.tracked import Tracked


class Signature(Tracked):
    signer = models.ForeignKey(User, models.PROTECT, related_name="+")
    printed_name = models.CharField(max_length=301)
    meaning = models.CharField(max_length=200)
    signed_at = models.DateTimeField()
    content_hash = models.CharField(max_length=64)

    def __str__(self) -> str:
        return f"{self.printed_name}: {self.meaning}"

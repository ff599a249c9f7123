"""People and their API tokens."""

from django.contrib.auth.models import AbstractUser
from django.db import models

from audit.models.tracked import Tracked


class User(AbstractUser):
    """One person. `is_superuser` manages accounts, and gives no sight of any study."""

    def __str__(self) -> str:
        return self.get_full_name() or self.username


class ApiToken(Tracked):
    untracked_fields = ("digest",)

    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    name = models.CharField(max_length=100)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField()
    expires_at = models.DateTimeField()
    revoked_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

"""People and their API tokens."""

from typing import Any

from django.contrib.auth.models import AbstractUser
from django.db import models

from audit.models.tracked import Tracked


class User(AbstractUser):
    """One person. `is_superuser` manages accounts, and gives no sight of any study."""

    untracked_fields = ("last_login",)
    hashed_fields = ("password",)

    def __str__(self) -> str:
        return self.get_full_name() or self.username

    def save(self, **options: Any) -> None:
        """Django's own commands, such as createsuperuser, reach the trail through here."""
        from audit import trail

        if options.get("update_fields") == ["last_login"]:
            super().save(**options)
        else:
            trail.save(self, None, "account created" if self._state.adding else "account changed")


class ApiToken(Tracked):
    hashed_fields = ("digest",)

    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    name = models.CharField(max_length=100)
    digest = models.CharField(max_length=64, unique=True)
    has_second_factor = models.BooleanField(default=False)
    created_at = models.DateTimeField()
    expires_at = models.DateTimeField()
    revoked_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

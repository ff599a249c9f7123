"""People and their API tokens."""

from collections.abc import Callable
from typing import Any, ClassVar

from django.contrib.auth.models import AbstractUser
from django.db import models

from audit.models.tracked import Tracked


class User(AbstractUser):
    """One person. `is_superuser` manages accounts, and gives no sight of any study."""

    untracked_fields = ("last_login",)
    hashed_fields = ("password",)
    save_with_trail: ClassVar[Callable[..., None]]
    """Set when the app is ready, because the trail itself depends on these models."""

    def __str__(self) -> str:
        return self.get_full_name() or self.username

    def save(self, **options: Any) -> None:
        """Django's own commands, such as createsuperuser, reach the trail through here."""
        if options.get("update_fields") == ["last_login"]:
            super().save(**options)
        else:
            action = "account created" if self._state.adding else "account changed"
            User.save_with_trail(self, None, action)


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

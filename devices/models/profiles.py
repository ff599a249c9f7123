"""A profile that a user made for their own device."""

from django.db import models
from django.urls import reverse

from audit.models import Tracked, User
from devices.wire.loader import stored_profile
from devices.wire.profile import Profile


class OwnProfile(Tracked):
    """Shared by the installation. A capture keeps its own copy, so later edits do not change it."""

    name = models.CharField(max_length=40, unique=True)
    definition = models.JSONField()
    owner = models.ForeignKey(User, models.PROTECT, related_name="+")
    revision = models.PositiveIntegerField(default=1)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("profile", args=[self.name])

    @property
    def profile(self) -> Profile:
        return stored_profile(self.definition, self.name)

    def is_editable_by(self, user: User) -> bool:
        return user.is_superuser or user.pk == self.owner_id

"""Built-in and users' profiles under one set of names."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction

from audit import trail
from audit.models import User
from common.errors import ConflictError, FieldsError, InputError
from devices.models import OwnProfile
from devices.wire.loader import builtin_profiles, profile_from_dict, profile_to_dict
from devices.wire.profile import Profile


def all_profiles() -> list[Profile]:
    return [*builtin_profiles().values(), *(row.profile for row in OwnProfile.objects.all())]


def profile_choices() -> list[tuple[str, str]]:
    return [(profile.name, f"{profile.name}: {profile.title}") for profile in all_profiles()]


def find_profile(name: str) -> Profile:
    profiles = {profile.name: profile for profile in all_profiles()}
    if name not in profiles:
        raise InputError(f"There is no profile {name!r}; choose {', '.join(profiles)}.")
    return profiles[name]


@transaction.atomic
def add_profile(user: User, definition: object) -> OwnProfile:
    profile = profile_from_dict(definition, "The profile")
    trail.lock_chain(trail.ACCOUNTS.chain)
    if profile.name in builtin_profiles() or OwnProfile.objects.filter(name=profile.name).exists():
        raise FieldsError({"name": f"There is a profile {profile.name} already."})
    row = OwnProfile(name=profile.name, definition=profile_to_dict(profile), owner=user)
    trail.save(row, user, "profile added")
    return row


@transaction.atomic
def change_profile(
    user: User, row: OwnProfile, definition: Mapping[str, Any], reason: str, revision: int
) -> OwnProfile:
    """`revision` is the one that the user was shown. The name stays, since devices refer to it."""
    trail.lock_chain(trail.ACCOUNTS.chain)
    row = OwnProfile.objects.get(pk=row.pk)
    if not row.is_editable_by(user):
        raise PermissionDenied(f"Only {row.owner} may change this profile. Make a copy instead.")
    if revision != row.revision:
        raise ConflictError("Someone changed this profile meanwhile. Open it again.")
    if not reason.strip():
        raise FieldsError({"reason": "Give a reason; it is kept in the audit trail."})
    profile = profile_from_dict({**definition, "name": row.name}, "The profile")
    row.definition, row.revision = profile_to_dict(profile), row.revision + 1
    trail.save(row, user, "profile changed", reason=reason.strip())
    return row

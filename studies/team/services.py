"""Adding and changing a study's sites and members."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.conf import settings

from audit.models import User
from common.errors import FieldsError, InputError
from studies.changes import changing, only
from studies.models import Member, Site, Study
from studies.roles import Action, Role
from studies.team.time_zones import require_zone

SITE_FIELDS = ("name", "address", "time_zone")


def add_site(user: User, study: Study, name: str, address: str = "", time_zone: str = "") -> Site:
    """The time zone defaults to the server's."""
    with changing(user, study, Action.SET_UP) as change:
        zone = require_zone(time_zone or settings.TIME_ZONE)
        site = Site(study=study, name=name, address=address, time_zone=zone)
        _require_free_name(site, name)
        return change.save(site, "created")


def edit_site(
    user: User, site: Site, values: Mapping[str, Any], reason: str, revision: int | None = None
) -> Site:
    """A new time zone changes how stored times are shown, and not the instants themselves."""
    with changing(user, site, Action.SET_UP) as change:
        if "name" in values:
            _require_free_name(site, values["name"])
        if "time_zone" in values:
            require_zone(values["time_zone"])
        return change.correct(site, only(values, SITE_FIELDS), reason, revision)


def rename_site(
    user: User, site: Site, name: str, reason: str, revision: int | None = None
) -> Site:
    return edit_site(user, site, {"name": name}, reason, revision)


def _require_free_name(site: Site, name: str) -> None:
    # Compared here, since SQLite ignores the case of ASCII letters only.
    if name.casefold() in {each.name.casefold() for each in site.study.sites.exclude(pk=site.pk)}:
        raise FieldsError({"name": f"There is already a site named {name}."})


def set_member(
    user: User,
    study: Study,
    person: User,
    roles: Sequence[str],
    site: Site | None = None,
    reason: str = "",
    revision: int | None = None,
) -> Member:
    """Add or edit a member. An empty list of roles ends their access."""
    values = {"roles": sorted({str(role) for role in roles}), "site": site}
    with changing(user, study, Action.MANAGE_MEMBERS) as change:
        if site and site.study_id != study.pk:
            raise FieldsError({"site": "That site is not in this study."})
        if existing := study.members.filter(user=person).first():
            member = change.correct(existing, values, reason, revision)
        elif roles:
            member = change.save(Member(study=study, user=person, **values), "member added", reason)
        else:
            raise FieldsError({"roles": "Choose at least one role."})
        candidates = study.members.filter(site=None, user__is_active=True)
        if not any(Role.COORDINATOR in each.roles for each in candidates):
            raise InputError("A study needs one coordinator for all sites. Add another one first.")
        return member

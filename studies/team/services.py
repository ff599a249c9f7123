"""Adding and changing a study's sites and members."""

from collections.abc import Sequence

from audit.models import User
from common.errors import FieldsError, InputError
from studies.changes import changing
from studies.models import Member, Site, Study
from studies.roles import Action, Role


def add_site(user: User, study: Study, name: str) -> Site:
    with changing(user, study, Action.SET_UP) as change:
        site = Site(study=study, name=name)
        _require_free_name(site, name)
        return change.save(site, "created")


def rename_site(
    user: User, site: Site, name: str, reason: str, revision: int | None = None
) -> Site:
    with changing(user, site, Action.SET_UP) as change:
        _require_free_name(site, name)
        return change.correct(site, {"name": name}, reason, revision)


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
    """Add a member or change one. No roles ends their access."""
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
        able = study.members.filter(site=None, user__is_active=True)
        if not any(Role.COORDINATOR in each.roles for each in able):
            raise InputError("A study needs one coordinator for all sites. Name another one first.")
        return member

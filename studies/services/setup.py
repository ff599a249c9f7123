"""Creating a study, and its sites, members, protocol and consent forms."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from django.db import transaction
from django.utils import timezone

from audit import trail
from audit.models import User
from common.errors import ConflictError, FieldsError, InputError
from studies.changes import Change, changing, only, require_reason, validate
from studies.models import ConsentForm, Member, Protocol, Site, Study
from studies.protocols.templates import TEMPLATES
from studies.roles import Action, Role

STUDY_FIELDS = (
    "title", "identifier", "sponsor", "ethics", "data_credit", "is_simulated",
    "requires_second_factor",
)  # fmt: skip


@transaction.atomic
def create_study(
    user: User, *, template: str, site_name: str = "Main site", **details: Any
) -> Study:
    """Start a study from a protocol template, with `user` as its coordinator."""
    if template not in TEMPLATES:
        raise FieldsError({"template": f"Choose one of {', '.join(TEMPLATES)}."})
    study = Study(**only(details, STUDY_FIELDS), created_at=timezone.now())
    validate(study)
    change = Change(user, study, trail.start_chain(study, user))
    change.save(Member(study=study, user=user, roles=[Role.COORDINATOR.value]), "member added")
    change.save(Site(study=study, name=site_name), "created")
    change.save(Protocol(study=study, version=1, content=TEMPLATES[template].to_json()), "created")
    change.save(ConsentForm(study=study, version="1"), "created")
    return study


def correct_study(
    user: User, study: Study, values: Mapping[str, Any], reason: str, revision: int | None = None
) -> Study:
    with changing(user, study, Action.SET_UP) as change:
        unmarks = change.study.is_simulated and not values.get("is_simulated", True)
        if unmarks and change.study.subjects.exists():
            raise FieldsError({"is_simulated": "A study that holds simulated subjects stays so."})
        return change.correct(study, only(values, STUDY_FIELDS), reason, revision)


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


def add_consent_form(
    user: User, study: Study, version: str, needs_new_consent: bool = True
) -> ConsentForm:
    with changing(user, study, Action.SET_UP) as change:
        if study.consent_forms.filter(version=version).exists():
            raise FieldsError({"version": f"Version {version} exists already."})
        form = ConsentForm(study=study, version=version, needs_new_consent=needs_new_consent)
        return change.save(form, "created")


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


def revise_protocol(
    user: User,
    study: Study,
    changes: Mapping[str, Any],
    reason: str = "",
    fingerprint: str | None = None,
) -> Protocol:
    """Change fields of the protocol's definition; once a session follows it, in a new version.

    `fingerprint` is that of the protocol which the user was shown.
    """
    with changing(user, study, Action.SET_UP) as change:
        protocol = study.current_protocol()
        if fingerprint and fingerprint != protocol.fingerprint:
            raise ConflictError(
                "Someone changed the protocol while you were editing it, so nothing was saved. "
                "Open it again to see their change."
            )
        content = replace(protocol.definition, **only(changes, protocol.content)).to_json()
        if content == protocol.content:
            return protocol
        if protocol.sessions.exists():
            new = Protocol(study=study, version=protocol.version + 1, content=content)
            return change.save(new, "new version", require_reason(reason))
        protocol.content = content
        change.save(protocol, "edited", reason)
        return study.current_protocol()

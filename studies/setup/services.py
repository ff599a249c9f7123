"""Creating a study, and changing its details, protocol and consent forms."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from audit import trail
from audit.models import User
from common.errors import ConflictError, FieldsError
from studies.changes import Change, changing, only, require_reason, validate
from studies.extensions import simulated_data_checks
from studies.models import ConsentForm, Member, Protocol, Reading, Session, Site, Study
from studies.protocols.definition import Definition
from studies.protocols.templates import TEMPLATES
from studies.roles import Action, Role
from studies.team.time_zones import require_zone

DEFAULT_SITE_NAME = "Main site"
STUDY_FIELDS = (
    "title", "identifier", "sponsor", "ethics", "data_credit", "is_simulated",
    "requires_second_factor",
)  # fmt: skip
MUST_STAY_SIMULATED = (
    "This study contains simulated data, so it must remain a training study. Everything that was "
    "recorded while it was marked as one counts as simulated. Void those readings and recordings, "
    "or create a new study."
)
_DEFINITION_FIELDS = [field.name for field in fields(Definition)]


@transaction.atomic
def create_study(
    user: User,
    *,
    template: str,
    site_name: str = DEFAULT_SITE_NAME,
    site_address: str = "",
    time_zone: str = "",
    grading: Mapping[str, Any] | None = None,
    **details: Any,
) -> Study:
    """Start a study from a protocol template, with `user` as its coordinator.

    The site's time zone defaults to the server's. `grading` adds to the template's options.
    """
    if template not in TEMPLATES:
        raise FieldsError({"template": f"Choose one of {', '.join(TEMPLATES)}."})
    study = Study(**only(details, STUDY_FIELDS), created_at=timezone.now())
    validate(study)
    change = Change(user, study, trail.start_chain(study, user))
    change.save(Member(study=study, user=user, roles=[Role.COORDINATOR.value]), "member added")
    zone = require_zone(time_zone or settings.TIME_ZONE)
    change.save(Site(study=study, name=site_name, address=site_address, time_zone=zone), "created")
    definition = TEMPLATES[template]
    definition = replace(definition, grading={**definition.grading, **(grading or {})})
    change.save(Protocol(study=study, version=1, content=definition.to_json()), "created")
    change.save(ConsentForm(study=study, version="1"), "created")
    return study


def correct_study(
    user: User, study: Study, values: Mapping[str, Any], reason: str, revision: int | None = None
) -> Study:
    with changing(user, study, Action.SET_UP) as change:
        is_unmarking = change.study.is_simulated and not values.get("is_simulated", True)
        if is_unmarking and contains_simulated_data(change.study):
            raise FieldsError({"is_simulated": MUST_STAY_SIMULATED})
        return change.correct(study, only(values, STUDY_FIELDS), reason, revision)


def contains_simulated_data(study: Study) -> bool:
    readings = Reading.objects.filter(session__subject__study=study, void_reason="")
    return readings.filter(is_simulated=True).exists() or any(
        contains(study) for contains in simulated_data_checks
    )


def add_consent_form(
    user: User, study: Study, version: str, needs_new_consent: bool = True
) -> ConsentForm:
    with changing(user, study, Action.SET_UP) as change:
        if study.consent_forms.filter(version=version).exists():
            raise FieldsError({"version": f"Version {version} already exists."})
        form = ConsentForm(study=study, version=version, needs_new_consent=needs_new_consent)
        return change.save(form, "created")


def measuring_has_begun(study: Study) -> bool:
    """From the study's first session on, no protocol version changes, even an unused one."""
    return Session.objects.filter(subject__study=study).exists()


def revise_protocol(
    user: User,
    study: Study,
    changes: Mapping[str, Any],
    reason: str = "",
    fingerprint: str | None = None,
) -> Protocol:
    """Change fields of the protocol's definition; once measuring has begun, in a new version.

    `fingerprint` identifies the protocol that the user was shown.
    """
    with changing(user, study, Action.SET_UP) as change:
        protocol = study.current_protocol()
        if fingerprint and fingerprint != protocol.fingerprint:
            raise ConflictError(
                "Someone changed the protocol while you were editing it, so nothing was saved. "
                "Open it again to see their change."
            )
        content = replace(protocol.definition, **only(changes, _DEFINITION_FIELDS)).to_json()
        if content == protocol.content:
            return protocol
        if measuring_has_begun(study):
            new = Protocol(study=study, version=protocol.version + 1, content=content)
            return change.save(new, "new version", require_reason(reason))
        protocol.content = content
        change.save(protocol, "edited", reason)
        return study.current_protocol()

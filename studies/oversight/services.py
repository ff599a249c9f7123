"""Deviations, adverse events, device deficiencies and queries."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date
from typing import Any

from django.core.exceptions import PermissionDenied
from django.utils import timezone

from audit.models import User
from common.errors import ConflictError, FieldsError, InputError
from devices.models import DeviceUnit
from studies import times
from studies.access import Access, access_to
from studies.changes import Change, Place, changing, fresh, only, require_reason
from studies.models import Incident, Query, Reading, Site, Study, Subject
from studies.oversight.amendments import LOGGED_AUTOMATICALLY, is_automatic
from studies.oversight.notifications import notify_investigators
from studies.roles import Action

INCIDENT_FIELDS = (
    "kind", "occurred_on", "description", "unit", "is_serious", "relation", "outcome", "severity",
    "action_taken", "resolution", "ended_on",
)  # fmt: skip
FACT_FIELDS = ("kind", "occurred_on", "description", "unit")
"""What the application found. They cannot be amended in a deviation that it logged itself."""

_ASSESSMENT_FIELDS = ("kind", "description", "is_serious", "severity", "relation", "resolution")
_ONGOING = (Incident.Resolution.RECOVERING, Incident.Resolution.NOT_RECOVERED)


def log_incident(
    user: User, study: Study, subject: Subject | None = None, **details: Any
) -> Incident:
    if subject and subject.study_id != study.pk:
        raise FieldsError({"subject": "That subject is not in this study."})
    with changing(user, subject or study, Action.LOG_INCIDENT) as change:
        incident = Incident(study=study, site_id=change.scope.site_id, subject=subject)
        _check_incident(incident, details)
        change.save(incident, "logged")
        if incident.is_serious_event:
            notify_investigators(incident, is_follow_up=False)
        return incident


def correct_incident(
    user: User,
    incident: Incident,
    values: Mapping[str, Any],
    reason: str,
    revision: int | None = None,
) -> Incident:
    """Amend an incident. Pages and reports go on showing it as first logged, with the amendment.

    A new assessment of a serious event has to be acknowledged again.
    """
    with changing(user, _place_of(incident), Action.LOG_INCIDENT) as change:
        before, after = fresh(incident), fresh(incident)
        values = {k: v for k, v in only(values, INCIDENT_FIELDS).items() if getattr(before, k) != v}
        _check_incident(after, values)
        _check_amendment(access_to(user, incident.study_id), before, after, values)
        is_reassessed = after.is_serious_event and not values.keys().isdisjoint(_ASSESSMENT_FIELDS)
        if is_reassessed:
            values |= {"acknowledged_by": None, "acknowledged_at": None}
        amended = change.correct(incident, values, reason, revision)
        if is_reassessed:
            notify_investigators(amended, is_follow_up=True)
        return amended


def acknowledge_event(user: User, incident: Incident, revision: int | None = None) -> Incident:
    """Record that an investigator has read a serious event. `revision` is the one they read."""
    with changing(user, _place_of(incident), Action.ASSESS_EVENT) as change:
        incident = fresh(incident)
        if not incident.is_serious_event:
            raise InputError("Only a serious adverse event or device deficiency is acknowledged.")
        if incident.acknowledged_at:
            raise ConflictError(f"{incident.acknowledged_by} has already acknowledged this event.")
        if revision not in (None, incident.revision):
            raise ConflictError("The event was amended after you opened it. Read it again first.")
        incident.acknowledged_by, incident.acknowledged_at = user, timezone.now()
        return change.save(incident, "acknowledged")


def _place_of(incident: Incident) -> Place:
    return incident.subject or incident.site or incident.study


def _check_incident(draft: Incident, values: Mapping[str, Any]) -> None:
    for name, value in only(values, INCIDENT_FIELDS).items():
        setattr(draft, name, value)
    if problems := dict(_problems(draft, values)):
        raise FieldsError(problems)


def _problems(draft: Incident, given: Collection[str]) -> Iterator[tuple[str, str]]:
    if draft.kind == Incident.Kind.ADVERSE_EVENT and draft.subject is None:
        yield "subject", "Choose the subject who had the adverse event."
    if draft.kind == Incident.Kind.DEFICIENCY and draft.unit is None:
        yield "unit", "Choose the device that had the deficiency."
    if draft.unit and not draft.study.devices.filter(model=draft.unit.model_id).exists():
        yield "unit", "That device is not in this study."
    for name in {"occurred_on", "ended_on"}.intersection(given):
        try:
            if day := getattr(draft, name):
                times.check_past_date(day, draft.site or _easternmost_site(draft.study))
        except InputError as error:
            yield name, str(error)
    if draft.ended_on and draft.occurred_on and draft.ended_on < draft.occurred_on:
        yield "ended_on", "The end date must not be before the date on which the event began."
    elif draft.ended_on and draft.resolution in _ONGOING:
        yield "ended_on", "An event that is still going on has no end date. Check the outcome."
    if draft.resolution == Incident.Resolution.FATAL and not draft.is_serious:
        yield "is_serious", "An event with a fatal outcome is serious."


def _easternmost_site(study: Study) -> Site:
    """An incident without a site is in the future only if it is so at every site."""
    return max(study.sites.all(), key=times.today)


def _check_amendment(
    access: Access, before: Incident, after: Incident, changed: Collection[str]
) -> None:
    if (fixed := [name for name in FACT_FIELDS if name in changed]) and is_automatic(before):
        advice = "Add your explanation under the action taken or the follow-up notes."
        raise FieldsError(dict.fromkeys(fixed, f"This was logged automatically. {advice}"))
    if access.allows(Action.ASSESS_EVENT):
        return
    if "kind" in changed and before.kind != Incident.Kind.DEVIATION:
        raise PermissionDenied(
            "Only an investigator may reclassify an adverse event or a device deficiency."
        )
    if before.is_serious and not after.is_serious:
        raise PermissionDenied("Only an investigator may decide that this is no longer serious.")


def note_deviation(
    change: Change,
    subject: Subject,
    description: str,
    day: date | None = None,
    unit: DeviceUnit | None = None,
) -> None:
    """Log, once, a deviation that the application itself noticed."""
    facts = {
        "kind": Incident.Kind.DEVIATION,
        "occurred_on": day or times.today(subject.site),
        "description": description,
    }
    if not subject.incidents.filter(**facts).exists():
        incident = Incident(
            study=change.study, site_id=subject.site_id, subject=subject, unit=unit, **facts
        )
        change.save(incident, LOGGED_AUTOMATICALLY)


def raise_query(user: User, about: Reading | Subject, question: str) -> Query:
    reading = about if isinstance(about, Reading) else None
    subject = about.session.subject if isinstance(about, Reading) else about
    with changing(user, subject, Action.RAISE_QUERY) as change:
        query = Query(
            subject=subject,
            reading=reading,
            question=question.strip(),
            raised_by=user,
            raised_at=timezone.now(),
        )
        return change.save(query, "query raised")


def answer_query(user: User, query: Query, answer: str) -> Query:
    with changing(user, query.subject, Action.ANSWER_QUERY) as change:
        query = _in_status(query, Query.Status.OPEN)
        if not answer.strip():
            raise FieldsError({"answer": "Enter an answer."})
        query.answer, query.answered_by, query.status = answer, user, Query.Status.ANSWERED
        return change.save(query, "query answered")


def close_query(user: User, query: Query) -> Query:
    with changing(user, query.subject, Action.RAISE_QUERY) as change:
        query = _in_status(query, Query.Status.OPEN, Query.Status.ANSWERED)
        query.status = Query.Status.CLOSED
        return change.save(query, "query closed")


def reopen_query(user: User, query: Query, reason: str) -> Query:
    with changing(user, query.subject, Action.RAISE_QUERY) as change:
        query = _in_status(query, Query.Status.ANSWERED, Query.Status.CLOSED)
        query.status = Query.Status.OPEN
        return change.save(query, "query reopened", require_reason(reason))


def _in_status(query: Query, *expected: str) -> Query:
    query = fresh(query)
    if query.status not in expected:
        raise ConflictError(f"The query is already {query.status}, so nothing was saved.")
    return query

"""Deviations, adverse events, device deficiencies and queries."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django.utils import timezone

from audit.models import User
from common.errors import ConflictError, FieldsError
from devices.models import DeviceUnit
from studies.changes import Change, changing, fresh, only, require_reason
from studies.models import Incident, Query, Reading, Study, Subject
from studies.roles import Action

INCIDENT_FIELDS = (
    "kind", "occurred_on", "description", "unit", "is_serious", "relation", "outcome",
)  # fmt: skip


def log_incident(
    user: User, study: Study, subject: Subject | None = None, **details: Any
) -> Incident:
    if subject and subject.study_id != study.pk:
        raise FieldsError({"subject": "That subject is not in this study."})
    with changing(user, subject or study, Action.LOG_INCIDENT) as change:
        incident = Incident(study=study, site_id=change.scope.site_id, subject=subject)
        _check_incident(incident, details)
        return change.save(incident, "logged")


def correct_incident(
    user: User,
    incident: Incident,
    values: Mapping[str, Any],
    reason: str,
    revision: int | None = None,
) -> Incident:
    place = incident.subject or incident.site or incident.study
    with changing(user, place, Action.LOG_INCIDENT) as change:
        _check_incident(fresh(incident), values)
        return change.correct(incident, values, reason, revision)


def _check_incident(draft: Incident, values: Mapping[str, Any]) -> None:
    for name, value in only(values, INCIDENT_FIELDS).items():
        setattr(draft, name, value)
    if draft.kind == Incident.Kind.ADVERSE_EVENT and draft.subject is None:
        raise FieldsError({"subject": "An adverse event needs its subject."})
    if draft.kind == Incident.Kind.DEFICIENCY and draft.unit is None:
        raise FieldsError({"unit": "A deficiency needs its device."})
    if draft.unit and not draft.study.devices.filter(model=draft.unit.model_id).exists():
        raise FieldsError({"unit": "That device is not in this study."})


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
        "occurred_on": day or timezone.localdate(),
        "description": description,
    }
    if not subject.incidents.filter(**facts).exists():
        incident = Incident(
            study=change.study, site_id=subject.site_id, subject=subject, unit=unit, **facts
        )
        change.save(incident, "logged automatically")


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
            raise FieldsError({"answer": "Give an answer."})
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
        raise ConflictError(f"The query is {query.status} already, so nothing was saved.")
    return query

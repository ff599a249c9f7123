"""Opening and closing a subject's session."""

import secrets
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import Http404
from django.utils import timezone

from audit.models import User
from common.errors import ConflictError, FieldsError, InputError
from devices.models import Cuff
from studies import times
from studies.access import access_to
from studies.changes import Change, changing, fresh, only, require_reason
from studies.models import Session, Subject
from studies.oversight.services import note_deviation
from studies.protocols.definition import REFERENCE, TEST
from studies.roles import Action
from studies.sessions.progress import progress_of, step_names
from studies.subjects.services import require_consent

CORRECTABLE_FIELDS = ("cuff", "reference_operator", "test_operator")


def open_session(
    user: User,
    subject: Subject,
    *,
    observer_a: User | None = None,
    observer_b: User | None = None,
    cuff: Cuff | None = None,
    reference_operator: str = "",
    test_operator: str = "",
    starts_with: str = "",
    transcribed_start: datetime | None = None,
) -> Session:
    """Start a visit under the current protocol.

    If no observers are named, the supervisor enters both observers' readings. For a visit that
    was recorded on paper, `transcribed_start` says when it began and `starts_with` what was drawn.
    """
    with changing(user, subject, Action.RECORD) as change:
        require_consent(subject)
        if not {device.role for device in change.study.devices.all()} >= {REFERENCE, TEST}:
            raise InputError("Register the reference and a test device before the first session.")
        if earlier := subject.sessions.filter(closed_at=None).first():
            raise ConflictError(f"{earlier} is still open. Continue or close it first.")
        protocol = change.study.current_protocol()
        if not protocol.definition.random_start:
            starts_with = REFERENCE
        session = Session(
            subject=subject,
            number=subject.sessions.count() + 1,
            protocol=protocol,
            opened_by=user,
            opened_at=transcribed_start or timezone.now(),
            visit_date=transcribed_start and times.local_date(transcribed_start, subject.site),
            observer_a=observer_a,
            observer_b=observer_b,
            cuff=cuff,
            starts_with=starts_with or secrets.choice((REFERENCE, TEST)),
            reference_operator=reference_operator,
            test_operator=test_operator,
        )
        _check_observers(session)
        _check_cuff(subject, cuff)
        change.save(session, "session opened")
        _note_unfitting_cuff(change, subject, cuff)
        return session


def suggested_operators(subject: Subject) -> tuple[str, str]:
    """The reference and test operators of the site's last session, swapped."""
    sessions = Session.objects.filter(subject__site=subject.site_id).exclude(test_operator="")
    last = sessions.first()
    return (last.test_operator, last.reference_operator) if last else ("", "")


def operator_warnings(session: Session) -> list[str]:
    """Warn if the protocol requires operators to swap devices and they did not."""
    operators = {REFERENCE: session.reference_operator, TEST: session.test_operator}
    if not (session.protocol.definition.swap_operators and all(operators.values())):
        return []
    advice = "The protocol requires two operators who change devices from one subject to the next."
    if session.reference_operator.casefold() == session.test_operator.casefold():
        return [f"{session.test_operator} operates both devices. {advice}"]
    earlier = Session.objects.filter(subject__site=session.subject.site_id, pk__lt=session.pk)
    last = earlier.exclude(subject=session.subject_id).exclude(test_operator="").first()
    return [
        f"{name} also operated the {role} device for {last.subject}. {advice}"
        for role, name in operators.items()
        if last and name.casefold() == getattr(last, f"{role}_operator").casefold()
    ][:1]


def correct_session(
    user: User,
    session: Session,
    values: Mapping[str, Any],
    reason: str,
    revision: int | None = None,
) -> Session:
    with changing(user, session, Action.RECORD) as change:
        session = fresh(session)
        refuse_observer(user, session, "edit the session")
        cuff = only(values, CORRECTABLE_FIELDS).get("cuff")
        _check_cuff(session.subject, cuff)
        if cuff != session.cuff:
            _note_unfitting_cuff(change, session.subject, cuff)
        return change.correct(session, values, reason, revision)


def close_session(user: User, session: Session, reason: str = "") -> Session:
    """End the visit, and with it the blinding. Ending it early needs a reason."""
    with changing(user, session, Action.RECORD) as change:
        session = fresh(session)
        refuse_observer(user, session, "close the session")
        if not session.is_open:
            raise ConflictError("The session is already closed.")
        progress, reason = progress_of(session), reason.strip()
        if progress.unexplained and not reason:
            names = step_names(progress.unexplained)
            raise FieldsError({"reason": f"Say why the session ends without {names}."})
        if undone := step_names(progress.skipped + progress.outstanding):
            text = f"Session {session.number} ended without {undone}"
            text += f": {reason}" if reason else "."
            note_deviation(change, session.subject, text[:1000], session.visit_date)
        session.closed_at = timezone.now()
        return change.save(session, "session closed", reason)


def reopen_session(user: User, session: Session, reason: str) -> Session:
    with changing(user, session, Action.RECORD) as change:
        session, reason = fresh(session), require_reason(reason)
        if session.subject.sessions.filter(closed_at=None).exists():
            raise ConflictError(f"{session.subject} already has an open session.")
        if session.has_observers:
            text = f"Session {session.number} was reopened after its blinding had ended: {reason}"
            note_deviation(change, session.subject, text[:1000])
        session.closed_at = None
        return change.save(session, "session reopened", reason)


def refuse_observer(user: User | None, session: Session, deed: str) -> None:
    if session.is_open and session.observer_letter(user):
        raise PermissionDenied(f"A blinded observer may not {deed}. Ask the supervisor.")


def _check_observers(session: Session) -> None:
    observers = {"observer_a": session.observer_a, "observer_b": session.observer_b}
    if not any(observers.values()):
        return
    if not session.protocol.definition.two_observers:
        raise InputError("This protocol has no observers.")
    if session.observer_a == session.observer_b:
        raise FieldsError({"observer_b": "The observers must be two different people."})
    for field, observer in observers.items():
        if observer is None:
            raise FieldsError({field: "Name both observers, or neither if they use paper."})
        if observer == session.opened_by:
            raise FieldsError({field: "You supervise and see every value, so you cannot observe."})
        if not _may_record(observer, session.subject):
            raise FieldsError({field: "That user may not record measurements at this site."})


def _may_record(user: User, subject: Subject) -> bool:
    try:
        access = access_to(user, subject.study_id)
    except Http404:
        return False
    return access.allows(Action.RECORD) and access.member.site_id in (None, subject.site_id)


def _check_cuff(subject: Subject, cuff: Cuff | None) -> None:
    if cuff and not subject.study.devices.filter(model=cuff.model_id, role=TEST).exists():
        raise FieldsError({"cuff": "That cuff does not belong to a test device of this study."})


def _note_unfitting_cuff(change: Change, subject: Subject, cuff: Cuff | None) -> None:
    if cuff and subject.arm_cm and not cuff.fits(subject.arm_cm):
        note_deviation(change, subject, f"Cuff {cuff} was used on an arm of {subject.arm_cm:g} cm.")

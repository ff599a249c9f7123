"""Storing a session that was recorded on paper."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

from django.utils import timezone

from audit.models import User
from common.errors import ConflictError, FieldsError, InputError
from devices.models import DeviceUnit
from studies import times
from studies.changes import Change, changing, fresh
from studies.equipment.calibration import check_reading
from studies.models import Reading, Session, Site, StudyDevice, Subject
from studies.oversight.services import note_deviation
from studies.readings.checks import Values
from studies.readings.services import store_attempt
from studies.roles import Action
from studies.sessions.progress import progress_of
from studies.sessions.services import open_session, refuse_observer
from studies.subjects.services import require_consent


@dataclass(frozen=True)
class PaperAttempt:
    """One line of a worksheet."""

    step: str
    device: StudyDevice
    values: Mapping[str, Values]
    """By observer: "A" and "B", or "" for a device's reading. Empty where there was none."""
    cause: str = ""
    """Why there is no reading, or why the values are invalid."""
    taken_at: datetime | None = None
    unit: DeviceUnit | None = None
    note: str = ""
    """For the audit trail."""


def transcribe_visit(
    user: User, subject: Subject, visit_date: date, attempts: Sequence[PaperAttempt], **details: Any
) -> Session:
    """Open a session with the `details` of `open_session`, and store every attempt or none."""
    with changing(user, subject, Action.RECORD):
        start = _start_of(subject.site, _checked_date(visit_date, subject), attempts)
        session = open_session(user, subject, transcribed_start=start, **details)
        return transcribe_session(user, session, visit_date, attempts)


def transcribe_session(
    user: User, session: Session, visit_date: date, attempts: Sequence[PaperAttempt]
) -> Session:
    """Add the attempts to an open session, in the order of its steps."""
    with changing(user, session, Action.RECORD) as change:
        session = fresh(session)
        refuse_observer(user, session, "transcribe a worksheet")
        if not session.is_open:
            raise InputError("The session is closed. Reopen it to add readings.")
        if not attempts:
            raise InputError("The grid is empty. Enter at least one reading.")
        require_consent(session.subject)
        if session.visit_date != _checked_date(visit_date, session.subject):
            if not session.readings.exists():
                session.opened_at = _start_of(session.subject.site, visit_date, attempts)
            session.visit_date = visit_date
            change.save(session, "visit date entered")
        _note_visit_before_consent(change, session)
        order = [step.name for step in session.steps()]
        for attempt in sorted(attempts, key=lambda each: order.index(each.step)):
            _store(change, session, attempt)
        return session


def correct_visit_date(user: User, session: Session, visit_date: date, reason: str) -> Session:
    """Change the date of a transcribed session. Its readings keep their times of day."""
    with changing(user, session, Action.RECORD) as change:
        session, site = fresh(session), session.subject.site
        refuse_observer(user, session, "edit the session")
        if session.visit_date is None:
            raise InputError("Only a session that was transcribed from paper has a visit date.")
        shift = _checked_date(visit_date, session.subject) - session.visit_date

        def moved(instant: datetime) -> datetime:
            return times.past_instant(
                times.local_time(instant, site).replace(tzinfo=None) + shift, site
            )

        session = change.correct(session, {"visit_date": visit_date}, reason)
        readings = list(session.readings.filter(origin=Reading.Origin.PAPER, void_reason=""))
        for reading in readings:
            if reading.taken_at:
                reading = change.correct(reading, {"taken_at": moved(reading.taken_at)}, reason)
            check_reading(change, reading)
        start = _start_of(site, visit_date, list(session.readings.all()))
        _note_visit_before_consent(change, session)
        return change.correct(session, {"opened_at": start}, reason)


def first_consent(subject: Subject) -> date | None:
    return min((consent.signed_on for consent in subject.consents.all()), default=None)


def _store(change: Change, session: Session, attempt: PaperAttempt) -> None:
    slot = progress_of(session).slot(attempt.step, attempt.device)
    if slot.is_settled or slot.state == "waiting":
        raise ConflictError(f"{attempt.step} already has a reading, so nothing was saved.")
    rows = attempt.values if any(attempt.values.values()) else {"": {}}
    for observer, values in rows.items():
        reading = Reading(
            observer=observer,
            origin=Reading.Origin.PAPER,
            values=values,
            failure="" if values else attempt.cause,
            invalid_reason=attempt.cause if values else "",
            taken_at=attempt.taken_at,
            unit=attempt.unit,
        )
        try:
            store_attempt(change, session, slot, reading, attempt.note)
        except FieldsError as error:
            raise InputError(f"{attempt.step}, {error}") from error


def _checked_date(visit_date: date, subject: Subject) -> date:
    try:
        return times.check_past_date(visit_date, subject.site)
    except InputError as error:
        raise FieldsError({"visit_date": str(error)}) from error


def _start_of(site: Site, day: date, attempts: Sequence[PaperAttempt | Reading]) -> datetime:
    """The first time on that day, or else midday, which is never shown but sorts the session."""
    known = [each.taken_at for each in attempts if each.taken_at]
    midday = min(datetime.combine(day, time(12), times.zone_of(site)), timezone.now())
    return min((each for each in known if times.local_date(each, site) == day), default=midday)


def _note_visit_before_consent(change: Change, session: Session) -> None:
    consented_on = first_consent(session.subject)
    if consented_on and session.day < consented_on:
        text = f"Session {session.number} took place before consent was given on {consented_on}."
        note_deviation(change, session.subject, text, session.day)

"""Entering, editing and voiding readings, whatever their origin."""

from datetime import datetime
from typing import Any

from django.core.exceptions import PermissionDenied
from django.utils import timezone

from audit.models import User
from common.errors import ConflictError, FieldsError, InputError
from devices.models import DeviceUnit
from studies.changes import Change, changing, fresh, only, require_reason
from studies.counting import OBSERVERS
from studies.equipment.calibration import check_reading
from studies.measures import MEASURES
from studies.models import Reading, Session, StudyDevice
from studies.protocols.definition import role_of
from studies.readings.checks import (
    Values,
    check_unit,
    checked_time,
    checked_values,
    require_measures,
)
from studies.roles import Action
from studies.sessions.progress import Slot, progress_of
from studies.sessions.services import refuse_observer
from studies.subjects.services import require_consent


def enter_reading(
    user: User,
    session: Session,
    step: str,
    values: Values,
    *,
    device: StudyDevice | None = None,
    unit: DeviceUnit | None = None,
    attempt: int | None = None,
    repeat_reason: str = "",
    taken_at: datetime | None = None,
    failure: str = "",
    invalid_reason: str = "",
    note: str = "",
) -> Reading:
    """Store an observer's own reading or a device's, or the `failure` that took its place.

    `attempt` is the one that the user was shown, so that a form sent twice counts once.
    `note` is kept in the audit trail.
    """
    with changing(user, session, Action.RECORD) as change:
        session, failure = fresh(session), failure.strip()
        slot = _open_slot(session, step, device, attempt, repeat_reason)
        reading = Reading(
            observer=_observer_entering(user, session, slot, has_failed=bool(failure)),
            origin=Reading.Origin.PAPER if session.is_from_paper else Reading.Origin.TYPED,
            values=values,
            failure=failure,
            invalid_reason=invalid_reason.strip(),
            repeat_reason=repeat_reason.strip(),
            taken_at=taken_at,
            unit=unit,
        )
        if taken_at is None and not session.is_from_paper:
            # Both observers listen to one deflation, however long the second takes to type.
            first = slot.latest[0].taken_at if slot.state == "waiting" else None
            reading.taken_at = min(first or timezone.now(), timezone.now())
        return store_attempt(change, session, slot, reading, note)


def enter_from_paper(
    user: User,
    session: Session,
    step: str,
    observer_a: Values,
    observer_b: Values,
    *,
    unit: DeviceUnit | None = None,
    attempt: int | None = None,
    repeat_reason: str = "",
    taken_at: datetime | None = None,
    invalid_reason: str = "",
    note: str = "",
) -> list[Reading]:
    """Store both observers' values, as transcribed by the supervisor."""
    with changing(user, session, Action.RECORD) as change:
        session = fresh(session)
        refuse_observer(user, session, "enter both observers' readings")
        slot = _open_slot(session, step, None, attempt, repeat_reason)
        if not slot.needs_observers:
            raise InputError(f"{step} is not read by two observers.")
        if slot.state == "waiting":
            raise ConflictError(
                f"One observer has already entered {step}. Void that reading first."
            )
        taken_at = checked_time(session, taken_at)
        readings = []
        for letter, values in zip(OBSERVERS, (observer_a, observer_b), strict=True):
            reading = Reading(
                observer=letter,
                origin=Reading.Origin.PAPER,
                values=values,
                invalid_reason=invalid_reason.strip(),
                repeat_reason=repeat_reason.strip(),
                taken_at=taken_at,
                unit=unit,
            )
            try:
                readings.append(store_attempt(change, session, slot, reading, note))
            except FieldsError as error:
                raise InputError(f"Observer {letter}, {error}") from error
        return readings


def store_attempt(
    change: Change, session: Session, slot: Slot, reading: Reading, note: str = ""
) -> Reading:
    """Save a reading that a person entered as the slot's next attempt, inside `changing`."""
    reading.values = checked_values(reading.values, reading.failure)
    if not reading.failure:
        require_measures(session, reading.values, MEASURES)
    reading.session, reading.step, reading.device = session, slot.step.name, slot.device
    reading.attempt = slot.next_attempt
    reading.unit = reading.unit or _usual_unit(session, slot.device)
    if reading.unit is None and not reading.failure:
        raise FieldsError({"unit": f"Say which unit of {slot.device} was used."})
    return _save_new(change, reading, " ".join(filter(None, (reading.repeat_reason, note))))


def store_reading(
    change: Change,
    session: Session,
    step: str,
    values: Values,
    *,
    origin: str,
    device: StudyDevice | None = None,
    unit: DeviceUnit | None = None,
    observer: str = "",
    taken_at: datetime | None = None,
    is_simulated: bool = False,
    reason: str = "",
    failure: str = "",
    invalid_reason: str = "",
    repeat_reason: str = "",
    phase: str = "",
) -> Reading:
    """Add an imported or computed reading as the next attempt, inside the caller's `changing`.

    The caller checks consent when it accepts the file.
    """
    device = device_for(session, step, device)
    earlier = Reading.objects.filter(session=session, step=step, device=device).order_by()
    # In an import, each observer's attempts are numbered separately.
    attempts = [
        attempt
        for attempt, by, source in earlier.values_list("attempt", "observer", "origin")
        if by == observer or not source == origin == Reading.Origin.IMPORTED
    ]
    reading = Reading(
        session=session,
        step=step,
        device=device,
        unit=unit or _usual_unit(session, device),
        observer=observer,
        attempt=max(attempts, default=0) + 1,
        values=checked_values(values, failure),
        failure=failure,
        invalid_reason=invalid_reason,
        repeat_reason=repeat_reason,
        phase=phase,
        origin=origin,
        taken_at=taken_at,
        is_simulated=is_simulated,
    )
    # A recording's time was checked when it arrived; a later analysis must not fail on it.
    return _save_new(change, reading, reason, check_time=origin != Reading.Origin.COMPUTED)


def correct_reading(
    user: User,
    reading: Reading,
    values: Values,
    reason: str,
    revision: int | None = None,
    **circumstances: Any,
) -> Reading:
    """Replace the values. `taken_at`, `unit` and the text of a `failure` may be edited too."""
    with changing(user, reading.session, Action.RECORD) as change:
        reading = fresh(reading)
        refuse_observer(user, reading.session, "edit a reading")
        if reading.origin == Reading.Origin.COMPUTED:
            raise InputError("A computed reading cannot be edited. Review its analysis instead.")
        if reading.is_void:
            raise InputError("A voided reading cannot be edited. Enter a new one.")
        only(circumstances, ("taken_at", "unit", "failure"))
        failure = circumstances.get("failure", reading.failure).strip()
        if bool(failure) != bool(reading.failure):
            raise InputError(
                "A reading cannot be changed into a failed measurement, or the reverse. "
                "Void it and enter the step again."
            )
        require_measures(reading.session, values, reading.values)
        check_unit(reading.device, circumstances.get("unit"))
        changes = {"values": checked_values(values, failure), **circumstances, "failure": failure}
        if changes.get("taken_at", reading.taken_at) != reading.taken_at:
            changes["taken_at"] = checked_time(reading.session, changes["taken_at"])
        corrected = change.correct(reading, changes, reason, revision)
        check_reading(change, corrected)
        return corrected


def void_reading(user: User | None, reading: Reading, reason: str) -> Reading:
    """Keep a reading on record, but stop counting it."""
    with changing(user, reading.session, Action.RECORD) as change:
        reading = fresh(reading)
        refuse_observer(user, reading.session, "void a reading")
        if reading.is_void:
            raise ConflictError("The reading has already been voided.")
        reading.void_reason = require_reason(reason)
        reading.revision += 1
        return change.save(reading, "voided", reading.void_reason)


def device_for(session: Session, step: str, device: StudyDevice | None = None) -> StudyDevice:
    """The device that measures a step. It need not be named if there is only one."""
    if session.protocol.definition.step(step) is None:
        names = ", ".join(each.name for each in session.steps())
        raise FieldsError({"step": f"The protocol has no step {step}; it has {names}."})
    role = role_of(step)
    if device and (device.study_id, device.role) == (session.subject.study_id, role):
        return device
    candidates = list(StudyDevice.objects.filter(study=session.subject.study_id, role=role))
    if device is None and len(candidates) == 1:
        return candidates[0]
    raise FieldsError({"device": f"Name the {role} device that took {step}."})


def _open_slot(
    session: Session, step: str, device: StudyDevice | None, attempt: int | None, repeat_reason: str
) -> Slot:
    if not session.is_open:
        raise InputError("The session is closed. Reopen it to add a reading.")
    require_consent(session.subject)
    slot = progress_of(session).slot(step, device_for(session, step, device))
    if attempt is not None and attempt != slot.next_attempt:
        raise ConflictError(f"{step} was entered in the meantime, so these values were not saved.")
    if slot.is_settled and not repeat_reason.strip():
        raise ConflictError(f"{step} already has a reading. To repeat it, give a reason.")
    return slot


def _observer_entering(user: User, session: Session, slot: Slot, *, has_failed: bool) -> str:
    """The user's letter if they enter as an observer. Refuses anyone who may not enter."""
    step, letter = slot.step.name, session.observer_letter(user)
    if not slot.needs_observers:
        refuse_observer(user, session, "enter a test device's reading")
    elif letter:
        if letter not in slot.awaited_observers:
            raise ConflictError(f"Your reading for {step} is saved. Wait for the other observer.")
    elif not has_failed:
        if session.has_observers:
            raise PermissionDenied(f"Only this session's two observers may enter {step}.")
        raise InputError(f"{step} is transcribed from paper: give both observers' values.")
    return letter


def _save_new(change: Change, reading: Reading, reason: str, *, check_time: bool = True) -> Reading:
    check_unit(reading.device, reading.unit)
    if check_time:
        reading.taken_at = checked_time(reading.session, reading.taken_at)
    reading.entered_by, reading.entered_at = change.user, timezone.now()
    reading.is_simulated |= change.study.is_simulated
    change.save(reading, "reading entered", reason)
    check_reading(change, reading)
    return reading


def _usual_unit(session: Session, device: StudyDevice) -> DeviceUnit | None:
    """The device's only unit, or else the one that this session has been using."""
    units = list(DeviceUnit.objects.filter(model=device.model_id))
    if len(units) == 1:
        return units[0]
    last = session.readings.filter(device=device).exclude(unit=None).last()
    return last.unit if last else None

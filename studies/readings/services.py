"""Entering, correcting and voiding readings, whatever their origin."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from django.core.exceptions import PermissionDenied
from django.utils import timezone

from audit.models import User
from common.errors import ConflictError, FieldsError, InputError
from devices.models import DeviceUnit
from studies.changes import Change, changing, fresh, only, require_reason
from studies.counting import OBSERVERS
from studies.equipment.calibration import check_reading
from studies.measures import MEASURES, problems_with
from studies.models import Reading, Session, StudyDevice
from studies.protocols.definition import role_of
from studies.roles import Action
from studies.sessions.progress import Slot, progress_of
from studies.sessions.services import refuse_observer
from studies.subjects.services import EARLIEST_YEAR, require_consent

Values = Mapping[str, float]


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
) -> Reading:
    """A reading typed by whoever took it: an observer's own, or else a device's display.

    `attempt` is the one that the user was shown, so that a form sent twice counts once.
    """
    with changing(user, session, Action.RECORD) as change:
        session = fresh(session)
        slot = _open_slot(session, step, device, attempt, repeat_reason)
        letter = session.observer_letter(user)
        if not slot.needs_observers:
            refuse_observer(user, session, "enter a test device's reading")
        elif not session.has_observers:
            raise InputError(f"{step} is keyed in from paper: give both observers' values.")
        elif not letter:
            raise PermissionDenied(f"Only this session's two observers may enter {step}.")
        elif letter not in slot.awaited_observers:
            raise ConflictError(f"Your reading for {step} is in. Wait for the other observer.")
        reading = Reading(observer=letter, origin=Reading.Origin.TYPED, taken_at=taken_at)
        if session.is_from_paper:
            reading.origin = Reading.Origin.PAPER
        elif taken_at is None:
            reading.taken_at = timezone.now()
        return _store_in_slot(change, session, slot, reading, values, unit, repeat_reason)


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
) -> list[Reading]:
    """A supervisor keys in both observers' values; each reading says so."""
    with changing(user, session, Action.RECORD) as change:
        session = fresh(session)
        refuse_observer(user, session, "key in both readings")
        slot = _open_slot(session, step, None, attempt, repeat_reason)
        if not slot.needs_observers:
            raise InputError(f"{step} is not read by two observers.")
        if slot.state == "waiting":
            raise ConflictError(f"One observer has entered {step}. Void that reading first.")
        readings = []
        for letter, values in zip(OBSERVERS, (observer_a, observer_b), strict=True):
            reading = Reading(observer=letter, origin=Reading.Origin.PAPER, taken_at=taken_at)
            try:
                _store_in_slot(change, session, slot, reading, values, unit, repeat_reason)
            except FieldsError as error:
                raise InputError(f"Observer {letter}, {error}") from error
            readings.append(reading)
        return readings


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
) -> Reading:
    """Add an imported or computed reading as the next attempt, inside the caller's `changing`.

    The caller checks consent when it accepts the file.
    """
    device = device_for(session, step, device)
    earlier = Reading.objects.filter(session=session, step=step, device=device).order_by()
    # In an import each observer counts attempts of their own.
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
        values=_checked(values),
        origin=origin,
        taken_at=taken_at,
        is_simulated=is_simulated,
    )
    return _save_new(change, reading, reason)


def correct_reading(
    user: User,
    reading: Reading,
    values: Values,
    reason: str,
    revision: int | None = None,
    **circumstances: Any,
) -> Reading:
    """Replace the values; `taken_at` and `unit` may be corrected with them."""
    with changing(user, reading.session, Action.RECORD) as change:
        reading = fresh(reading)
        refuse_observer(user, reading.session, "correct a reading")
        if reading.origin == Reading.Origin.COMPUTED:
            raise InputError(
                "A computed reading follows its recording: review the analysis instead."
            )
        if reading.is_void:
            raise InputError("A void reading cannot be corrected. Enter a new one.")
        _require_measures(reading.session, values, reading.values)
        only(circumstances, ("taken_at", "unit"))
        _check_circumstances(reading.device, **circumstances)
        changes = {"values": _checked(values), **circumstances}
        corrected = change.correct(reading, changes, reason, revision)
        check_reading(change, corrected)
        return corrected


def void_reading(user: User | None, reading: Reading, reason: str) -> Reading:
    """Keep a reading but stop counting it. The attempt before it, if any, counts again."""
    with changing(user, reading.session, Action.RECORD) as change:
        reading = fresh(reading)
        refuse_observer(user, reading.session, "void a reading")
        if reading.is_void:
            raise ConflictError("The reading is void already.")
        reading.void_reason = require_reason(reason)
        reading.revision += 1
        return change.save(reading, "voided", reading.void_reason)


def device_for(session: Session, step: str, device: StudyDevice | None = None) -> StudyDevice:
    """The device that takes a step; it need not be named where only one can."""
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
        raise ConflictError(f"{step} has a reading already. To repeat it, give a reason.")
    return slot


def _store_in_slot(
    change: Change,
    session: Session,
    slot: Slot,
    reading: Reading,
    values: Values,
    unit: DeviceUnit | None,
    reason: str,
) -> Reading:
    _require_measures(session, values, MEASURES)
    reading.session, reading.step, reading.device = session, slot.step.name, slot.device
    reading.attempt, reading.values = slot.next_attempt, _checked(values)
    reading.unit = unit or _usual_unit(session, slot.device)
    if reading.unit is None:
        raise FieldsError({"unit": f"Say which unit of {slot.device} was used."})
    return _save_new(change, reading, reason)


def _save_new(change: Change, reading: Reading, reason: str) -> Reading:
    _check_circumstances(reading.device, reading.unit, reading.taken_at)
    reading.entered_by, reading.entered_at = change.user, timezone.now()
    reading.is_simulated |= change.study.is_simulated
    change.save(reading, "reading entered", reason)
    check_reading(change, reading)
    return reading


def _check_circumstances(
    device: StudyDevice, unit: DeviceUnit | None = None, taken_at: datetime | None = None
) -> None:
    if unit and unit.model_id != device.model_id:
        raise FieldsError({"unit": f"That is not a unit of {device}."})
    # One day's grace: a device's clock may be set to another time zone.
    if taken_at and taken_at > timezone.now() + timedelta(days=1):
        raise FieldsError({"taken_at": f"{taken_at:%Y-%m-%d %H:%M} lies in the future."})
    if taken_at and taken_at.year < EARLIEST_YEAR:
        raise FieldsError({"taken_at": f"Check the year {taken_at.year}: give all four digits."})


def _checked(values: Values) -> dict[str, float]:
    if not values:
        raise FieldsError({"values": "A reading needs at least one value."})
    if problems := problems_with(values):
        raise FieldsError(problems)
    return {key: float(value) for key, value in values.items()}


def _require_measures(session: Session, values: Values, among: Mapping[str, object]) -> None:
    measures = session.protocol.definition.measures
    if missing := [key for key in measures if key in among and key not in values]:
        raise FieldsError(dict.fromkeys(missing, "The protocol needs this value."))


def _usual_unit(session: Session, device: StudyDevice) -> DeviceUnit | None:
    """The device's only unit, or else the one that this session has been using."""
    units = list(DeviceUnit.objects.filter(model=device.model_id))
    if len(units) == 1:
        return units[0]
    last = session.readings.filter(device=device).exclude(unit=None).last()
    return last.unit if last else None

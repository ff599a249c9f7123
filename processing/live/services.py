"""Opening a capture: who may, and for which step of the session."""

from datetime import datetime

from django.db.models import QuerySet
from django.utils import timezone

from audit.models import User
from common.errors import FieldsError, InputError
from devices.models import DeviceUnit
from processing.models import Capture, Recording
from processing.uploads.services import unit_for
from studies.access import Access
from studies.changes import changing, fresh
from studies.models import Session, StudyDevice
from studies.protocols.definition import TEST
from studies.readings.services import device_for
from studies.roles import Action
from studies.sessions.progress import Slot, progress_of
from studies.sessions.services import refuse_observer
from studies.subjects.services import require_consent


def visible_captures(access: Access) -> QuerySet[Capture]:
    return access.unblinded(Capture.objects.select_related("session__subject"), "session")


def open_capture(
    user: User,
    session: Session,
    key: str,
    profile: str,
    *,
    step: str = "",
    device: StudyDevice | None = None,
    unit: DeviceUnit | None = None,
    repeat_reason: str = "",
    started_at: datetime | None = None,
) -> Capture:
    """Refuse now whatever would be refused at the end. The same `key` again changes nothing.

    Without `step`, the capture is for the next step that is due on a device with this profile.
    """
    with changing(user, session, Action.RECORD) as change:
        session = fresh(session)
        refuse_observer(user, session, "capture a recording")
        if earlier := Capture.objects.filter(key=key).first():
            if earlier.session_id != session.pk:
                raise FieldsError({"session": "This capture was opened in another session."})
            return earlier
        require_consent(session.subject)
        if unit and not device:
            device = change.study.devices.filter(model=unit.model_id).first()
        if not step:
            slot = _slot_for(session, profile, device, started_at)
            step, device = slot.step.name, slot.device
        device = device_for(session, step, device or _only_device(session, step, profile))
        if is_measured(session, step, device) and not repeat_reason.strip():
            text = f"{step} has been measured already. To repeat it, give a reason."
            raise FieldsError({"reason": text})
        capture = Capture(
            key=key,
            session=session,
            step=step,
            device=device,
            unit=unit_for(session, device, unit),
            profile=profile,
            repeat_reason=repeat_reason.strip(),
            opened_by=user,
            opened_at=timezone.now(),
        )
        return change.save(capture, "capture opened", capture.repeat_reason)


def request_stop(user: User, capture: Capture) -> Capture:
    """The sender learns of it with the answer to its next chunk."""
    with changing(user, capture.session, Action.RECORD) as change:
        capture = fresh(capture)
        refuse_observer(user, capture.session, "stop a capture")
        capture.stop_requested |= capture.is_open
        return change.save(capture, "capture stopped")


def is_measured(session: Session, step: str, device: StudyDevice) -> bool:
    pending = session.recordings.filter(step=step, device=device, state=Recording.State.PENDING)
    readings = session.readings.filter(step=step, device=device, void_reason="")
    return readings.exists() or pending.exists()


def due_slots(session: Session) -> list[Slot]:
    """The steps that a capture could fill, the next one first."""
    progress = progress_of(session)
    slots = sorted(progress.outstanding, key=lambda slot: slot is not progress.next_slot)
    return [
        slot
        for slot in slots
        if not slot.needs_observers and not is_measured(session, slot.step.name, slot.device)
    ]


def _only_device(session: Session, step: str, profile: str) -> StudyDevice | None:
    devices = [slot.device for slot in progress_of(session).slots if slot.step.name == step]
    fitting = [device for device in devices if device.model.profile == profile]
    return fitting[0] if len(fitting) == 1 else None


def _slot_for(
    session: Session, profile: str, device: StudyDevice | None, started_at: datetime | None
) -> Slot:
    if started_at and (
        session.readings.filter(entered_at__gt=started_at).exclude(origin="computed").exists()
        or session.recordings.filter(uploaded_at__gt=started_at).exists()
    ):
        raise FieldsError({"step": "The session has moved on since this capture; name its step."})
    devices = list(session.subject.study.devices.select_related("model"))
    fitting = (
        [each for each in devices if each == device]
        or [each for each in devices if each.model.profile == profile]
        or [each for each in devices if each.role == TEST and not each.model.profile]
    )
    if not fitting:
        raise InputError(f"No device of this study has the profile {profile}; name the step.")
    if len({each.role for each in fitting}) < len(fitting):
        raise FieldsError({"unit": "Several devices could have made this capture; name the unit."})
    for slot in due_slots(session):
        if slot.device in fitting:
            return slot
    raise FieldsError({"step": "No step is due on this device; name one, and give a reason."})

"""Accepting a recording. Once `accept_recording` returns, nothing can lose it."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.core.files import File
from django.utils import timezone

from audit.models import User
from common.errors import FieldsError, InputError
from devices.models import DeviceUnit
from processing import storage
from processing.analyses.settings import protocol_settings
from processing.models import Recording, RecordingFile
from processing.recordings.services import holder_of, queue_analysis
from studies import times
from studies.changes import changing
from studies.models import Session, StudyDevice
from studies.readings.services import device_for
from studies.roles import Action
from studies.sessions.services import refuse_observer
from studies.subjects.services import require_consent

MAX_BYTES = 2 * 1024**3
MAX_FILES = 100
_MAX_NAME_BYTES = 255


@dataclass(frozen=True)
class Accepted:
    recording: Recording
    is_new: bool
    """False if the step already had the same files, as when a form is sent twice."""


def accept_recording(
    user: User,
    session: Session,
    step: str,
    files: Sequence[File],
    *,
    attachments: Sequence[File] = (),
    device: StudyDevice | None = None,
    unit: DeviceUnit | None = None,
    taken_at: datetime | None = None,
    is_simulated: bool = False,
    repeat_reason: str = "",
    reuse_reason: str = "",
    **settings: Any,
) -> Accepted:
    """Store the files of one measurement and queue their analysis.

    `settings` are fields of `AnalysisSettings` that differ from the protocol's. A step with a
    reading needs `repeat_reason`, and a file used elsewhere in the study needs `reuse_reason`.
    """
    rows = describe_files(files)
    attached = describe_files(attachments, is_attachment=True) if attachments else []
    device = device_for(session, step, device)
    chosen = protocol_settings(session.protocol.definition, device).changed(**settings)
    chosen.check()
    recording = Recording(
        session=session,
        step=step,
        device=device,
        unit=unit_for(session, device, unit),
        name=rows[0].name,
        sha256=_joint_hash(rows),
        taken_at=taken_at and _instant(taken_at, session),
        uploaded_by=user,
        repeat_reason=repeat_reason.strip(),
        settings=chosen.to_json(),
    )
    reasons = (repeat_reason.strip(), reuse_reason.strip())
    # Checked twice: a refusal must leave no file, and no writer should wait while 2 GB are stored.
    with changing(user, session, Action.RECORD):
        _check_upload(recording, rows, *reasons)
    for file, row in zip([*files, *attachments], rows + attached, strict=True):
        storage.keep(file, row.sha256)
    with changing(user, session, Action.RECORD) as change:
        if earlier := _check_upload(recording, rows, *reasons):
            return Accepted(earlier, is_new=False)
        recording.uploaded_at = timezone.now()
        recording.is_simulated = is_simulated or change.study.is_simulated
        queue_analysis(change, recording, "recording uploaded", " ".join(filter(None, reasons)))
        for row in rows + attached:
            row.recording = recording
            change.save(row, "file stored")
    return Accepted(recording, is_new=True)


def _instant(taken_at: datetime, session: Session) -> datetime:
    """A time without an offset is local time at the subject's site."""
    try:
        return times.to_instant(taken_at, session.subject.site)
    except InputError as error:
        raise FieldsError({"taken_at": str(error)}) from None


def describe_files(files: Sequence[File], *, is_attachment: bool = False) -> list[RecordingFile]:
    if not 0 < len(files) <= MAX_FILES:
        raise FieldsError({"files": f"A recording has 1 to {MAX_FILES} files, not {len(files)}."})
    names = [plain_name(file.name or "") for file in files]
    total_bytes = 0
    for file, name in zip(files, names, strict=True):
        total_bytes += file.size
        if not file.size:
            raise FieldsError({"files": f"{name} is empty. Export it from the device again."})
        if total_bytes > MAX_BYTES:
            raise FieldsError({"files": f"{name} takes the recording over the limit of 2 GB."})
        if [each.casefold() for each in names].count(name.casefold()) > 1:
            raise FieldsError({"files": f"Two files are named {name}. Rename one of them."})
    return [
        RecordingFile(
            name=name,
            sha256=storage.sha256_of(file),
            size_bytes=file.size,
            is_attachment=is_attachment,
        )
        for file, name in zip(files, names, strict=True)
    ]


def plain_name(given: str) -> str:
    """A file's name without its folders, safe to create on a worker's disk."""
    name = "".join(filter(str.isprintable, re.split(r"[/\\]", given)[-1])).strip()
    if name in ("", ".", ".."):
        raise FieldsError({"files": "A file has no name. Give it one."})
    if len(name.encode()) > _MAX_NAME_BYTES:
        raise FieldsError({"files": f"The name {name[:40]}… is too long. Shorten it."})
    return name


def _joint_hash(rows: Sequence[RecordingFile]) -> str:
    if len(rows) == 1:
        return rows[0].sha256
    return hashlib.sha256("".join(f"{row.sha256}\n" for row in rows).encode()).hexdigest()


def unit_for(session: Session, device: StudyDevice, unit: DeviceUnit | None) -> DeviceUnit | None:
    """The unit must be known before the analysis, which applies its delays."""
    units = list(DeviceUnit.objects.filter(model=device.model_id))
    if unit and unit not in units:
        raise FieldsError({"unit": f"That is not a unit of {device}."})
    if unit or len(units) <= 1:
        return unit or next(iter(units), None)
    last = (
        session.recordings.filter(device=device).exclude(unit=None).first()
        or session.readings.filter(device=device).exclude(unit=None).last()
    )
    if last is None:
        raise FieldsError({"unit": f"Choose which unit of {device} was used."})
    return last.unit


def _check_upload(
    new: Recording, rows: Sequence[RecordingFile], repeat_reason: str, reuse_reason: str
) -> Recording | None:
    """Refuse an upload that is not allowed, or return the recording that `new` duplicates."""
    session = Session.objects.select_related("subject").get(pk=new.session_id)
    refuse_observer(new.uploaded_by, session, "upload a recording")
    require_consent(session.subject)
    slot = {"step": new.step, "device": new.device}
    in_slot = session.recordings.filter(**slot).exclude(state=Recording.State.VOID)
    if same := in_slot.filter(sha256=new.sha256).first():
        return same
    if not reuse_reason and (holder := holder_of(rows, new)):
        raise FieldsError({"reuse_reason": f"{holder} To use it here as well, give a reason."})
    is_taken = (
        session.readings.filter(**slot, void_reason="").exists()
        or in_slot.filter(state=Recording.State.PENDING).exists()
    )
    if is_taken and not repeat_reason:
        text = f"{new.step} has been measured already. To repeat it, give a reason."
        raise FieldsError({"repeat_reason": text})
    return None

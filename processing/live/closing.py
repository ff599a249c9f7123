"""The end of a capture: its journal becomes an EDF+ file, and that an uploaded recording."""

import hashlib
import tempfile
from dataclasses import dataclass
from pathlib import Path

from django.conf import settings
from django.core.files import File
from django.db import transaction

from audit.models import User
from common.errors import ConflictError, InputError
from devices.capture.edf import lossless_suffix, write_edf
from devices.capture.journal import SUFFIX, read_header
from devices.capture.survey import Survey
from processing.live.analysis import analysis_settings
from processing.live.chunks import chunks_from, progress_of_capture
from processing.models import Capture, Recording
from processing.uploads.services import MAX_BYTES, accept_recording
from studies.changes import changing, fresh, require_reason
from studies.models import Reading
from studies.roles import Action
from studies.sessions.services import refuse_observer

_REST_ARRIVED = "The rest of the capture arrived."


@dataclass(frozen=True)
class _Files:
    """What had arrived at one moment. `survey` is None if it contains no recording."""

    journal: Path
    sha256: str
    chunk_count: int
    samples: Path | None = None
    survey: Survey | None = None
    problem: str = ""


def finish_capture(user: User, capture: Capture, sha256: str) -> Capture:
    """The sender has no more. From here on the server answers for the capture, whatever follows."""
    if not capture.is_complete:
        capture = _settle(user, capture, sha256=sha256)
    if capture.sha256 != sha256:
        raise InputError("The bytes that arrived are not those of this journal.")
    return capture


def keep_what_arrived(user: User, capture: Capture, reason: str = "") -> Capture:
    """Store a capture whose sender is gone, or, with a reason, one that is held."""
    if capture.is_held:
        reason = require_reason(reason)
    elif not capture.is_open:
        raise ConflictError("The capture has been settled already.")
    return _settle(user, capture, reason=reason)


def drop_capture(user: User, capture: Capture, reason: str) -> Capture:
    """Make no recording of it. Its bytes are kept."""
    with changing(user, capture.session, Action.RECORD) as change:
        capture, reason = fresh(capture), require_reason(reason)
        refuse_observer(user, capture.session, "drop a capture")
        if not (capture.is_open or capture.is_held):
            raise ConflictError("The capture has been settled already.")
        capture.state, capture.problem = Capture.State.DROPPED, reason
        return change.save(capture, "capture dropped", reason)


def _settle(user: User, capture: Capture, *, sha256: str = "", reason: str = "") -> Capture:
    with changing(user, capture.session, Action.RECORD):
        refuse_observer(user, fresh(capture.session), "finish a capture")
    with tempfile.TemporaryDirectory(dir=settings.FILE_UPLOAD_TEMP_DIR) as folder:
        files = _assemble(capture, Path(folder))
        with changing(user, capture.session, Action.RECORD) as change:
            seen, capture = capture, Capture.objects.select_for_update().get(pk=capture.pk)
            if (seen.state, seen.sha256) != (capture.state, capture.sha256):
                if capture.is_complete or not sha256:
                    return capture
                raise ConflictError("The capture changed meanwhile; try again.")
            if progress_of_capture(capture).next_chunk != files.chunk_count:
                raise ConflictError("The capture is still arriving. Stop it instead.")
            if sha256 not in ("", files.sha256):
                raise InputError("The bytes that arrived are not those of this journal.")
            is_new = not capture.recording or files.chunk_count > capture.chunk_count
            if capture.state != Capture.State.DROPPED and (is_new or capture.is_held):
                _store(user, capture, files, reason)
            capture.sha256 = sha256 or capture.sha256
            capture.chunk_count = files.chunk_count
            capture.size_bytes = files.journal.stat().st_size
            if capture.is_complete and capture.state == Capture.State.STORED:
                capture.chunks.all().delete()
            return change.save(capture, f"capture {capture.state}", reason)


def _assemble(capture: Capture, folder: Path) -> _Files:
    journal, digest, count = folder / f"capture-{capture.pk}{SUFFIX}", hashlib.sha256(), 0
    with journal.open("wb") as file:
        for chunk in chunks_from(capture, 0):
            file.write(chunk.data)
            digest.update(chunk.data)
            count += 1
    try:
        samples = journal.with_suffix(lossless_suffix(read_header(journal).profile))
        survey = write_edf(journal, samples, delays_ms=capture.delays_ms, most_bytes=MAX_BYTES)
    except InputError as error:
        return _Files(
            journal, digest.hexdigest(), count, problem=f"No recording was made: {error}."
        )
    return _Files(journal, digest.hexdigest(), count, samples, survey)


def _store(user: User, capture: Capture, files: _Files, reason: str) -> None:
    if not (files.samples and files.survey):
        capture.state, capture.problem = Capture.State.DROPPED, files.problem
        return
    if not reason and _is_overtaken(capture):
        # Attempts are ordered by upload, so a person must decide on one that arrives late.
        capture.state = Capture.State.HELD
        capture.problem = f"{capture.step} was measured again after this capture began."
        return
    header = files.survey.header
    chosen = analysis_settings(capture, header.profile)
    repeat_reason = reason or (_REST_ARRIVED if capture.recording else capture.repeat_reason)
    try:
        with (
            files.samples.open("rb") as samples,
            files.journal.open("rb") as journal,
            transaction.atomic(),
        ):
            capture.recording = accept_recording(
                user,
                capture.session,
                capture.step,
                [File(samples)],
                attachments=[File(journal)],
                device=capture.device,
                unit=capture.unit,
                taken_at=min(header.started_at, capture.opened_at),  # its clock may be fast
                is_simulated=files.survey.health.simulated,
                repeat_reason=repeat_reason,
                reuse_reason=reason,
                method=chosen.method,
                roles=chosen.roles,
                parameters=chosen.parameters,
            ).recording
    except InputError as error:
        capture.state, capture.problem = Capture.State.HELD, str(error)
    else:
        capture.state, capture.problem = Capture.State.STORED, ""


def _is_overtaken(capture: Capture) -> bool:
    session, slot = capture.session, {"step": capture.step, "device": capture.device_id}
    recordings = session.recordings.filter(**slot, uploaded_at__gt=capture.opened_at)
    recordings = recordings.exclude(state=Recording.State.VOID).exclude(captures=capture)
    readings = session.readings.filter(**slot, entered_at__gt=capture.opened_at, void_reason="")
    return recordings.exists() or readings.exclude(origin=Reading.Origin.COMPUTED).exists()

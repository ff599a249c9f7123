"""Taking in a capture's numbered chunks. Once one is acknowledged it is in the database."""

from collections.abc import Iterator

from django.db import transaction
from django.utils import timezone

from audit.models import User
from common.errors import ConflictError, InputError
from devices.capture.journal import MAGIC
from devices.capture.uploader import MAX_CHUNK_BYTES, UploadProgress
from processing.models import Capture, Chunk
from studies.access import access_to
from studies.roles import Action

MAX_JOURNAL_BYTES = 1024**3
_CHUNKS_A_QUERY = 50


def progress_of_capture(capture: Capture) -> UploadProgress:
    return _progress(capture, *_position(capture))


def add_chunk(user: User, capture: Capture, number: int, data: bytes) -> UploadProgress:
    """A chunk may come twice, but not out of turn, and not with other content."""
    access_to(user, capture.session.subject.study_id).require(Action.RECORD)
    if not 0 < len(data) <= MAX_CHUNK_BYTES:
        raise InputError(f"A chunk holds 1 to {MAX_CHUNK_BYTES} bytes; this has {len(data)}.")
    if number == 0 and not data.startswith(MAGIC):
        raise InputError("Chunk 0 must begin as a journal of pulsegrade capture does.")
    with transaction.atomic():
        state = Capture.objects.select_for_update().filter(pk=capture.pk)
        capture.refresh_from_db(fields=["sha256", "chunk_count", "size_bytes"], from_queryset=state)
        count, size_bytes = _position(capture)
        if number < count:
            held = capture.chunks.filter(number=number).first()
            if held and bytes(held.data) != data:
                raise ConflictError(f"Chunk {number} has arrived already, with other content.")
            return _progress(capture, count, size_bytes)
        if capture.is_complete:
            raise InputError("The capture is complete and takes no more chunks.")
        if number > count:
            raise ConflictError(f"Chunk {count} is the next, not {number}.")
        size_bytes += len(data)
        if size_bytes > MAX_JOURNAL_BYTES:
            raise InputError("The capture is over the limit of 1 GB.")
        Chunk.objects.create(
            capture=capture,
            number=number,
            end_byte=size_bytes,
            received_at=timezone.now(),
            data=data,
        )
    return _progress(capture, count + 1, size_bytes)


def chunks_from(capture: Capture, number: int) -> Iterator[Chunk]:
    """In order, a few at a time, with no query left open between them."""
    while True:
        batch = list(capture.chunks.filter(number__gte=number)[:_CHUNKS_A_QUERY])
        yield from batch
        if len(batch) < _CHUNKS_A_QUERY:
            return
        number = batch[-1].number + 1


def _position(capture: Capture) -> tuple[int, int]:
    last = capture.chunks.values_list("number", "end_byte").last()
    return (last[0] + 1, last[1]) if last else (capture.chunk_count, capture.size_bytes)


def _progress(capture: Capture, count: int, size_bytes: int) -> UploadProgress:
    return UploadProgress(
        next_chunk=count,
        received_bytes=size_bytes,
        stop_requested=capture.stop_requested or not capture.is_open,
        complete=capture.is_complete,
        page=capture.get_absolute_url(),
        title=f"{capture.session}, {capture.step}",
        problem=capture.problem,
    )

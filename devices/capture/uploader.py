"""Sends a growing journal in numbered chunks. The server says where to resume."""

import hashlib
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from common.errors import InputError

MAX_CHUNK_BYTES = 1 << 19
_SEND_EVERY_S = 0.1
_ASK_EVERY_S = 1.0
_RETRY_S = 1.0


class UnreachableError(Exception):
    """The server did not answer, or failed; the same request may be made again."""


@dataclass(frozen=True)
class UploadProgress:
    """What the server holds of a capture."""

    next_chunk: int
    received_bytes: int
    stop_requested: bool
    complete: bool
    page: str
    title: str = ""
    """Subject, session and step."""
    problem: str = ""
    """Why a complete capture has not become a recording."""


class Destination(Protocol):
    """Each call may be repeated. It raises UnreachableError, or InputError for a refusal."""

    def open(self) -> UploadProgress: ...

    def send(self, number: int, data: bytes) -> UploadProgress: ...

    def finish(self, sha256: str) -> UploadProgress: ...


class Uploader:
    def __init__(
        self,
        journal: Path,
        destination: Destination,
        report: Callable[[str], None] = lambda message: None,
    ) -> None:
        self._journal, self._destination, self._report = journal, destination, report
        self._progress: UploadProgress | None = None
        self._answered = 0.0
        self._reachable = True

    def follow(self, stop: threading.Event, done: threading.Event) -> None:
        """Send what is written until `done`, and set `stop` when someone asks for it on the page.

        A refusal ends the sending but not the recording; `finish` meets it again, and raises it.
        """
        while not done.is_set():
            try:
                behind = self._step()
            except UnreachableError as error:
                self._lost(error)
                done.wait(_RETRY_S)
                continue
            except InputError as error:
                self._report(f"{error}. Recording to disk goes on.")
                return
            if self._progress and self._progress.stop_requested:
                stop.set()
            done.wait(0 if behind else _SEND_EVERY_S)

    def finish(self, patience_s: float) -> UploadProgress:
        """Send the rest and close the capture. Gives up after this long with no answer."""
        self._progress = None
        began = time.monotonic()
        with self._journal.open("rb") as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
        while True:
            before = self._progress
            try:
                if not self._step() and self._is_level():
                    return self._destination.finish(sha256)
                if before:
                    began = time.monotonic()
            except UnreachableError as error:
                self._lost(error)
                if time.monotonic() - began >= patience_s:
                    raise
                time.sleep(_RETRY_S)

    def _is_level(self) -> bool:
        assert self._progress
        return self._progress.received_bytes >= self._journal.stat().st_size

    def _step(self) -> bool:
        """Make at most one request; true if there is more to send at once."""
        if self._progress is None:
            self._note(self._destination.open())
            return True
        with self._journal.open("rb") as file:
            file.seek(self._progress.received_bytes)
            data = file.read(MAX_CHUNK_BYTES)
        if data:
            self._note(self._destination.send(self._progress.next_chunk, data))
        elif time.monotonic() - self._answered > _ASK_EVERY_S:
            self._note(self._destination.open())
        return len(data) == MAX_CHUNK_BYTES

    def _note(self, progress: UploadProgress) -> None:
        if not self._reachable:
            self._report("The server is back; the upload resumes.")
        self._progress, self._answered, self._reachable = progress, time.monotonic(), True

    def _lost(self, error: UnreachableError) -> None:
        if self._reachable:
            self._report(f"{error}. What is received stays on disk.")
        self._progress, self._reachable = None, False

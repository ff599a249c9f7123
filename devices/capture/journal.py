"""The journal: every byte as it was received, appended to one file before anything else sees it.

After the magic line come records: a kind, the payload's length, milliseconds since the start, the
payload, and a CRC-32 of all four. A record torn by a crash is simply the end of the file.
"""

import json
import math
import os
import struct
import sys
import time
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO, Self

from common.errors import InputError
from devices.wire.codecs import make_decoder
from devices.wire.loader import profile_to_dict, stored_profile
from devices.wire.profile import Profile
from devices.wire.stream import Block, Health

SUFFIX = ".pgcap"
MAGIC = b"Pulsegrade capture 1\n"
HEADER, DATA, PAUSE, WARNING, END = b"H", b"D", b"P", b"W", b"E"
_PREFIX = struct.Struct("<cII")
_PAUSE_MS = struct.Struct("<I")
_CRC_BYTES = 4
_MAX_PAYLOAD_BYTES = 1 << 22
_SYNC_EVERY_S = 1.0
_PIECE_BYTES = 1 << 16


@dataclass(frozen=True)
class Header:
    profile: Profile
    started_at: datetime
    seconds: float | None = None
    """Samples after this are left out of the recording."""
    simulated: bool = False
    upload: Mapping[str, Any] = field(default_factory=dict)
    """Where the journal is to be sent. It never holds the token."""

    def to_bytes(self) -> bytes:
        plain = {
            "profile": profile_to_dict(self.profile),
            "started_at": self.started_at.isoformat(),
        }
        return json.dumps(vars(self) | plain).encode()

    @classmethod
    def from_bytes(cls, payload: bytes) -> Self:
        try:
            data = json.loads(payload)
            seconds, started_at = data["seconds"], datetime.fromisoformat(data["started_at"])
            if seconds is not None and not 0 < seconds < math.inf:
                raise ValueError(f"seconds is {seconds}")
            return cls(
                stored_profile(data["profile"]),
                started_at if started_at.tzinfo else started_at.astimezone(),
                seconds,
                bool(data["simulated"]),
                dict(data["upload"]),
            )
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"the capture's header is unreadable: {error}") from error


@dataclass(frozen=True)
class JournalRecord:
    kind: bytes
    elapsed_ms: int
    payload: bytes

    def to_bytes(self) -> bytes:
        body = _PREFIX.pack(self.kind, len(self.payload), self.elapsed_ms) + self.payload
        return body + zlib.crc32(body).to_bytes(_CRC_BYTES, "little")


class RecordParser:
    """Takes a journal in pieces of any size, and stops for good at a damaged record."""

    def __init__(self) -> None:
        self.intact_bytes = 0
        self.damaged = False
        self._buffer = bytearray()

    def feed(self, data: bytes) -> Iterator[JournalRecord]:
        if self.damaged:
            return
        buffer = self._buffer
        buffer += data
        if not self.intact_bytes:
            if not MAGIC.startswith(buffer[: len(MAGIC)]):
                raise InputError("this is not a journal written by pulsegrade capture")
            if len(buffer) < len(MAGIC):
                return
            self._consume(len(MAGIC))
        while len(buffer) >= _PREFIX.size:
            kind, length, elapsed_ms = _PREFIX.unpack_from(buffer)
            end = _PREFIX.size + length
            self.damaged = length > _MAX_PAYLOAD_BYTES
            if self.damaged or len(buffer) < end + _CRC_BYTES:
                return
            record = JournalRecord(kind, elapsed_ms, bytes(buffer[_PREFIX.size : end]))
            self.damaged = not buffer.startswith(record.to_bytes())
            if self.damaged:
                return
            self._consume(end + _CRC_BYTES)
            yield record

    def _consume(self, count: int) -> None:
        del self._buffer[:count]
        self.intact_bytes += count


class JournalDecoder:
    """From a journal's bytes to blocks of samples. The live page and the file both use it."""

    def __init__(self) -> None:
        self.header: Header | None = None
        self.ended = False
        self.elapsed_s = 0.0
        self.parser = RecordParser()

    @property
    def health(self) -> Health:
        return self._decoder.health if self.header else Health()

    @property
    def end_tick(self) -> int:
        return self._decoder.end_tick if self.header else 0

    def feed(self, data: bytes) -> list[Block]:
        blocks: list[Block] = []
        pending = bytearray()  # decoded together, which is faster than record by record
        for record in self.parser.feed(data):
            if self.header is None:
                self.header = Header.from_bytes(record.payload)
                self._decoder = make_decoder(self.header.profile)
                self.health.simulated = self.header.simulated
            elif record.kind == DATA:
                pending += record.payload
                self.elapsed_s = record.elapsed_ms / 1000
            elif record.kind == PAUSE:
                blocks += self._decoder.feed(bytes(pending))
                pending.clear()
                self._decoder.interrupt(int.from_bytes(record.payload[:4], "little") / 1000)
            elif record.kind == WARNING:
                self.health.note(record.payload[:200].decode(errors="replace"))
            elif record.kind == END:
                self.ended = True
        return blocks + self._decoder.feed(bytes(pending)) if pending else blocks

    def read(self, path: Path) -> Iterator[Block]:
        for piece in _pieces(path):
            yield from self.feed(piece)


def read_header(path: Path) -> Header:
    parser = RecordParser()
    try:
        for piece in _pieces(path):
            for record in parser.feed(piece):
                return Header.from_bytes(record.payload)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error
    raise InputError(f"{path.name}: the journal ends before its header does")


def _pieces(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while piece := file.read(_PIECE_BYTES):
            yield piece


class JournalBusyError(InputError):
    pass


class Journal:
    """The writer. It holds a lock, so that a running capture is never taken for a crashed one."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path = path
        self._file = file
        self._started = self._synced = time.monotonic()
        try:
            _lock(file)
        except (BlockingIOError, PermissionError) as error:
            file.close()
            raise JournalBusyError(f"{path} belongs to a capture that is running") from error

    @classmethod
    def claim(cls, path: Path) -> Self:
        """Hold the journal of a process that is gone. It stays as that process left it."""
        return cls(path, path.open("rb"))

    @classmethod
    def create(cls, path: Path, header: Header) -> Self:
        journal = cls(path, path.open("xb"))
        journal._file.write(MAGIC)
        journal._append(HEADER, header.to_bytes())
        return journal

    def data(self, received: bytes) -> None:
        self._append(DATA, received)

    def pause(self, pause_s: float) -> None:
        self._append(PAUSE, _PAUSE_MS.pack(round(1000 * pause_s)))

    def warning(self, text: str) -> None:
        self._append(WARNING, text.encode())

    def end(self) -> None:
        self._append(END, b"")

    def discard(self) -> None:
        self._file.close()
        self.path.unlink()

    def _append(self, kind: bytes, payload: bytes) -> None:
        now = time.monotonic()
        self._file.write(
            JournalRecord(kind, round(1000 * (now - self._started)), payload).to_bytes()
        )
        self._file.flush()
        if kind != DATA or now > self._synced + _SYNC_EVERY_S:
            os.fsync(self._file.fileno())
            self._synced = now

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()


def _lock(file: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        file.seek(2**31 - 2)  # a locked byte cannot be read there, so take one far past the end
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        file.seek(0)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)

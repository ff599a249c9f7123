"""Fixed binary frames, of which the published four-site payload is the barest case."""

import binascii
from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import Literal

import numpy as np

from devices.wire.profile import CHECKSUM_BYTES, Floats, Profile
from devices.wire.stream import Block, Decoder
from devices.wire.words import Payload

NO_COUNTER_NOTE = "this format has no counter, so lost samples cannot all be revealed"
NO_CHECKSUM_NOTE = "this format has no checksum, so corrupted samples cannot all be revealed"
REALIGNED_NOTE = "after garbage, the order of the channels was inferred from the signals' levels"
WEAK_CHECKSUM_NOTE = "frames were damaged, and an 8-bit checksum misses one such frame in 256"


class FixedFrame:
    """The geometry of a frame, and its encoder."""

    def __init__(self, profile: Profile) -> None:
        assert profile.fixed
        self.layout = profile.fixed
        big_endian = self.layout.byte_order == "big"
        self.order: Literal["big", "little"] = "big" if big_endian else "little"
        self.sync = bytes.fromhex(self.layout.sync)
        self.payload = Payload(
            profile.channels, self.layout.ticks_per_frame, interleaved=True, big_endian=big_endian
        )
        self.payload_start = len(self.sync) + self.layout.counter_bytes
        self.payload_end = self.payload_start + self.payload.size
        self.size = self.payload_end + CHECKSUM_BYTES[self.layout.checksum]
        self.counter_modulus = 1 << 8 * self.layout.counter_bytes

    def checksum(self, body: bytes | bytearray) -> bytes:
        match self.layout.checksum:
            case "sum8":
                return bytes([sum(body) & 0xFF])
            case "xor8":
                return bytes([reduce(xor, body)])
            case "crc16":
                return binascii.crc_hqx(body, 0xFFFF).to_bytes(2, self.order)
        return b""

    def samples(self, tick: int, codes: Sequence[Floats]) -> bytes:
        counter = tick // self.layout.ticks_per_frame % self.counter_modulus
        body = counter.to_bytes(self.layout.counter_bytes, self.order) + self.payload.pack(codes)
        return self.sync + body + self.checksum(body)


class FixedDecoder(Decoder):
    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._frame = FixedFrame(profile)
        self._layout = self._frame.layout
        self._skipped = 0  # bytes since the last good frame
        self._counter: int | None = None
        self._levels: Floats | None = None
        self._tick_bytes = self._frame.payload.size // self._layout.ticks_per_frame
        if not self._layout.counter_bytes:
            self.health.note(NO_COUNTER_NOTE)
        if self._layout.checksum == "none":
            self.health.note(NO_CHECKSUM_NOTE)

    def feed(self, data: bytes) -> list[Block]:
        self._buffer += data
        blocks = []
        position = 0
        while len(self._buffer) - position >= self._frame.size:
            rows = self._read(position)
            skip = int(rows is None)
            if rows is not None and self._skipped and self._layout.is_bare:
                if len(self._buffer) - position < self._frame.size + self._tick_bytes:
                    break
                skip, rows = self._realign(position)
            position += skip
            self._skipped += skip
            self.health.skipped_bytes += skip
            if rows is not None:
                blocks.append(self._accept(position, rows))
                position += self._frame.size
        del self._buffer[:position]
        return blocks

    def _read(self, start: int) -> Floats | None:
        """The codes of the frame that starts here, if it passes every check that it has."""
        frame, buffer = self._frame, self._buffer
        if not buffer.startswith(frame.sync, start):
            return None
        end = start + frame.payload_end
        if not buffer.startswith(frame.checksum(buffer[start + len(frame.sync) : end]), end):
            return None
        rows = frame.payload.unpack(buffer[start + frame.payload_start : end])
        return rows if frame.payload.in_range(rows) else None

    def _realign(self, start: int) -> tuple[int, Floats]:
        """Words can be in range yet in the wrong channels: take the shift that fits best.

        The best shift continues the levels of the last frame. Where the levels do not tell,
        the old rhythm of the bytes is kept.
        """
        candidates = [
            (shift, rows)
            for shift in range(self._tick_bytes)
            if (rows := self._read(start + shift)) is not None
        ]

        def misfit(candidate: tuple[int, Floats]) -> tuple[float, bool]:
            shift, rows = candidate
            shifted = bool((self._skipped + shift) % self._tick_bytes)
            if self._levels is None:
                return 0.0, bool(shift)
            distance = float(np.abs(self._channel_levels(rows) - self._levels).sum())
            return distance * (2 if shifted else 1), shifted

        self.health.note(
            REALIGNED_NOTE
            if self._levels is not None
            else "the stream began inside a frame, so the order of the channels is uncertain"
        )
        return min(candidates, key=misfit)

    def _channel_levels(self, rows: Floats) -> Floats:
        return rows.reshape(len(self.profile.channels), -1).mean(axis=1)

    def _accept(self, start: int, rows: Floats) -> Block:
        frame, ticks = self._frame, self._layout.ticks_per_frame
        missing = -(-self._skipped // frame.size)
        if self._layout.counter_bytes:
            field = self._buffer[start + len(frame.sync) : start + frame.payload_start]
            counter, previous = int.from_bytes(field, frame.order), self._counter
            missing = 0 if previous is None else (counter - previous - 1) % frame.counter_modulus
            self._counter = counter
        if self._skipped and self.end_tick and CHECKSUM_BYTES[self._layout.checksum] == 1:
            self.health.note(WEAK_CHECKSUM_NOTE)
        self._advance(missing * ticks if self._pause_s is None else None)
        self._skipped = 0
        if self._layout.is_bare:
            self._levels = self._channel_levels(rows)
        self.health.frames += 1
        self.end_tick += ticks
        return Block(self.end_tick - ticks, ticks, frame.payload.split(rows))

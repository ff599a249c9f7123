"""Pulsegrade's own framing, version 1; docs/reference/wire-formats.md specifies it."""

import struct
import zlib
from collections.abc import Sequence
from enum import IntEnum, IntFlag

import numpy as np

from devices.wire.loader import MAX_FRAME_BYTES
from devices.wire.profile import Floats, Profile
from devices.wire.stream import Block, Decoder
from devices.wire.words import Payload

SYNC = b"\xa5\x5a"
VERSION = 1
HEADER = struct.Struct("<2sBBBBHIH")  # sync, version, profile, kind, flags, sequence, tick, length
STATUS = struct.Struct("<HHI")  # battery in mV, lead-off bits, overruns
CRC_BYTES = 4
COMMAND_BYTES = 4
TICK_MODULUS = 1 << 32
SEQUENCE_MODULUS = 1 << 16
PAUSE_TOLERANCE_S = 2.0


class PacketKind(IntEnum):
    SAMPLES = 1
    STATUS = 2
    IDENTITY = 3


class Flag(IntFlag):
    BATTERY_LOW = 1
    SAWTOOTH = 2
    SIMULATED = 4


class DeviceCommand(IntEnum):
    START = 0x10
    STOP = 0x11
    RESET = 0x12
    IDENTIFY = 0x13
    SAWTOOTH = 0x14


def encode_command(command: DeviceCommand) -> bytes:
    return SYNC + bytes([command, command ^ 0xFF])


def take_commands(buffer: bytearray) -> list[DeviceCommand]:
    """Remove the commands from what a device has received, leaving at most an unfinished one."""
    known = {encode_command(command): command for command in DeviceCommand}
    starts = range(len(buffer) - COMMAND_BYTES + 1)
    windows = [bytes(buffer[start : start + COMMAND_BYTES]) for start in starts]
    del buffer[: len(starts)]
    return [known[window] for window in windows if window in known]


def sawtooth_codes(profile: Profile, tick: int) -> list[Floats]:
    """The test pattern of the frame that starts at this tick."""
    codes = []
    for index, channel in enumerate(profile.channels):
        bits = channel.resolution_bits
        numbers = tick // channel.every + np.arange(profile.ticks_per_frame // channel.every)
        ramp = (numbers + 32 * index) * ((1 << max(bits - 8, 0)) + 1) % (1 << bits)
        lowest = 0 if channel.word == "f32" else channel.code_range[0]
        codes.append((ramp + lowest).astype(np.float32 if channel.word == "f32" else np.float64))
    return [ramp.astype(np.float64) for ramp in codes]


def _payload(profile: Profile) -> Payload:
    return Payload(profile.channels, profile.ticks_per_frame, interleaved=False, big_endian=False)


class FramedEncoder:
    """The device's side. Every frame that it returns takes the next sequence number."""

    def __init__(self, profile: Profile, flags: int = 0) -> None:
        assert profile.framed
        self.flags = flags
        self.sequence = 0
        self._id = profile.framed.id
        self._payload = _payload(profile)

    def samples(self, tick: int, codes: Sequence[Floats]) -> bytes:
        return self._frame(PacketKind.SAMPLES, tick, self._payload.pack(codes))

    def status(self, tick: int, battery_mv: int = 0, lead_off: int = 0, overruns: int = 0) -> bytes:
        return self._frame(PacketKind.STATUS, tick, STATUS.pack(battery_mv, lead_off, overruns))

    def identity(self, tick: int, text: str) -> bytes:
        return self._frame(PacketKind.IDENTITY, tick, text.encode("ascii")[:64])

    def _frame(self, kind: PacketKind, tick: int, payload: bytes) -> bytes:
        fields = (self._id, kind, self.flags, self.sequence, tick % TICK_MODULUS, len(payload))
        body = HEADER.pack(SYNC, VERSION, *fields) + payload
        self.sequence = (self.sequence + 1) % SEQUENCE_MODULUS
        return body + zlib.crc32(body[len(SYNC) :]).to_bytes(CRC_BYTES, "little")


class FramedDecoder(Decoder):
    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        assert profile.framed
        self._id = profile.framed.id
        self._ticks = profile.ticks_per_frame
        self._payload = _payload(profile)
        self._last: tuple[int, int] | None = None  # sequence and tick of the last samples
        self._runs: list[tuple[int, bytearray]] = []

    def feed(self, data: bytes) -> list[Block]:
        buffer = self._buffer
        buffer += data
        position = used = 0
        while (start := buffer.find(SYNC, position)) >= 0:
            position = start
            if len(buffer) < start + HEADER.size:
                break
            header = HEADER.unpack_from(buffer, start)
            end = start + HEADER.size + header[-1]
            if header[-1] <= MAX_FRAME_BYTES:
                if len(buffer) < end + CRC_BYTES:
                    break
                crc = int.from_bytes(buffer[end : end + CRC_BYTES], "little")
                if zlib.crc32(buffer[start + len(SYNC) : end]) == crc:
                    self._accept(header[1:-1], buffer[start + HEADER.size : end])
                    position = end + CRC_BYTES
                    used += position - start
                    continue
            position += 1
        else:
            position = max(position, len(buffer) - buffer.endswith(SYNC[:1]))
        self.health.skipped_bytes += position - used
        del buffer[:position]
        runs, self._runs = self._runs, []
        return [self._block(start_tick, payloads) for start_tick, payloads in runs]

    def _block(self, start_tick: int, payloads: bytearray) -> Block:
        rows = self._payload.unpack(payloads)
        return Block(start_tick, len(rows) * self._ticks, self._payload.split(rows))

    def _accept(self, header: tuple[int, ...], payload: bytearray) -> None:
        version, profile_id, kind, flags, sequence, tick = header
        health = self.health
        misfit = kind == PacketKind.SAMPLES and len(payload) != self._payload.size
        if version != VERSION or profile_id != self._id or misfit:
            health.foreign = (
                f"the device sends version {version}, profile {profile_id}, {len(payload)} bytes; "
                f"{self.profile.name} is version {VERSION}, profile {self._id}, "
                f"{self._payload.size} bytes"
            )
            return
        health.battery_low = bool(flags & Flag.BATTERY_LOW.value)
        health.simulated |= bool(flags & Flag.SIMULATED.value)
        if kind == PacketKind.SAMPLES and (sequence, tick) != self._last:
            self._advance(self._missing_ticks(tick))
            self._last = (sequence, tick)
            self._keep(tick, payload, sawtooth=bool(flags & Flag.SAWTOOTH.value))
        elif kind == PacketKind.STATUS and len(payload) >= STATUS.size:
            battery_mv, health.lead_off, health.overruns = STATUS.unpack_from(payload)
            health.battery_mv = battery_mv or None
        elif kind == PacketKind.IDENTITY:
            health.identity = "".join(chr(byte) for byte in payload[:64] if 32 <= byte < 127)

    def _missing_ticks(self, tick: int) -> int | None:
        if self._last is None:
            return 0
        missing = (tick - self._last[1] - self._ticks) % TICK_MODULUS
        if missing % self.profile.cycle_ticks:
            return None
        # After a pause, a counter that disagrees with the clock belongs to a restarted device.
        pause_s = self._pause_s
        if pause_s is not None and missing / self.profile.rate_hz < pause_s - PAUSE_TOLERANCE_S:
            return None
        return missing

    def _keep(self, tick: int, payload: bytearray, *, sawtooth: bool) -> None:
        self.health.frames += 1
        if sawtooth:
            # The pattern is checked and left out, so that it is never analysed as a signal.
            expected = np.concatenate(sawtooth_codes(self.profile, tick))
            self.health.sawtooth_frames += 1
            self.health.sawtooth_errors += int((self._payload.unpack(payload) != expected).sum())
        elif self._runs and self._run_end_tick() == self.end_tick:
            self._runs[-1][1].extend(payload)
        else:
            self._runs.append((self.end_tick, payload))
        self.end_tick += self._ticks

    def _run_end_tick(self) -> int:
        start_tick, payloads = self._runs[-1]
        return start_tick + len(payloads) // self._payload.size * self._ticks

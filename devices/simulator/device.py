"""A simulated device: it obeys commands and yields the bytes of its profile's format."""

import numpy as np

from common.errors import InputError
from devices.simulator.sources import BATTERY_V, Source
from devices.wire.codecs import command_bytes, make_encoder
from devices.wire.framed import DeviceCommand, Flag, FramedEncoder, sawtooth_codes, take_commands
from devices.wire.profile import Floats, Profile

_BATCH_S = 0.25


class SimulatedDevice:
    def __init__(
        self, profile: Profile, source: Source, *, drop_rate: float = 0.0, seed: int = 0
    ) -> None:
        """`drop_rate` is the chance that the link loses each frame."""
        if not 0 <= drop_rate < 1:
            raise InputError(f"the drop rate is {drop_rate:g}; it must be from 0 to under 1")
        self.profile = profile
        self.running = False
        self.tick = 0
        self.overruns = 0
        self._source = source
        self._drop_rate = drop_rate
        self._random = np.random.default_rng(seed)
        self._encoder = make_encoder(profile)
        self._framed = self._encoder if isinstance(self._encoder, FramedEncoder) else None
        self._sawtooth = False
        self._received = bytearray()
        self._frame_ticks = profile.ticks_per_frame
        self._batch_frames = max(1, round(_BATCH_S * profile.rate_hz / self._frame_ticks))
        self._batch: tuple[int, list[Floats]] = (0, self._read_batch(0))

    def receive(self, data: bytes) -> bytes:
        """Take bytes from the host, and return any reply."""
        if self._framed:
            self._received += data
            return b"".join(map(self.obey, take_commands(self._received)))
        for command in (DeviceCommand.START, DeviceCommand.STOP):
            if (line := command_bytes(self.profile, command)) and line in data:
                self.obey(command)
        return b""

    def obey(self, command: DeviceCommand) -> bytes:
        if command in (DeviceCommand.START, DeviceCommand.SAWTOOTH):
            self.running, self._sawtooth = True, command == DeviceCommand.SAWTOOTH
        elif command in (DeviceCommand.STOP, DeviceCommand.RESET):
            self.running, self._sawtooth, self.tick = False, False, 0
        if not self._framed:
            return b""
        self._framed.flags = Flag.SIMULATED | (Flag.SAWTOOTH if self._sawtooth else 0)
        if command == DeviceCommand.RESET:
            self._framed.sequence = self.overruns = 0
        if command == DeviceCommand.IDENTIFY:
            return self._framed.identity(self.tick, "Pulsegrade simulator") + self._status()
        return b""

    def run_until(self, elapsed_s: float) -> bytes:
        """The frames that are complete this long after the start."""
        frames = []
        rate_hz = self.profile.rate_hz
        while self.running and self.tick + self._frame_ticks <= elapsed_s * rate_hz:
            frames.append(self._next_frame())
            self.tick += self._frame_ticks
            if self.tick % rate_hz < self._frame_ticks:
                frames.append(self._status())
        return b"".join(frames)

    def _status(self) -> bytes:
        if not self._framed:
            return b""
        return self._framed.status(self.tick, round(1000 * BATTERY_V), overruns=self.overruns)

    def _next_frame(self) -> bytes:
        codes = sawtooth_codes(self.profile, self.tick) if self._sawtooth else self._frame_codes()
        if any(np.isnan(channel).any() for channel in codes):
            return b""  # a gap in a replayed recording
        frame = self._encoder.samples(self.tick, codes)
        return b"" if self._random.random() < self._drop_rate else frame

    def _frame_codes(self) -> list[Floats]:
        batch, frame = divmod(self.tick // self._frame_ticks, self._batch_frames)
        if self._batch[0] != batch:
            self._batch = (batch, self._read_batch(batch))
        return [rows[frame] for rows in self._batch[1]]

    def _read_batch(self, batch: int) -> list[Floats]:
        ticks = self._batch_frames * self._frame_ticks
        return [
            codes.reshape(self._batch_frames, -1) for codes in self._source(batch * ticks, ticks)
        ]

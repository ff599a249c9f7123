"""Plays a simulated device in real time, inside this process."""

import time

from devices.simulator.device import SimulatedDevice
from devices.wire.framed import DeviceCommand
from devices.wire.links import READ_TIMEOUT_S

_SETTLE_S = 0.25


class SimulatedLink:
    """A `Link` to a device that starts by itself, for formats that have no start command."""

    is_simulated = True

    def __init__(self, device: SimulatedDevice, speed: float = 1.0) -> None:
        self._device, self._speed = device, speed
        self._opened = self._started = time.monotonic()
        self._commanded = False
        self._reply = b""

    def due(self) -> bytes:
        now = time.monotonic()
        if not self._device.running:
            self._started = now
            if not self._commanded and now > self._opened + _SETTLE_S:
                self._device.obey(DeviceCommand.START)
        reply, self._reply = self._reply, b""
        return reply + self._device.run_until((now - self._started) * self._speed)

    def read(self) -> bytes:
        time.sleep(READ_TIMEOUT_S)
        return self.due()

    def write(self, data: bytes) -> None:
        was_running = self._device.running
        self._reply += self._device.receive(data)
        self._commanded |= was_running or self._device.running
        if not was_running:
            self._started = time.monotonic()

    def close(self) -> None:
        self._device.obey(DeviceCommand.RESET)

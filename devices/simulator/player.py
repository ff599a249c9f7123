"""Plays a simulated device in real time: on a pseudo-terminal, or inside this process."""

import contextlib
import os
import select
import sys
import threading
import time

from common.errors import InputError
from devices.simulator.device import SimulatedDevice
from devices.wire.framed import DeviceCommand
from devices.wire.links import READ_TIMEOUT_S, SIMULATOR_WINDOW_SIZE

_STEP_S = 0.01
_SETTLE_S = 0.25
_MAX_UNSENT_BYTES = 1 << 18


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


class Terminal:
    """A pseudo-terminal. The device plays, from its beginning, while a program has it open."""

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise InputError("Windows has no pseudo-terminals; use the simulator in the demo")
        import termios
        import tty

        self._master, slave = os.openpty()
        tty.setraw(slave)
        termios.tcsetwinsize(slave, SIMULATOR_WINDOW_SIZE)
        self.port = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(self._master, False)

    def close(self) -> None:
        os.close(self._master)

    def play(self, device: SimulatedDevice, stop: threading.Event, speed: float = 1.0) -> None:
        link: SimulatedLink | None = None
        unsent = b""
        while not stop.wait(_STEP_S):
            received = self._receive()
            if received is None:
                if link:
                    link.close()
                link, unsent = None, b""
                continue
            link = link or SimulatedLink(device, speed)
            if received:
                link.write(received)
            due = link.due()
            if len(unsent) < _MAX_UNSENT_BYTES:
                unsent += due
            elif due:
                device.overruns += 1
            with contextlib.suppress(OSError):  # full, or closed just now
                while unsent:
                    unsent = unsent[os.write(self._master, unsent) :]

    def _receive(self) -> bytes | None:
        """None while nobody has the port open."""
        if not select.select([self._master], [], [], 0)[0]:
            return b""
        try:
            return os.read(self._master, 4096) or None
        except BlockingIOError:
            return b""
        except OSError:
            return None

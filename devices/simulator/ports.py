"""Where another program finds a simulated device: a pseudo-terminal, or a port on loopback."""

import contextlib
import os
import select
import socket
import sys
import threading
from abc import ABC, abstractmethod

from common.errors import InputError
from devices.simulator.device import SimulatedDevice
from devices.simulator.player import SimulatedLink
from devices.wire.links import SIMULATOR_PREFIX, SIMULATOR_WINDOW_SIZE

_STEP_S = 0.01
_MAX_UNSENT_BYTES = 1 << 18


class SimulatedPort(ABC):
    """The device plays, from its beginning, while a program has the port open."""

    port: str

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _receive(self) -> bytes | None:
        """None while nobody has the port open."""

    @abstractmethod
    def _send(self, data: bytes) -> int: ...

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
                    unsent = unsent[self._send(unsent) :]


class Terminal(SimulatedPort):
    """A pseudo-terminal, which any program can open as a serial port."""

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise InputError("Windows has no pseudo-terminals; use a port on loopback")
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

    def _send(self, data: bytes) -> int:
        return os.write(self._master, data)

    def _receive(self) -> bytes | None:
        if not select.select([self._master], [], [], 0)[0]:
            return b""
        try:
            return os.read(self._master, 4096) or None
        except BlockingIOError:
            return b""
        except OSError:
            return None


class LoopbackPort(SimulatedPort):
    """A TCP port on this computer, for one program at a time. It works on every system."""

    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self._client: socket.socket | None = None
        self.port = f"{SIMULATOR_PREFIX}{self._listener.getsockname()[1]}"

    def close(self) -> None:
        self._hang_up()
        self._listener.close()

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    def _send(self, data: bytes) -> int:
        assert self._client
        return self._client.send(data)

    def _receive(self) -> bytes | None:
        try:
            if self._client is None:
                self._client = self._listener.accept()[0]
                self._client.setblocking(False)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if received := self._client.recv(4096):
                return received
        except BlockingIOError:
            return b"" if self._client else None
        except OSError:
            pass
        self._hang_up()
        return None

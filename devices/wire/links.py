"""Transports: a serial port, or the Nordic UART service over Bluetooth Low Energy."""

import os
import time
from typing import Protocol

import serial

from common.errors import InputError
from devices.wire._frame_start import SILENCE_S, find_frame_start
from devices.wire._timeouts import READ_TIMEOUT_S
from devices.wire.profile import Profile

BLE_PREFIX = "ble:"
SIMULATOR_PREFIX = "simulator:"
"""Followed by the number of a TCP port on loopback."""
SIMULATOR_WINDOW_SIZE = (0x5047, 0x5349)
"""How the simulator marks its terminal, since not every format can say that it is simulated."""
_MAX_BYTES_A_READ = 1 << 16
_WINDOWS_BUFFER_BYTES = 1 << 20
UNALIGNED_NOTE = (
    "no whole frame was found between two silences, so the order of the channels is uncertain"
)


class Link(Protocol):
    """`read` and `write` raise OSError once the device is gone."""

    is_simulated: bool

    def read(self) -> bytes:
        """Whatever arrives within about READ_TIMEOUT_S."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class SerialLink:
    def __init__(self, port: str, profile: Profile) -> None:
        try:
            self._port = _open(port, profile)
        except (OSError, ValueError) as error:
            raise InputError(_describe_failure(port, error)) from error
        self._early, self.warning = b"", ""
        self.is_simulated = port.startswith(SIMULATOR_PREFIX) or _is_simulators_terminal(self._port)
        try:
            if profile.wire == "fixed" and profile.fixed and profile.fixed.is_bare:
                self._early, is_aligned = find_frame_start(self._read_some, time.monotonic, profile)
                self.warning = "" if is_aligned else UNALIGNED_NOTE
            self._port.timeout = 0
        except OSError as error:
            self._port.close()
            raise InputError(_describe_failure(port, error)) from error

    def _read_some(self) -> bytes:
        return bytes(self._port.read(max(1, self._port.in_waiting)))

    def read(self) -> bytes:
        # A blocking read that fails would throw away the bytes that it had gathered.
        time.sleep(READ_TIMEOUT_S)
        data, self._early = self._early, b""
        try:
            while len(data) < _MAX_BYTES_A_READ and (piece := self._port.read(_MAX_BYTES_A_READ)):
                data += piece
        except OSError:
            if not data:
                raise
        return data

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()


def _open(port: str, profile: Profile) -> serial.Serial:
    options = {"baudrate": profile.baud, "timeout": SILENCE_S, "write_timeout": 1}
    if port.startswith(SIMULATOR_PREFIX):
        number = int(port.removeprefix(SIMULATOR_PREFIX))
        return serial.serial_for_url(f"socket://127.0.0.1:{number}", **options)
    opened = serial.Serial(port, exclusive=True, **options)
    # Only Windows has this. Its 4,096 bytes would overflow in a pause of a tenth of a second.
    if hasattr(opened, "set_buffer_size"):
        opened.set_buffer_size(rx_size=_WINDOWS_BUFFER_BYTES)
    return opened


def open_link(port: str, profile: Profile) -> Link:
    """Open a serial port by name, or a BLE device as ble:ADDRESS."""
    if not port.startswith(BLE_PREFIX):
        return SerialLink(port, profile)
    try:
        from devices.wire.ble import BleLink
    except ImportError as error:
        raise InputError("Bluetooth needs an extra: pip install 'pulsegrade[ble]'") from error
    return BleLink(port.removeprefix(BLE_PREFIX))


def local_ports() -> dict[str, str]:
    """This computer's serial ports, with their descriptions."""
    # It binds to system libraries as it loads, which must not stop the server from starting.
    from serial.tools import list_ports

    ports = sorted(list_ports.comports())
    return {port.device: "" if port.description == "n/a" else port.description for port in ports}


def _is_simulators_terminal(port: serial.Serial) -> bool:
    try:
        columns, rows = os.get_terminal_size(port.fileno())
    except OSError:
        return False
    return (rows, columns) == SIMULATOR_WINDOW_SIZE


def _describe_failure(port: str, error: Exception) -> str:
    number = getattr(error, "errno", None)
    reason = os.strerror(number) if number else str(error)
    if "lock" in str(error):
        reason = "another program is using it"
    return f"cannot open {port}: {reason}. Serial ports here: {', '.join(local_ports()) or 'none'}"

"""Reads a link into a journal, and reconnects when the cable is pulled."""

import contextlib
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from common.errors import InputError
from devices.capture.journal import Header, Journal
from devices.wire.codecs import command_bytes, make_decoder
from devices.wire.framed import DeviceCommand
from devices.wire.links import Link

PATIENCE_S = 10.0
_RETRY_S = 0.5
_SILENCE_S = 1.0
_LAST_WAIT_S = 3.0


class Recorder:
    """Runs until `stop` is set, or the header's seconds of signal are in."""

    def __init__(
        self,
        connect: Callable[[], Link],
        header: Header,
        *,
        sawtooth: bool = False,
        report: Callable[[str], None] = lambda message: None,
    ) -> None:
        profile = header.profile
        if sawtooth and profile.wire != "framed":
            raise InputError(f"{profile.name} speaks {profile.wire}, which has no link test")
        self.stop = threading.Event()
        self.decoder = make_decoder(profile)
        self._connect, self._report = connect, report
        self._start = DeviceCommand.SAWTOOTH if sawtooth else DeviceCommand.START
        self._silence_s = max(_SILENCE_S, 4 * profile.ticks_per_frame / profile.rate_hz)
        self._received_bytes = 0
        self._broken = False
        link = connect()
        self._link: Link | None = link
        self.header = replace(header, simulated=link.is_simulated)
        self._began = self._last_bytes = self._last_frame = time.monotonic()
        self._last_prompt = -_RETRY_S

    def run(self, journal: Journal, patience_s: float = PATIENCE_S) -> None:
        """Record, then end the journal. Refuses a device from which nothing can be decoded."""
        self._began = self._last_bytes = self._last_frame = time.monotonic()
        try:
            while not self.stop.is_set():
                if received := self._read():
                    self._store(journal, received)
                if self._is_done(patience_s):
                    break
        finally:
            self.close()
        journal.end()
        if not self.decoder.health.frames:
            raise InputError(self._diagnosis())

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._send(DeviceCommand.STOP)
        self._drop_link()

    def _is_done(self, patience_s: float) -> bool:
        now, seconds = time.monotonic(), self.header.seconds
        if not self.decoder.health.frames:
            return now - self._began > patience_s
        if seconds is None:
            return False
        overdue = now - self._began > seconds and now - self._last_frame > _LAST_WAIT_S
        return overdue or self.decoder.end_tick >= seconds * self.header.profile.rate_hz

    def _read(self) -> bytes:
        if self._link is None:
            self._reconnect()
            return b""
        try:
            received = self._link.read()
            self._prompt()
        except OSError:
            self._report("The device is gone; waiting for it to come back.")
            self._broken = True
            self._drop_link()
            return b""
        # Some links stay open when the cable is out; only a counter can tell that from a stall.
        if not received and self.header.profile.wire != "framed":
            self._broken |= time.monotonic() - self._last_bytes > self._silence_s
        return received

    def _prompt(self) -> None:
        """Repeat start while no frames arrive: the device may be booting, or have been reset."""
        now = time.monotonic()
        waiting = not self.decoder.health.frames or now - self._last_frame > self._silence_s
        if waiting and now - self._last_prompt > _RETRY_S:
            self._last_prompt = now
            with contextlib.suppress(OSError):  # the next read will find out
                self._send(DeviceCommand.IDENTIFY, self._start)

    def _send(self, *commands: DeviceCommand) -> None:
        data = b"".join(command_bytes(self.header.profile, command) for command in commands)
        if data and self._link:
            self._link.write(data)

    def _reconnect(self) -> None:
        if not self.stop.wait(_RETRY_S):
            with contextlib.suppress(InputError):
                self._link = self._connect()
                self._report("The device is back.")

    def _drop_link(self) -> None:
        link, self._link = self._link, None
        if link:
            with contextlib.suppress(OSError):
                link.close()

    def _store(self, journal: Journal, received: bytes) -> None:
        now, frames = time.monotonic(), self.decoder.health.frames
        if self._broken and self._received_bytes:
            journal.pause(now - self._last_bytes)
            self.decoder.interrupt(now - self._last_bytes)
        warning = getattr(self._link, "warning", "")
        if warning and warning not in self.decoder.health.notes:
            journal.warning(warning)
            self.decoder.health.note(warning)
        journal.data(received)
        self.decoder.feed(received)
        self._broken, self._last_bytes = False, now
        self._received_bytes += len(received)
        if self.decoder.health.frames > frames:
            self._last_frame = now

    def _diagnosis(self) -> str:
        profile = self.header.profile
        if not self._received_bytes:
            return "the device sent nothing; check the port, the cable, and that it is switched on"
        if self.decoder.health.foreign:
            return f"{self.decoder.health.foreign}; choose the profile that fits the device"
        return (
            f"{self._received_bytes} bytes arrived, but no frame of {profile.name}; "
            f"check the profile, and that the device sends at {profile.baud} baud"
        )

"""What all decoders share: one timeline for every channel, and an account of what was lost."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from devices.wire.profile import Floats, Profile

LONGEST_GAP_S = 600.0
"""A longer jump of a device's counter is taken for a restart, and a longer pause is shortened."""
UNKNOWN_GAP_S = 1.0
BREAK_NOTE = "the link or the device restarted; the length of the gap there is an estimate"


@dataclass(frozen=True, eq=False)
class Block:
    """Unbroken samples of every channel. Ticks that no block covers are a gap."""

    start_tick: int
    ticks: int
    codes: tuple[Floats, ...]

    @property
    def end_tick(self) -> int:
        return self.start_tick + self.ticks


@dataclass
class Health:
    """Running totals, and what the device last said of itself."""

    frames: int = 0
    lost_frames: int = 0
    skipped_bytes: int = 0
    overruns: int = 0
    battery_mv: int | None = None
    battery_low: bool = False
    lead_off: int = 0
    """Bit n is set while channel n has no contact."""
    simulated: bool = False
    identity: str = ""
    foreign: str = ""
    """Describes intact frames that belong to another profile or version."""
    sawtooth_frames: int = 0
    sawtooth_errors: int = 0
    notes: list[str] = field(default_factory=list)

    @property
    def link_test_passed(self) -> bool:
        return bool(self.sawtooth_frames) and not (self.sawtooth_errors or self.lost_frames)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


class Decoder(ABC):
    """Turns bytes, in pieces of any size, into blocks. Tick 0 is the first sample decoded."""

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.health = Health()
        self.end_tick = 0
        self._buffer = bytearray()
        self._pause_s: float | None = None

    @property
    def buffered_bytes(self) -> int:
        return len(self._buffer)

    @abstractmethod
    def feed(self, data: bytes) -> list[Block]: ...

    def interrupt(self, pause_s: float) -> None:
        """Say that the link was down for about this long before the next bytes."""
        self.health.skipped_bytes += len(self._buffer)
        self._buffer.clear()
        self._pause_s = (self._pause_s or 0.0) + pause_s

    def _advance(self, missing_ticks: int | None) -> None:
        """Leave the gap that precedes a frame; None when its length cannot be known."""
        pause_s, self._pause_s = self._pause_s, None
        if not self.end_tick:
            return
        if missing_ticks is None or missing_ticks > LONGEST_GAP_S * self.profile.rate_hz:
            frame = self.profile.ticks_per_frame
            gap_s = min(pause_s or UNKNOWN_GAP_S, LONGEST_GAP_S)
            missing_ticks = frame * max(1, round(gap_s * self.profile.rate_hz / frame))
            self.health.note(BREAK_NOTE)
        self.health.lost_frames += -(-missing_ticks // self.profile.ticks_per_frame)
        self.end_tick += missing_ticks

"""One channel of a recording."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError

Floats = NDArray[np.float64]

SENSORS = ("ecg", "microphone", "tonometer", "ppg", "graphene", "piezo", "cuff", "battery")


@dataclass(frozen=True, eq=False)
class Signal:
    """Evenly spaced samples from time zero. NaN marks a gap."""

    samples: Floats
    rate_hz: float
    name: str = ""
    unit: str = ""
    sensor: str = ""
    """One of `SENSORS`, or `status` for a counter or a constant; empty when unknown."""
    delay_s: float = 0.0
    """Methods subtract this from event times. It is the front end's delay, less `start_s`."""
    source: str = ""
    """The file that the channel came from, in a recording of several; empty otherwise."""
    clock: str = ""
    """Names a clock that this channel shares with other files; empty if its file has its own."""
    start_s: float = 0.0
    """How long after the recording's time zero the first sample was taken."""
    doubts: tuple[str, ...] = ()
    """What the reader could not settle about this channel, such as its rate or decimal mark."""

    def __post_init__(self) -> None:
        if not (math.isfinite(self.rate_hz) and self.rate_hz > 0):
            raise InputError(f"the sampling rate is {self.rate_hz} Hz; it must be above zero")
        samples = np.ascontiguousarray(self.samples, dtype=np.float64)
        if samples.ndim != 1:
            raise InputError(f"a signal has one dimension; found shape {samples.shape}")
        object.__setattr__(self, "samples", samples)

    @property
    def label(self) -> str:
        """The name, prefixed with `source:` in a recording of several files."""
        return f"{self.source}:{self.name}" if self.source else self.name

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz

    @property
    def timeline(self) -> str:
        """Times in two channels can be compared only if this is the same for both."""
        return self.clock or self.source

    @property
    def front_end_delay_s(self) -> float:
        return self.delay_s + self.start_s

    def with_front_end_delay(self, delay_s: float) -> "Signal":
        """Replace the front end's delay, and keep the channel's place in time."""
        return replace(self, delay_s=delay_s - self.start_s)


def clock_problem(*channels: Signal) -> str | None:
    """Why a time between these channels cannot be trusted, or None if they share a clock."""
    if len({channel.timeline for channel in channels}) <= 1:
        return None
    labels = " and ".join(channel.label for channel in channels)
    return (
        f"{labels} come from files with no common clock, so the time between them is unverified; "
        "if the files start at the same instant, state that they start together"
    )


def explain_unusable(reason: str, channels: Iterable[Signal]) -> str:
    """Where the reading of a file is doubtful, name the doubt in place of advice on sensors."""
    doubts = dict.fromkeys(doubt for channel in channels for doubt in channel.doubts)
    if not doubts:
        return reason
    finding = reason.partition(";")[0]
    return f"the file may have been misread ({'; '.join(doubts)}). As it was read, {finding}"

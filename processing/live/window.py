"""The latest seconds of a capture, in constant memory, and their outline for drawing."""

from dataclasses import dataclass

import numpy as np

from devices.wire.profile import Floats, Profile
from devices.wire.stream import Block
from processing.dsp.pwv_live import BUFFER_S
from processing.dsp.signals import Signal

SHOWN_S = 8.0
_BINS_A_SECOND = 150


@dataclass(frozen=True)
class Outline:
    """Two points a bin, its extremes in their order, so that no spike is thinned away."""

    first_bin: int
    bin_s: float
    points: dict[str, list[float | None]]


class Window:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.end_tick = 0
        cycle = profile.cycle_ticks
        self._bin_ticks = cycle * max(1, round(profile.rate_hz / _BINS_A_SECOND / cycle))
        self._ticks = self._bin_ticks * int(np.ceil(BUFFER_S * profile.rate_hz / self._bin_ticks))
        self._rings = [np.full(self._ticks // each.every, np.nan) for each in profile.channels]

    def add(self, block: Block) -> None:
        self.skip_to(block.start_tick)
        self._write(block.end_tick, block.codes)

    def skip_to(self, tick: int) -> None:
        """Leave a gap up to this tick."""
        if ticks := min(tick - self.end_tick, self._ticks):
            everys = [channel.every for channel in self.profile.channels]
            self._write(tick, tuple(np.full(ticks // every, np.nan) for every in everys))

    def _write(self, end_tick: int, codes: tuple[Floats, ...]) -> None:
        for channel, ring, new in zip(self.profile.channels, self._rings, codes, strict=True):
            end, kept = end_tick // channel.every, new[-len(ring) :]
            ring[np.arange(end - len(kept), end) % len(ring)] = kept
        self.end_tick = end_tick

    def _codes(self, start_tick: int, end_tick: int) -> list[Floats]:
        return [
            ring[np.arange(start_tick // channel.every, end_tick // channel.every) % len(ring)]
            for channel, ring in zip(self.profile.channels, self._rings, strict=True)
        ]

    def latest_codes(self, seconds: float) -> list[Floats]:
        cycle = self.profile.cycle_ticks
        ticks = min(cycle * round(seconds * self.profile.rate_hz / cycle), self._ticks)
        return self._codes(max(self.end_tick - ticks, 0), self.end_tick)

    def signals(self) -> list[Signal]:
        """A copy of the whole window; all channels start at the same instant."""
        pairs = zip(self.profile.channels, self.latest_codes(BUFFER_S), strict=True)
        return [
            Signal(
                channel.to_values(codes),
                self.profile.channel_rate_hz(channel),
                channel.name,
                channel.unit,
                channel.sensor,
                channel.delay_ms / 1000,
            )
            for channel, codes in pairs
        ]

    def outline(self, from_bin: int) -> Outline:
        """The whole bins from `from_bin` on, as far back as the page shows."""
        bin_s = self._bin_ticks / self.profile.rate_hz
        end_bin = self.end_tick // self._bin_ticks
        first_bin = min(max(from_bin, end_bin - int(SHOWN_S / bin_s), 0), end_bin)
        codes = self._codes(first_bin * self._bin_ticks, end_bin * self._bin_ticks)
        points = {
            channel.name: _extremes(channel.to_values(each), self._bin_ticks // channel.every)
            for channel, each in zip(self.profile.channels, codes, strict=True)
            if channel.sensor != "battery"
        }
        return Outline(first_bin, bin_s, points)


def _extremes(values: Floats, bin_samples: int) -> list[float | None]:
    bins = values.reshape(-1, bin_samples)
    places = np.sort(np.stack([bins.argmin(axis=1), bins.argmax(axis=1)], axis=1))
    points = np.take_along_axis(bins, places, axis=1).ravel().tolist()
    return [float(f"{point:.7g}") if point == point else None for point in points]

"""Text lines: an optional time, then one number a channel."""

import re
from collections.abc import Sequence

import numpy as np

from devices.wire.fixed import NO_CHECKSUM_NOTE, NO_COUNTER_NOTE
from devices.wire.profile import Floats, Profile
from devices.wire.stream import Block, Decoder

MAX_LINE_BYTES = 512
_MAX_JUMPS_IN_A_ROW = 20
_UNITS_PER_S = {"s": 1.0, "ms": 1e3, "us": 1e6}
_LINE_END = re.compile(rb"[\r\n]")
_SEPARATOR = re.compile(rb"\s*[,;]\s*|\s+")
_NUMBER = re.compile(rb"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?")


def _time_units_per_tick(profile: Profile) -> float | None:
    assert profile.text
    unit = profile.text.time_unit
    if unit == "none":
        return None
    return 1.0 if unit == "samples" else _UNITS_PER_S[unit] / profile.rate_hz


class TextEncoder:
    def __init__(self, profile: Profile) -> None:
        self._per_tick = _time_units_per_tick(profile)

    def samples(self, tick: int, codes: Sequence[Floats]) -> bytes:
        columns = list(codes)
        if self._per_tick:
            columns.insert(0, (tick + np.arange(len(codes[0]), dtype=np.float64)) * self._per_tick)
        lines = (",".join(f"{value:.12g}" for value in row) for row in zip(*columns, strict=True))
        return "".join(f"{line}\r\n" for line in lines).encode()


class TextDecoder(Decoder):
    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        assert profile.text
        self._per_tick = _time_units_per_tick(profile)
        # Whole milliseconds at 2500 Hz, say, advance by more than a tick without any loss.
        coarse = self._per_tick and profile.text.time_unit != "s" and self._per_tick % 1
        self._resolution = 1.0 if coarse else 0.0
        if self._per_tick and self._resolution > self._per_tick:
            self.health.note("the lines' times are too coarse to reveal every lost sample")
        self._ranges = [channel.code_range for channel in profile.channels]
        self._mid_line = True
        self._unreadable = self._jumps = 0
        self._time: float | None = None
        self._doubtful: list[float] | None = None
        self._runs: list[tuple[int, list[list[float]]]] = []
        self.health.note(NO_CHECKSUM_NOTE)
        if not self._per_tick:
            self.health.note(NO_COUNTER_NOTE)

    def interrupt(self, pause_s: float) -> None:
        super().interrupt(pause_s)
        self._mid_line = True
        self._time = self._doubtful = None

    def feed(self, data: bytes) -> list[Block]:
        *lines, rest = _LINE_END.split(bytes(self._buffer) + data)
        for line in lines:
            if self._mid_line:
                self._mid_line = False
            elif line.strip() or len(line) > MAX_LINE_BYTES:
                self._take(line)
        # One byte over the limit is enough to refuse the line when it ends.
        self._buffer[:] = rest[: MAX_LINE_BYTES + 1]
        runs, self._runs = self._runs, []
        return [Block(start, len(rows), tuple(np.array(rows).T)) for start, rows in runs]

    def _parse(self, line: bytes) -> list[float] | None:
        if len(line) > MAX_LINE_BYTES:
            return None
        if b";" in line:
            line = line.replace(b",", b".")
        cells = _SEPARATOR.split(line.strip().rstrip(b",; \t"))
        if not all(map(_NUMBER.fullmatch, cells)):
            return None
        wanted = len(self._ranges) + bool(self._per_tick)
        if len(cells) != wanted:
            self.health.foreign = f"a line holds {len(cells)} numbers; the profile has {wanted}"
            return None
        row = [float(cell) for cell in cells]
        limits = zip(row[-len(self._ranges) :], self._ranges, strict=True)
        return row if all(low <= code <= high for code, (low, high) in limits) else None

    def _take(self, line: bytes) -> None:
        row = self._parse(line)
        if row is None:
            self._unreadable += 1
            self.health.skipped_bytes += min(len(line), MAX_LINE_BYTES)
        elif not self._per_tick or self._time is None:
            self._keep(row, self._unreadable if self._pause_s is None else None)
        elif self._follows(self._time, row[0]):
            self._jumps = 0
            self._keep(row, self._unreadable if self._resolution >= self._per_tick else 0)
        else:
            self._jump(row, self._time, self._per_tick)

    def _jump(self, row: list[float], time: float, per_tick: float) -> None:
        """A damaged time would open a false gap, so a jump waits for a line that confirms it."""
        held, self._doubtful = self._doubtful, row
        if held is None:
            return
        follows = self._follows(held[0], row[0])
        if follows or time < held[0] < row[0]:
            missing = round((held[0] - time) / per_tick) - 1
            self._keep(held, missing if missing >= 0 else None)
            if follows:
                self._keep(row, 0)
            else:
                self._doubtful = row
        self._jumps = 0 if follows else self._jumps + 1
        if self._jumps == _MAX_JUMPS_IN_A_ROW:
            rate_hz = self.profile.rate_hz
            self.health.note(
                f"the lines' times do not advance at {rate_hz:g} Hz; check the profile"
            )

    def _follows(self, earlier: float, later: float) -> bool:
        assert self._per_tick
        return abs(later - earlier - self._per_tick) < max(self._per_tick / 2, self._resolution)

    def _keep(self, row: list[float], missing_ticks: int | None) -> None:
        self._advance(missing_ticks)
        self._time, self._doubtful, self._unreadable = row[0], None, 0
        if not self._runs or self._runs[-1][0] + len(self._runs[-1][1]) != self.end_tick:
            self._runs.append((self.end_tick, []))
        self._runs[-1][1].append(row[-len(self._ranges) :])
        self.health.frames += 1
        self.end_tick += 1

"""One pass over a journal: its length, its gaps, and the range of each channel."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devices.capture.journal import Header, JournalDecoder, read_header
from devices.wire.stream import Block, Health

_CLOCK_TOLERANCE = 0.05
_CLOCK_SLACK_S = 2.0


@dataclass(frozen=True)
class CodeRange:
    lowest: float = np.inf
    highest: float = -np.inf
    whole: bool = True
    """Every code is a whole number."""


@dataclass(frozen=True)
class Survey:
    header: Header
    health: Health
    ticks: int
    gaps: tuple[tuple[int, int], ...]
    """The first tick of each gap, and the first one after it."""
    ranges: tuple[CodeRange, ...]

    @property
    def duration_s(self) -> float:
        return self.ticks / self.header.profile.rate_hz


def kept_blocks(path: Path, decoder: JournalDecoder) -> Iterator[Block]:
    """The journal's blocks, cut off at the length that was asked for."""
    header = read_header(path)
    profile, cycle = header.profile, header.profile.cycle_ticks
    limit = header.seconds and cycle * int(np.ceil(header.seconds * profile.rate_hz / cycle - 1e-9))
    for block in decoder.read(path):
        if not limit or block.end_tick <= limit:
            yield block
        elif (ticks := int(limit) - block.start_tick) > 0:
            pairs = zip(profile.channels, block.codes, strict=True)
            codes = tuple(codes[: ticks // channel.every] for channel, codes in pairs)
            yield Block(block.start_tick, ticks, codes)


def survey_journal(path: Path) -> Survey:
    header, decoder = read_header(path), JournalDecoder()
    ranges = [CodeRange()] * len(header.profile.channels)
    gaps, ticks = [], 0
    for block in kept_blocks(path, decoder):
        if block.start_tick > ticks:
            gaps.append((ticks, block.start_tick))
        ticks = block.end_tick
        ranges = [
            CodeRange(
                min(seen.lowest, codes.min()),
                max(seen.highest, codes.max()),
                seen.whole and bool((codes == np.rint(codes)).all()),
            )
            for seen, codes in zip(ranges, block.codes, strict=True)
        ]
    _note_irregularities(header, decoder)
    return Survey(header, decoder.health, ticks, tuple(gaps), tuple(ranges))


def _note_irregularities(header: Header, decoder: JournalDecoder) -> None:
    health, profile = decoder.health, header.profile
    signal_s = decoder.end_tick / profile.rate_hz
    if decoder.parser.damaged:
        health.note(f"the journal is damaged after byte {decoder.parser.intact_bytes}")
    elif not decoder.ended:
        health.note("the capture was interrupted")
    if header.seconds and signal_s < header.seconds:
        health.note(f"ended after {signal_s:.1f} s of the {header.seconds:g} s asked for")
    if health.overruns:
        health.note(f"the device reported {health.overruns} overruns")
    if health.battery_low:
        health.note("the device reported a low battery")
    if health.sawtooth_frames:
        health.note("the device sent its test pattern, which is left out")
    # Without our framing's profile id, a wrong rate in the profile would scale every time.
    allowed_s = _CLOCK_SLACK_S + _CLOCK_TOLERANCE * signal_s
    if profile.wire != "framed" and abs(signal_s - decoder.elapsed_s) > allowed_s:
        health.note(
            f"{signal_s:.1f} s of signal at {profile.rate_hz:g} Hz arrived in "
            f"{decoder.elapsed_s:.1f} s; check the profile's rate"
        )

"""Writes a journal as EDF+ (16 bit) or BDF+ (24 bit), one data record at a time.

Libraries for these formats want whole signals in memory, which a capture of hours does not fit.
The layout is that of Kemp and Olivan 2003.
"""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np

from common.errors import InputError
from devices.capture.journal import JournalDecoder
from devices.capture.survey import CodeRange, Survey, kept_blocks, survey_journal
from devices.wire.profile import Channel, Floats, Profile

SUFFIXES = {".edf": 2, ".bdf": 3}
"""Bytes a sample, by the file's suffix."""
_FIELD = 8
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"


@dataclass(frozen=True)
class _Scaling:
    """digital = (code - origin) / step, and the two ends of that line as the header gives them."""

    origin: float
    step: float
    digital: tuple[int, int]
    physical: tuple[str, str]

    def to_digital(self, codes: Floats) -> Floats:
        return np.clip(np.rint((codes - self.origin) / self.step), *self.digital)


def lossless_suffix(profile: Profile) -> str:
    return ".bdf" if any(channel.resolution_bits > 16 for channel in profile.channels) else ".edf"


def write_edf(
    journal: Path,
    out: Path,
    *,
    delays_ms: Mapping[str, float] | None = None,
    most_bytes: float = np.inf,
) -> Survey:
    """Write the journal's samples to `out`. `delays_ms` override the profile's."""
    survey = survey_journal(journal)
    if not survey.ticks:
        raise InputError(f"{journal.name} holds no samples")
    profile, width = (
        survey.header.profile.with_delays(delays_ms or {}),
        SUFFIXES[out.suffix.lower()],
    )
    survey = replace(survey, header=replace(survey.header, profile=profile))
    if width * sum(survey.ticks // channel.every for channel in profile.channels) > most_bytes:
        raise InputError(f"{survey.duration_s:.0f} s of {profile.name} is too much for one file")
    scalings = [
        _scaling(channel, seen, width, survey)
        for channel, seen in zip(profile.channels, survey.ranges, strict=True)
    ]
    record_ticks, record_s = _record_length(profile)
    records = -(-survey.ticks // record_ticks)
    annotations = _annotations(survey, record_ticks, records)
    longest = (
        len(_stamp(records, record_s)) + _FIELD + max(map(len, annotations.values()), default=0)
    )
    annotation_words = -(-longest // width)
    partial = out.with_name(out.name + ".part")
    with partial.open("wb") as file:
        layout = (width, records, record_ticks, record_s, annotation_words)
        file.write(_file_header(survey, scalings, *layout))
        for number, row in enumerate(_data_records(journal, profile, scalings, record_ticks)):
            file.write(row.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :width].tobytes())
            text = _stamp(number, record_s) + annotations.get(number, b"")
            file.write(text.ljust(annotation_words * width, b"\0"))
        file.flush()
        os.fsync(file.fileno())
    partial.replace(out)
    return survey


def _record_length(profile: Profile) -> tuple[int, Decimal]:
    """The ticks in a data record, and its duration, which the header must state exactly."""
    cycle_s = profile.cycle_ticks / Fraction(str(profile.rate_hz))
    for tenths in (10, 5, 2, 6, 3, *range(20, 10_001, 10)):
        cycles = Fraction(tenths, 10) / cycle_s
        if cycles.denominator == 1:
            return int(cycles) * profile.cycle_ticks, Decimal(tenths) / 10
    cycles_in_10_s = max(1, round(10 / cycle_s))
    duration = _number(float(cycles_in_10_s * cycle_s), ROUND_FLOOR)
    return cycles_in_10_s * profile.cycle_ticks, Decimal(duration)


def _scaling(channel: Channel, seen: CodeRange, width: int, survey: Survey) -> _Scaling:
    half = 1 << (8 * width - 1)
    lowest, highest = channel.code_range
    if highest - lowest >= 2 * half:
        # The converter's range does not fit the file's words, so keep the part that was used.
        margin = max(min((2 * half - 1 - seen.highest + seen.lowest) // 2, half // 2), 0)
        margin = margin if seen.whole else float(seen.highest == seen.lowest)
        lowest, highest = max(seen.lowest - margin, lowest), min(seen.highest + margin, highest)
    ends = channel.to_values(np.array([lowest, highest], dtype=np.float64))
    outwards = (ROUND_FLOOR, ROUND_CEILING)[:: 1 if channel.scale > 0 else -1]
    physical = (_number(ends[0], outwards[0]), _number(ends[1], outwards[1]))
    if seen.whole and highest - lowest < 2 * half:
        return _Scaling(lowest + half, 1, (-half, int(highest - lowest) - half), physical)
    lowest, highest = (float(text) / channel.scale + channel.zero for text in physical)
    step = (highest - lowest) / (2 * half - 1)
    advice = "; a .bdf file keeps more" if width == SUFFIXES[".edf"] else ""
    survey.health.note(
        f"{channel.name} is rounded to steps of {abs(step * channel.scale):.3g} "
        f"{channel.unit or 'units'} to fit {8 * width} bits{advice}"
    )
    return _Scaling(lowest + half * step, step, (-half, half - 1), physical)


def _number(value: float, rounding: str) -> str:
    """The closest that a header's eight characters get to a value, from one side."""
    exact = Decimal(f"{value:.15g}")
    if -1e7 + 1 < value < 1e8 - 1:
        for places in range(_FIELD - 2, -1, -1):
            text = f"{exact.quantize(Decimal(10) ** -places, rounding):f}"
            if len(text) <= _FIELD:
                return text
    step = Decimal(10) ** (exact.adjusted() - 2)
    return f"{exact.quantize(step, rounding):.2e}".replace("+", "")


def _stamp(record: int, record_s: Decimal) -> bytes:
    return f"+{record * record_s:f}\x14\x14\0".encode()


def _annotations(survey: Survey, record_ticks: int, records: int) -> dict[int, bytes]:
    rate_hz = survey.header.profile.rate_hz
    by_record: dict[int, bytes] = defaultdict(bytes)
    texts = ["simulated"] * survey.health.simulated
    texts += [f"note: {note}" for note in survey.health.notes]
    for index, text in enumerate(texts):  # spread out, as every record is as long as the longest
        by_record[index % records] += f"+0\x14{text}\x14\0".encode()
    padding = (survey.ticks, records * record_ticks)
    for start, end in (*survey.gaps, padding):
        if end > start:
            timing = f"+{start / rate_hz:.9f}\x15{(end - start) / rate_hz:.9f}"
            by_record[start // record_ticks] += f"{timing}\x14gap\x14\0".encode()
    return by_record


def _data_records(
    journal: Path, profile: Profile, scalings: list[_Scaling], record_ticks: int
) -> Iterator[Floats]:
    """Each record's digital values. A gap holds the level of the sample after it."""
    everys = [channel.every for channel in profile.channels]
    rows = [np.zeros(record_ticks // every) for every in everys]
    tick = 0
    for block in kept_blocks(journal, JournalDecoder()):
        digital = [s.to_digital(codes) for s, codes in zip(scalings, block.codes, strict=True)]
        while tick < block.end_tick:
            offset, into = tick % record_ticks, tick - block.start_tick
            count = min(record_ticks - offset, -into if into < 0 else block.ticks - into)
            for row, values, every in zip(rows, digital, everys, strict=True):
                part = values[0] if into < 0 else values[into // every : (into + count) // every]
                row[offset // every : (offset + count) // every] = part
            tick += count
            if tick % record_ticks == 0:
                yield np.concatenate(rows)
    if offset := tick % record_ticks:
        for row, every in zip(rows, everys, strict=True):
            row[offset // every :] = row[offset // every - 1]
        yield np.concatenate(rows)


def _file_header(
    survey: Survey,
    scalings: list[_Scaling],
    width: int,
    records: int,
    record_ticks: int,
    record_s: Decimal,
    annotation_words: int,
) -> bytes:
    profile, start = survey.header.profile, survey.header.started_at
    family = "EDF" if width == SUFFIXES[".edf"] else "BDF"
    half = 1 << (8 * width - 1)
    signals: list[tuple[object, ...]] = [
        (
            *(channel.name, channel.sensor, channel.unit, *scaling.physical, *scaling.digital),
            f"delay={channel.delay_ms:.4f}".rstrip("0").rstrip(".") + "ms",
            *(record_ticks // channel.every, ""),
        )
        for channel, scaling in zip(profile.channels, scalings, strict=True)
    ]
    signals.append(
        (f"{family} Annotations", "", "", -1, 1, -half, half - 1, "", annotation_words, "")
    )
    date = f"{start.day:02}-{_MONTHS.split()[start.month - 1]}-{start.year}"
    fields: list[tuple[object, int]] = [
        ("0" if family == "EDF" else "\xffBIOSEMI", 8),
        ("X X X X", 80),
        (f"Startdate {date} X X {profile.name}", 80),
        (f"{start:%d.%m.%y%H.%M.%S}", 16),
        (256 * (len(signals) + 1), 8),
        (f"{family}+C", 44),
        (records, 8),
        (f"{record_s:f}", 8),
        (len(signals), 4),
    ]
    for column, size in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(signal[column], size) for signal in signals]
    return "".join(str(value).ljust(size) for value, size in fields).encode("latin-1")

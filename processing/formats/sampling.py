"""The third step: turn columns, from text or from arrays, into evenly sampled channels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from common.errors import InputError
from processing.dsp.signals import Floats, Signal
from processing.formats.column_checks import blank_gap_codes, doubts_about_packets
from processing.formats.counters import NO_LOSSES, Losses, counted_losses
from processing.formats.format import InputFile
from processing.formats.options import NO_TIME_COLUMN
from processing.formats.overrides import GIVEN
from processing.formats.recording import FormatError, RecordingData, required_rate
from processing.formats.stated_values import Start
from processing.formats.time_columns import (
    Clock,
    TimeColumn,
    has_counter_name,
    has_role,
    is_clock,
    is_named_as_clock,
    is_sample_counter,
    read_clock,
    with_fraction,
)
from processing.formats.timebase import RATE_TOLERANCE, TimeBase, fit_time_base
from processing.formats.units import unit_in_name

STATUS = "status"
"""The sensor of a counter or of a column that never changes. No method picks such a channel."""


@dataclass(frozen=True)
class _Timing:
    base: TimeBase
    rate_origin: str
    start: Start | None = None
    first_time_s: float | None = None


def sampled(
    columns: list[TimeColumn],
    file: InputFile,
    title: str,
    stated_hz: float | None = None,
    start: Start | None = None,
    pauses: Sequence[str] = (),
) -> RecordingData:
    """Columns of one length, with the rate and the start time that their header states.

    `pauses` are signs that samples may be missing.
    """
    stated_hz = None if file.options.override_rate else stated_hz
    clocks = find_clocks(columns, file.options.time_column)
    if len(clocks) == len(columns):
        raise FormatError("it has a time column but no column of samples", setting="time_column")
    groups = [] if file.options.time_column else _groups_with_own_times(columns, clocks)
    parts = [
        _sampled_group(group, [each for each in group if each in clocks], file, stated_hz, start)
        for group in groups or [columns]
    ]
    recording = side_by_side(parts)
    if pauses and not clocks and not _find_counter(columns, columns[0]):
        joined = "the samples were joined without a gap, since there is no time column"
        recording = replace(
            recording, doubts=(*recording.doubts, *(f"{p}; {joined}" for p in pauses))
        )
    return replace(recording, format=title)


def side_by_side(parts: list[RecordingData]) -> RecordingData:
    """Groups of channels from one file, each placed by its first time."""
    first = min(parts, key=lambda part: part.clock_s or 0.0)
    channels: list[Signal] = []
    for part in parts:
        is_comparable = part.clock == first.clock and None not in (part.clock_s, first.clock_s)
        later_s = round((part.clock_s or 0.0) - (first.clock_s or 0.0), 6) * is_comparable
        channels += [
            replace(each, start_s=each.start_s + later_s, delay_s=each.delay_s - later_s)
            for each in part.channels
        ]
    return replace(
        first,
        channels=tuple(
            replace(each, name=each.name or f"channel {index}")
            for index, each in enumerate(channels)
        ),
        warnings=tuple(text for part in parts for text in part.warnings),
        doubts=tuple(text for part in parts for text in part.doubts),
    )


def find_clocks(columns: list[TimeColumn], chosen: str = "") -> list[TimeColumn]:
    """Every time column, with the user's choice first."""
    clocks = [
        each
        for index, each in enumerate(columns)
        if is_clock(each, is_first=index == 0 and len(columns) > 1)
    ]
    if chosen.casefold() == NO_TIME_COLUMN:
        return [each for each in clocks if each.is_clock_text]
    if not chosen:
        return clocks
    for column in columns:
        if chosen.casefold() in (column.name.casefold(), str(column.number)):
            return [column, *(each for each in clocks if each is not column)]
    listed = ", ".join(f"{each.number} {each.name}".strip() for each in columns)
    raise FormatError(f"it has no column {chosen!r}; its columns are: {listed}")


def _groups_with_own_times(
    columns: list[TimeColumn], clocks: list[TimeColumn]
) -> list[list[TimeColumn]]:
    """Some programs write time, signal, time, signal, each pair at its own rate."""
    starts = [columns.index(each) for each in clocks]
    groups = [columns[a:b] for a, b in zip(starts, [*starts[1:], None], strict=False)]
    alike = len({len(group) for group in groups}) == 1 or len({c.name for c in clocks}) == 1
    is_paired = len(groups) > 1 and starts[0] == 0 and all(len(group) > 1 for group in groups)
    return groups if is_paired and alike else []


def _sampled_group(
    columns: list[TimeColumn],
    clocks: list[TimeColumn],
    file: InputFile,
    stated_hz: float | None,
    start: Start | None,
) -> RecordingData:
    signals = [each for each in columns if each not in clocks]
    ignores_times = file.options.time_column.casefold() == NO_TIME_COLUMN
    clocks = [] if ignores_times else clocks
    notes = _drop_rows_without_time(clocks[0], columns) if clocks else []
    counter = None if ignores_times else _find_counter(signals, columns[0])
    notes += _drop_repeated_rows(clocks[0] if clocks else counter, columns)
    counted = counted_losses(counter.values) if counter else None
    doubts = doubts_about_packets([each for each in signals if each is not counter])
    notes += [text for each in signals if each is not counter for text in blank_gap_codes(each)]
    if counted and counted.repeats:
        doubts.append(f"its sample counter repeats in {counted.repeats} rows, which were kept")
    if counter and counted and not counted.wrap_samples:
        # An index in front is no channel. One without jumps may just number the rows.
        if counter is signals[0] and (has_counter_name(counter) or not counter.name):
            signals.remove(counter)
        counted = counted if len(counted.gap_rows) else None
    if counter and not counter.name:
        notes.append(f"column {counter.number} counts upwards, so it was taken as a sample counter")
        counter.name = "sample counter"
    notes += [
        f"column {each.number} rises steadily, so it was taken as the time"
        for each in clocks
        if not (each.is_clock_text or is_named_as_clock(each) or file.options.time_column)
    ]
    timing = _timing(clocks, counted, file, stated_hz)
    base = timing.base
    evidence = "its sample counter shows" if counted and not clocks else "its times leave"
    values = base.applied_to([each.values for each in signals])
    has_choice = len(signals) > 1
    channels = tuple(
        _channel(samples, base.rate_hz, each, has_choice and (each is counter or _is_idle(each)))
        for samples, each in zip(values, signals, strict=True)
    )
    recording = RecordingData(
        channels,
        "",
        (*notes, *base.warnings, *base.gap_warning(evidence)),
        rate_origin=timing.rate_origin,
        doubts=(*doubts, *base.doubts),
    )
    return _with_start(recording, timing, start)


def _with_start(recording: RecordingData, timing: _Timing, stated: Start | None) -> RecordingData:
    start = timing.start
    # Times in the hours after a header's start count from it; larger ones are a device's own.
    if start is None and stated and abs(timing.first_time_s or 0) < 86_400:
        start = replace(stated, clock_s=stated.clock_s + (timing.first_time_s or 0.0))
    if start is None:
        return replace(recording, clock_s=timing.first_time_s, clock_is_exact=timing.base.is_exact)
    is_exact = start.is_exact and timing.base.is_exact
    return replace(recording, clock_s=start.clock_s, clock=start.clock, clock_is_exact=is_exact)


def _find_counter(signals: list[TimeColumn], first: TimeColumn) -> TimeColumn | None:
    found = [each for each in signals if is_sample_counter(each, is_first=each is first)]
    if not found or len(signals) == 1:
        return None
    # A row index never shows a loss, so a device's own counter beside it is preferred.
    return next((each for each in found if np.ptp(np.diff(each.values))), found[0])


def _drop_rows_without_time(clock: TimeColumn, columns: list[TimeColumn]) -> list[str]:
    """They become gaps. Many such rows mean that only the first of each packet is stamped."""
    untimed = empty = np.flatnonzero(np.isnan(clock.values))
    for column in columns:
        empty = empty[np.isnan(column.values[empty])]
    with_samples = len(untimed) - len(empty)
    is_rare = with_samples < len(clock.values) / 20
    for column in columns if len(untimed) else ():
        column.values = np.delete(column.values, untimed if is_rare else empty)
    return (
        [f"rows without a time were left out: {with_samples:,}"] if with_samples and is_rare else []
    )


def _drop_repeated_rows(stamps: TimeColumn | None, columns: list[TimeColumn]) -> list[str]:
    """A few rows may have been sent twice. Stamps that often repeat are merely coarse."""
    if stamps is None:
        return []
    repeated = np.flatnonzero(stamps.values[1:] == stamps.values[:-1]) + 1
    if not 0 < len(repeated) < len(stamps.values) / 20:
        return []
    if any((each.values[repeated] != each.values[repeated - 1]).any() for each in columns):
        return []
    for column in columns:
        column.values = np.delete(column.values, repeated)
    return [f"rows that repeat the row before them were left out: {len(repeated):,}"]


def _timing(
    clocks: list[TimeColumn], counted: Losses | None, file: InputFile, stated_hz: float | None
) -> _Timing:
    known_hz = stated_hz or file.rate_hz
    origin = "stated in the file" if stated_hz else GIVEN
    if not clocks:
        rate = required_rate(known_hz, "it has no time column and states no rate")
        return _Timing(TimeBase(rate, counted or NO_LOSSES), origin)
    fits = _fitted_clocks(
        clocks[:1] if file.options.time_column else with_fraction(clocks), counted, file, known_hz
    )
    # A device's own clock is better than arrival times, and one that shows losses better still.
    column, clock, base = max(
        fits, key=lambda fit: (fit[2].is_exact, not fit[2].uneven, len(fit[2].losses.gap_rows) > 0)
    )
    start = clock.start
    if start is None and (dated := next((fit for fit in fits if fit[1].start), None)):
        start = dated[1].start and replace(dated[1].start, is_exact=dated[2].is_exact)
    if base.is_from_times:
        origin = f"from the times in column {column.name or column.number}"
        base = _checked_against(base, stated_hz, file.rate_hz) if stated_hz else base
    return _Timing(base, origin, start, clock.unit_s and float(clock.times[0]) * clock.unit_s)


def _fitted_clocks(
    clocks: list[TimeColumn], counted: Losses | None, file: InputFile, known_hz: float | None
) -> list[tuple[TimeColumn, Clock, TimeBase]]:
    fits, errors = [], []
    for column in clocks[:4]:
        clock = read_clock(column, file.options.time_unit, known_hz)
        try:
            fits.append(
                (column, clock, fit_time_base(clock.times, clock.unit_s, known_hz, counted))
            )
        except InputError as error:
            errors.append(error)
    if not fits:
        raise errors[0]
    return fits


def _checked_against(base: TimeBase, stated_hz: float, given_hz: float | None) -> TimeBase:
    difference = abs(stated_hz / base.rate_hz - 1)
    conflict = f"it states {stated_hz:g} Hz but its times give {base.rate_hz:g} Hz"
    if difference <= 1e-4:
        return replace(base, rate_hz=stated_hz)
    if difference <= RATE_TOLERANCE:
        return replace(base, warnings=(*base.warnings, f"{conflict}; the times were used"))
    rate = required_rate(given_hz, conflict)
    return replace(base, rate_hz=rate, doubts=(f"{conflict}; the {rate:g} Hz given was used",))


def _is_idle(column: TimeColumn) -> bool:
    values = column.values
    if has_role(column) or not len(values):
        return False
    return bool((values[:1000] == values[0]).all() and (values == values[0]).all())


def _channel(samples: Floats, rate_hz: float, column: TimeColumn, is_status: bool) -> Signal:
    """A column filled only on every nth row is a slower channel."""
    unit, sensor = column.unit or unit_in_name(column.name), STATUS * is_status
    filled = np.flatnonzero(np.isfinite(samples[:100_000]))
    every = int(np.gcd.reduce(np.diff(filled))) if len(filled) > 10 else 1
    if every > 1:
        first = int(filled[0]) % every
        slower, start_s = samples[first::every], first / rate_hz
        if np.isfinite(slower).sum() == np.isfinite(samples).sum():
            return Signal(
                slower, rate_hz / every, column.name, unit, sensor, -start_s, start_s=start_s
            )
    return Signal(samples, rate_hz, column.name, unit, sensor)

"""Which columns are clocks or counters, and what their values mean."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from processing.dsp.channel_names import likely_roles
from processing.dsp.signals import Floats, Signal
from processing.formats.arrival_times import mean_step
from processing.formats.counters import INSPECTED_ROWS, is_counter
from processing.formats.recording import LOCAL_CLOCK, UTC_CLOCK
from processing.formats.stated_values import Start
from processing.formats.units import SECONDS_IN

_TIME_WORDS = "zeit|tempo|temps|tiempo|tijd|tid|czas|время"
_TIME_NAME = re.compile(
    rf"(t|tm|(elapsed|relative)? ?time( ?stamps?)?|date ?time|elapsed|{_TIME_WORDS})?"
    rf" ?(?:in )?({'|'.join(SECONDS_IN)})?"
)
_TIME_HINT = re.compile(
    rf"time|stamp|stempel|clock|epoch|unix|elapsed|\b(t|ts|utc|ticks?|x s|{_TIME_WORDS})\b"
)
_COUNTER_NAME = re.compile(
    r"(sample|row|frame|packet|package|pkt|seq)|\b(n ?seq|index|idx|count|counter|cnt|ctr)\b"
    r"|^(n|no|nr|i|id|unnamed 0)$"
)
MIN_TICKS = 100

# These mean a unit only in brackets, as in "Time (h)", or in a row of units.
_LONG_UNITS = {"h": 3600.0, "hour": 3600.0, "day": 86_400.0, "days": 86_400.0}
_UNIX_UNITS = (1.0, 1e-3, 1e-6, 1e-9)
_WINDOWS_TICK_S = 1e-7
_UNIX_YEARS_S = (0.946e9, 4.1e9)  # 2000 to 2099
_DAY_NUMBERS = {25_569: (36_526, 73_050), 719_529: (730_486, 767_010)}
"""1970 and the same range of years, as Excel and MATLAB count days."""


@dataclass(eq=False)
class TimeColumn:
    values: Floats
    name: str = ""
    unit: str = ""
    number: int = 0
    """Its place in the file, from 1."""
    is_clock_text: bool = False
    """It was written as times such as 10:15:00.004, and now contains seconds."""
    start: Start | None = None
    """The first of those times, if it is a time of day."""

    @property
    def words(self) -> str:
        name = re.sub(r"^.*[./](?=[^\W\d]+\w*$)", "", self.name)
        name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold().replace("milli sec", "ms")
        return " ".join(dict.fromkeys(re.findall(r"[^\W_]+", name)))


@dataclass(frozen=True, eq=False)
class Clock:
    times: Floats
    unit_s: float | None
    start: Start | None
    """Set when the times are absolute."""


def is_clock(column: TimeColumn, *, is_first: bool) -> bool:
    """By its name alone where that is plain, and otherwise by its name and its values."""
    words = column.words
    if column.is_clock_text or (words and _TIME_NAME.fullmatch(words)):
        return words not in ("min", "mins", "us") or _mostly_rises(column.values)
    if _TIME_HINT.search(words) or column.unit.casefold() in SECONDS_IN:
        return _mostly_rises(column.values)
    if has_role(column) or not _mostly_rises(column.values):
        return False
    part = _first_values(column.values)
    if _unix_unit(part):
        return True
    is_whole = bool((part == np.round(part)).all())
    if not is_whole and _ticks_evenly(part, is_first=is_first):
        return True
    is_unnamed = is_first and (not words or (not is_whole and words in ("x", "x value")))
    return is_unnamed and _keeps_pace(part) and not (is_whole and np.median(np.diff(part)) == 1)


def is_sample_counter(column: TimeColumn, *, is_first: bool) -> bool:
    if has_role(column) and not has_counter_name(column):
        return False
    is_short_index = is_first and not column.name and (np.diff(column.values[:20]) == 1).all()
    return is_counter(column.values, is_named_so=has_counter_name(column) or bool(is_short_index))


def has_counter_name(column: TimeColumn) -> bool:
    return bool(_COUNTER_NAME.search(column.words))


def has_role(column: TimeColumn) -> bool:
    return bool(likely_roles(Signal(np.empty(0), 1, column.name)) - {"other"})


def _first_values(values: Floats) -> Floats:
    part = values[:INSPECTED_ROWS]
    return part[np.isfinite(part)]


def _mostly_rises(values: Floats) -> bool:
    steps = np.diff(_first_values(values))
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return rises >= 2 and falls <= rises / 20


def _ticks_evenly(values: Floats, *, is_first: bool) -> bool:
    """Equal steps are a clock under any name. Further back, it takes a jump to prove that."""
    steps = np.diff(values)
    if len(steps) < MIN_TICKS or not (steps > 0).all():
        return False
    ratios = steps / np.median(steps)
    is_even = (np.abs(ratios - 1) < 0.03).mean() >= 0.85
    return bool(is_even and (is_first or ratios.max() > 1.9))


def is_named_as_clock(column: TimeColumn) -> bool:
    words, has_time_unit = column.words, column.unit.casefold() in SECONDS_IN
    return has_time_unit or bool(
        words and (_TIME_NAME.fullmatch(words) or _TIME_HINT.search(words))
    )


def _keeps_pace(values: Floats) -> bool:
    """A clock advances equally in each part of the file; a slowly rising signal does not."""
    steps = np.diff(_unwrapped(values))
    if (steps < 0).any():
        return False
    if (steps > 0).all() and np.percentile(steps, 90) <= 2.01 * np.percentile(steps, 5):
        return True
    paces = [part.mean() for part in np.array_split(steps, 10)] if len(steps) >= 200 else [0]
    return bool(0 < np.percentile(paces, 70) <= 1.05 * np.percentile(paces, 10))


def with_fraction(clocks: list[TimeColumn]) -> list[TimeColumn]:
    """Whole seconds in one column and their fraction in the next become one clock."""
    for index, (whole, part) in enumerate(pairwise(clocks)):
        unit_s = _named_unit(part, "") or 1.0
        is_fraction = unit_s < 1 and 0 <= part.values.min() <= part.values.max() * unit_s < 1
        if is_fraction and (whole.values % 1 == 0).all():
            fractions = part.values * unit_s
            start = whole.start and Start(
                whole.start.clock_s + fractions[0], whole.start.clock, True
            )
            joined = replace(whole, values=whole.values + fractions, unit="s", start=start)
            return [*clocks[:index], joined, *clocks[index + 2 :]]
    return clocks


def _named_unit(column: TimeColumn, unit: str) -> float | None:
    words = [unit, column.unit.casefold(), *reversed(column.words.split())]
    in_brackets = re.search(r"[(\[](\w+)[)\]]$", column.name)
    long_unit_s = _LONG_UNITS.get(in_brackets[1] if in_brackets else column.unit)
    return next((SECONDS_IN[word] for word in words if word in SECONDS_IN), long_unit_s)


def read_clock(column: TimeColumn, unit: str, rate_hz: float | None) -> Clock:
    """`unit` is the user's. A known rate reveals the unit of times that do not name theirs."""
    times = _with_missing_stamps(column.values)
    if column.is_clock_text:
        return Clock(_unwrapped(times, (86_400, 43_200, 3_600)), 1.0, column.start)
    times = _unwrapped(times)
    unit_s = _named_unit(column, unit)
    if len(part := _first_values(times)) < 2:
        return Clock(times, unit_s, None)
    first, step = float(part[0]), mean_step(part)
    if unit_s is None:
        for epoch, (low, high) in _DAY_NUMBERS.items():
            if low <= first <= high and step < 2e-6:
                start = Start((first - epoch) * 86_400, LOCAL_CLOCK, True)
                return Clock(np.round((times - first) * 86_400, 4), 1.0, start)
        matching = (
            each
            for each in (*_UNIX_UNITS, _WINDOWS_TICK_S)
            if abs(step * each * (rate_hz or 0) - 1) < 0.1
        )
        unit_s = next(matching, None) or _unix_unit(part) or (1.0 if step <= 0.05 else None)
    if unit_s and _UNIX_YEARS_S[0] <= first * unit_s <= _UNIX_YEARS_S[1]:
        return Clock(times, unit_s, Start(first * unit_s, UTC_CLOCK, True))
    return Clock(times, unit_s, None)


def _unix_unit(values: Floats) -> float | None:
    """Microseconds since a device was switched on can look like Unix seconds, but rise too fast."""
    for unit_s in _UNIX_UNITS:
        if _UNIX_YEARS_S[0] <= values[0] * unit_s <= _UNIX_YEARS_S[1]:
            return unit_s if mean_step(values) * unit_s <= 1.05 else None
    return None


def _with_missing_stamps(times: Floats) -> Floats:
    """Some programs stamp only the first sample of each packet."""
    if np.isnan(times[:INSPECTED_ROWS]).mean() < 0.45:
        return times
    if not len(stamped := np.flatnonzero(np.isfinite(times))):
        return times
    latest = np.searchsorted(stamped, np.arange(len(times)), side="right") - 1
    return times[stamped[np.maximum(latest, 0)]]


def _unwrapped(times: Floats, periods: tuple[int, ...] = ()) -> Floats:
    """A timer starts again when it overflows, and a time of day at midnight."""
    back = np.flatnonzero(times[1:] < times[:-1])
    if not len(back):
        return times
    before, after = times[back], times[back + 1]
    if not periods and (before == np.round(before)).all():
        periods = (
            *(2**bits for bits in (8, 10, 12, 15, 16, 24, 31, 32)),
            1_000,
            60_000,
            10**6,
            10**9,
        )
    usual = abs(float(np.nanmedian(np.diff(times[:INSPECTED_ROWS]))))
    for period in sorted(periods):  # 1,024 would fit wherever 1,000 does, with a false gap
        steps = after + period - before
        if (steps >= 0).all() and np.median(steps) <= max(10 * usual, 0.01 * period):
            return times + period * np.searchsorted(back, np.arange(len(times)))
    return times

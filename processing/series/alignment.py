"""Placing a test series on the reference's timeline."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal, TypeVar

from common.errors import InputError
from processing.formats.recording import LOCAL_CLOCK, TIME_OF_DAY, UTC_CLOCK
from processing.series.data import Floats, SeriesData, duration_text

Method = Literal["clocks", "estimated", "manual"]
Time = TypeVar("Time", float, Floats)

METHODS = {
    "clocks": "The devices' clocks",
    "estimated": "Estimated from the beat intervals",
    "manual": "Set manually",
}
MAX_DRIFT_PPM = 10_000.0
_MAX_OFFSET_S = 5e9
_DAY_S = 86_400
_DATED = (UTC_CLOCK, LOCAL_CLOCK)


@dataclass(frozen=True)
class ClockCorrection:
    method: Method = "clocks"
    offset_s: float = 0.0
    """Add it to the test's times. With drift, it is the offset at the test's start."""
    drift_ppm: float = 0.0
    """The offset grows by this many microseconds every second."""
    uncertainty_s: float | None = None
    correlation: float | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not abs(self.offset_s) < _MAX_OFFSET_S:
            raise InputError("the offset must be a number of seconds", setting="offset_s")
        if not abs(self.drift_ppm) <= MAX_DRIFT_PPM:
            allowed = f"±{MAX_DRIFT_PPM:,.0f} ppm"
            raise InputError(f"the drift must be within {allowed}", setting="drift_ppm")

    def describe(self) -> str:
        text = METHODS[self.method]
        if self.method != "clocks":
            text += f": offset {self.offset_s:+.2f} s".replace("-", "−")
        if self.uncertainty_s is not None:
            text += f" ± {self.uncertainty_s:.2f} s"
        if self.drift_ppm:
            text += f", drift {self.drift_ppm:+.0f} ppm".replace("-", "−")
        if self.correlation is not None:
            text += f", correlation of the intervals {self.correlation:.2f}"
        return text


@dataclass(frozen=True)
class TimeMap:
    """Converts between the test's own times and the reference's."""

    shift_s: float = 0.0
    scale: float = 1.0

    @classmethod
    def of(cls, reference: SeriesData, test: SeriesData, correction: ClockCorrection) -> "TimeMap":
        drift = correction.drift_ppm / 1e6
        shift_s = clock_difference_s(reference, test) + correction.offset_s - drift * test.start_s
        return cls(shift_s, 1 + drift)

    def to_reference(self, times_s: Time) -> Time:
        return times_s * self.scale + self.shift_s

    def to_test(self, times_s: Time) -> Time:
        return (times_s - self.shift_s) / self.scale


def clock_difference_s(reference: SeriesData, test: SeriesData) -> float:
    """How long after the reference's time zero the test's comes, according to their clocks."""
    if not _are_comparable(reference, test):
        return 0.0
    difference_s = test.clock_s - reference.clock_s
    if TIME_OF_DAY in (reference.clock, test.clock):
        middle_s = (reference.end_s - test.end_s) / 2
        return difference_s - _DAY_S * round((difference_s - middle_s) / _DAY_S)
    return difference_s


def _are_comparable(reference: SeriesData, test: SeriesData) -> bool:
    clocks = {reference.clock, test.clock}
    return len(clocks) == 1 or clocks <= {*_DATED, TIME_OF_DAY}


def use_clocks(reference: SeriesData, test: SeriesData) -> ClockCorrection:
    notes = []
    if not _are_comparable(reference, test):
        notes.append(
            "The two files have no common clock, so they were taken to start at the same moment. "
            "If they did not, estimate or set the offset."
        )
    elif UTC_CLOCK in (reference.clock, test.clock) and reference.clock != test.clock:
        notes.append("Only one file states its time zone, so the other's times were read as UTC.")
    return ClockCorrection(notes=tuple(notes))


def estimate(reference: SeriesData, test: SeriesData) -> ClockCorrection:
    """Raise `NoMatchError` if the rhythms do not settle the offset."""
    from processing.series.matching import match_rhythms  # SciPy loads slowly.

    match = match_rhythms(reference, test)
    offset_s = match.shift_s + match.drift * test.start_s - clock_difference_s(reference, test)
    notes = [
        "Beats are matched with each other, so the offset includes any delay between the two "
        "sites, such as the pulse's transit time."
        if match.uses_beats
        else "The offset was estimated from the fluctuations of the heart rate, because there are "
        "no beat times. It includes any delay of the device's display, which is therefore not "
        "counted as an error."
    ]
    if match.matched_windows < match.windows:
        notes.append(f"The rhythms matched in {match.matched_windows} of {match.windows} windows.")
    return ClockCorrection(
        "estimated",
        round(offset_s, 3),
        round(match.drift * 1e6, 2),
        math.ceil(match.uncertainty_s * 100) / 100,
        round(match.correlation, 3),
        tuple(notes),
    )


def require_overlap(reference: SeriesData, test: SeriesData, times: TimeMap) -> None:
    start_s, end_s = times.to_reference(test.start_s), times.to_reference(test.end_s)
    if start_s < reference.end_s and end_s > reference.start_s:
        return
    if test.kind == "measurements" and reference.start_s <= start_s <= reference.end_s:
        return
    gap_s = max(start_s - reference.end_s, reference.start_s - end_s)
    offset_s = times.shift_s - clock_difference_s(reference, test)
    applied = f" after an offset of {offset_s:+g} s" if abs(offset_s) > 1e-3 else ""
    raise InputError(
        f"the series do not overlap{applied}: {reference.name} runs {_span(reference)}, and "
        f"{test.name} {_span(test)}, which leaves {duration_text(gap_s)} between them. Check the "
        "clocks, time zones and units of time, or estimate or set the offset"
    )


def check_time_units(reference: SeriesData, test: SeriesData) -> None:
    """Times in another unit would still overlap near zero, and give nonsense."""
    for series, other in ((reference, test), (test, reference)):
        own_s, other_s = series.end_s - series.start_s, other.end_s - other.start_s
        is_unstated = any("times have no unit" in note for note in series.notes)
        for unit, ratio in (("milliseconds", 1000), ("minutes", 1 / 60)):
            if is_unstated and other_s > 0 and 0.5 < own_s / other_s / ratio < 2:
                raise InputError(
                    f"the units of time seem to be mixed: read as seconds, {series.name} lasts "
                    f"{duration_text(own_s)} and the other series {duration_text(other_s)}, so its "
                    f"times are probably {unit}; state the unit, as in time_ms, time_s or time_min"
                )


def clock_text(series: SeriesData, time_s: float) -> str:
    """A time of the series as its own file would show it."""
    if series.clock not in (*_DATED, TIME_OF_DAY):
        return f"{time_s:.6g} s"
    moment = datetime.fromtimestamp(0, UTC) + timedelta(seconds=series.clock_s + time_s)
    text = moment.strftime("%H:%M:%S" if series.clock == TIME_OF_DAY else "%Y-%m-%d %H:%M:%S")
    return text + " UTC" * (series.clock == UTC_CLOCK)


def _span(series: SeriesData) -> str:
    return f"from {clock_text(series, series.start_s)} to {clock_text(series, series.end_s)}"

"""Cuffless pressure: for one subject, a line from a timing (RS2 or arrival time) to cuff pressure.

A line is judged only on readings that it was not fitted on, and always beside the baseline that
repeats the calibration pressure: a line that does not beat it has measured nothing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import correlation, fmean, linear_regression

from common.errors import InputError

MIN_SPAN_MS = 5.0


@dataclass(frozen=True)
class CalibrationLine:
    slope_mmhg_per_ms: float
    intercept_mmhg: float
    baseline_mmhg: float
    """The mean calibration pressure: what a device that measures nothing would say."""
    span_ms: tuple[float, float]
    readings: int
    correlation: float | None
    """None for two readings, which any line fits, and for a pressure that never changed."""

    def pressure_mmhg(self, interval_ms: float) -> float:
        return self.intercept_mmhg + self.slope_mmhg_per_ms * interval_ms

    def extrapolates(self, interval_ms: float) -> bool:
        return not self.span_ms[0] <= interval_ms <= self.span_ms[1]

    @property
    def warning(self) -> str | None:
        if self.slope_mmhg_per_ms < 0:
            return None
        return "the interval should shorten as pressure rises, but here it does not"


@dataclass(frozen=True)
class Judgement:
    """Errors are estimate − cuff, one for each reading."""

    errors_mmhg: tuple[float, ...]
    baseline_errors_mmhg: tuple[float, ...]

    @property
    def mean_absolute_error_mmhg(self) -> float:
        return fmean(map(abs, self.errors_mmhg))

    @property
    def baseline_mean_absolute_error_mmhg(self) -> float:
        return fmean(map(abs, self.baseline_errors_mmhg))

    @property
    def beats_baseline(self) -> bool:
        return self.mean_absolute_error_mmhg < self.baseline_mean_absolute_error_mmhg


def calibrate(intervals_ms: Sequence[float], pressures_mmhg: Sequence[float]) -> CalibrationLine:
    """Fit one subject's calibration readings by least squares; raise `InputError` if none fits."""
    intervals, pressures = _checked(intervals_ms, pressures_mmhg, "calibration", fewest=2)
    span_ms = min(intervals), max(intervals)
    if span_ms[1] - span_ms[0] < MIN_SPAN_MS:
        raise InputError(
            f"the calibration intervals span {span_ms[1] - span_ms[0]:.1f} ms, too little to give "
            f"a slope; at least {MIN_SPAN_MS:g} ms are needed: add a reading after exercise"
        )
    slope, intercept = linear_regression(intervals, pressures)
    informative = len(intervals) > 2 and len(set(pressures)) > 1
    fit = correlation(intervals, pressures) if informative else None
    return CalibrationLine(slope, intercept, fmean(pressures), span_ms, len(intervals), fit)


def judge(
    calibration: CalibrationLine, intervals_ms: Sequence[float], pressures_mmhg: Sequence[float]
) -> Judgement:
    """Compare the line and its baseline on the same subject's other readings."""
    intervals, pressures = _checked(intervals_ms, pressures_mmhg, "judging a line", fewest=1)
    return Judgement(
        tuple(calibration.pressure_mmhg(i) - p for i, p in zip(intervals, pressures, strict=True)),
        tuple(calibration.baseline_mmhg - pressure for pressure in pressures),
    )


def _checked(
    intervals_ms: Sequence[float], pressures_mmhg: Sequence[float], purpose: str, fewest: int
) -> tuple[list[float], list[float]]:
    intervals, pressures = list(map(float, intervals_ms)), list(map(float, pressures_mmhg))
    if len(intervals) != len(pressures):
        raise InputError(f"found {len(intervals)} intervals for {len(pressures)} pressures")
    if len(intervals) < fewest:
        raise InputError(f"{purpose} needs {fewest} or more readings; found {len(intervals)}")
    for value in intervals + pressures:
        if not 0 < value < math.inf:
            raise InputError(f"an interval or pressure is {value:g}; it must be above zero")
    return intervals, pressures

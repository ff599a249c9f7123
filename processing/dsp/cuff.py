"""Cuff pressure, and the deflations in it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from processing.dsp.decimation import bridged, decimated
from processing.dsp.findings import UnusableError
from processing.dsp.gaps import runs
from processing.dsp.maxima import find_maxima
from processing.dsp.signals import Floats, Signal

SBP_RANGE_MMHG = (40, 250)
DBP_RANGE_MMHG = (20, 150)
_MMHG_PER_UNIT = {
    "": 1.0,
    "mmhg": 1.0,
    "torr": 1.0,
    "kpa": 7.50062,
    "mbar": 0.750062,
    "hpa": 0.750062,
}
_HIGHEST_MMHG = 400
_MIN_FALL_MMHG = 25
_SHORTEST_S = 4.0
_FAST_MMHG_PER_BEAT = 5.0


@dataclass(frozen=True, eq=False)
class Deflation:
    """From the cuff's fullest to its release. Times have the front end's delay removed."""

    cuff: Signal
    """The whole channel, in mmHg."""
    trend_mmhg: Floats
    """The same without the pulse."""
    start_s: float
    end_s: float

    def pressure_mmhg(self, times_s: Floats) -> Floats:
        positions = (times_s + self.cuff.delay_s) * self.cuff.rate_hz
        return np.interp(positions, np.arange(len(self.trend_mmhg)), self.trend_mmhg)


def find_deflations(channel: Signal) -> list[Deflation]:
    """Every slow fall of the cuff; `UnusableError` if there is none."""
    if channel.duration_s < _SHORTEST_S or not np.isfinite(channel.samples).any():
        raise UnusableError(f"there is under {_SHORTEST_S:g} s of cuff pressure")
    cuff = _in_mmhg(decimated(channel, 100))
    second = 2 * round(cuff.rate_hz / 2) + 1
    trend = uniform_filter1d(bridged(cuff).samples, second, mode="nearest")
    if trend.max() > _HIGHEST_MMHG:
        raise UnusableError(f"the cuff channel reaches {trend.max():.0f}; it must be in mmHg")
    # The low value in front lets a recording that opens with a full cuff have a peak.
    tops = find_maxima(np.append(trend.min(), trend), prominence=_MIN_FALL_MMHG) - 1
    deflations = []
    for top, following in zip(tops, np.append(tops, len(trend))[1:], strict=True):
        start, end = top + _slow_fall(trend[top:following], cuff.rate_hz)
        long_enough = end - start >= _SHORTEST_S * cuff.rate_hz
        if long_enough and trend[start] - trend[end] >= _MIN_FALL_MMHG:
            start_s, end_s = np.array([start, end]) / cuff.rate_hz - cuff.delay_s
            deflations.append(Deflation(cuff, trend, start_s, end_s))
    if not deflations:
        raise UnusableError(
            f"the cuff never deflates: its pressure must fall by {_MIN_FALL_MMHG} mmHg or more "
            f"over at least {_SHORTEST_S:g} s"
        )
    return deflations


def _in_mmhg(cuff: Signal) -> Signal:
    unit = "".join(filter(str.isalpha, cuff.unit.lower()))
    if unit not in _MMHG_PER_UNIT:
        raise UnusableError(
            f"the cuff channel is in {cuff.unit}; it must be in mmHg, kPa, hPa or mbar"
        )
    return replace(cuff, samples=cuff.samples * _MMHG_PER_UNIT[unit], unit="mmHg")


def _slow_fall(trend: Floats, rate_hz: float) -> np.ndarray:
    """First and last index of the fall, without a hold before it or the release after it."""
    left = trend[: np.argmin(trend) + 1] - trend.min()
    start = max(int(np.argmax(left < left[0] - 2)) - round(rate_hz), 0)
    end = int(np.argmax(left <= 1))
    speed = -np.gradient(uniform_filter1d(left, round(rate_hz) + 1, mode="nearest")) * rate_hz
    usual = np.median(speed[start : end + 1])
    for first, stop in runs(speed > max(2 * usual, usual + 3)):
        if first > (start + end) / 2 and left[stop - 1] < max(20, 0.4 * left[first]):
            end = min(first, end)
    return np.array([start, end])


def check_pressures(sbp_mmhg: float, dbp_mmhg: float) -> None:
    for name, value, (lowest, highest) in (
        ("SBP", sbp_mmhg, SBP_RANGE_MMHG),
        ("DBP", dbp_mmhg, DBP_RANGE_MMHG),
    ):
        if not lowest <= value <= highest:
            raise UnusableError(f"{name} would lie outside {lowest}-{highest} mmHg; measure again")
    if sbp_mmhg - dbp_mmhg < 10:
        raise UnusableError("SBP and DBP would lie under 10 mmHg apart; measure again")


def pace_warnings(deflation_mmhg_s: float, heart_rate_bpm: float) -> list[str]:
    per_beat_mmhg = 60 * deflation_mmhg_s / heart_rate_bpm
    if per_beat_mmhg <= _FAST_MMHG_PER_BEAT:
        return []
    return [f"the cuff changed by {per_beat_mmhg:.0f} mmHg a beat, so the pressures are coarse"]

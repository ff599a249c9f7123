"""The pulses on a ramp, and their heights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from processing.dsp.findings import RejectedBeat, UnusableError
from processing.dsp.gaps import crosses_gap
from processing.dsp.marks import move_marks
from processing.dsp.maxima import Indices, find_maxima
from processing.dsp.method import MovedMark
from processing.dsp.oscillometric._ramps import STEPWISE, Ramp, smoothed_ramp
from processing.dsp.qrs.quality import UNEVEN_CHANGE
from processing.dsp.shapes import robust_sd, standardised
from processing.dsp.signals import Floats

NO_PULSE = "the cuff shows no clear pulse; check its fit and keep the arm still"

_MIN_BEATS = 8
_INTERVALS_S = (0.27, 2.2)
_MIN_LIKENESS = 0.82
_MAX_UNEVENNESS = 0.35  # atrial fibrillation gives up to about 0.3
_OUTLIER_SD = 5.0
_CUT_BY_STEP = "cut by a step of the deflation"
_MAY_BE_HALVED = (
    "most cycles have a second, weaker rise; if it is a beat, the heart rate is twice that shown"
)
_MAY_BE_HIDDEN = "the steps are so brief that they may hide beats, so the heart rate is uncertain"


@dataclass(frozen=True, eq=False)
class Pulses:
    times_s: Floats
    heights_mmhg: Floats
    cuff_mmhg: Floats
    heart_rate_bpm: float
    is_irregular: bool
    rejected: tuple[RejectedBeat, ...]
    warnings: tuple[str, ...]


def find_pulses(ramp: Ramp, moved_marks: Sequence[MovedMark]) -> Pulses:
    pressure, rate_hz = ramp.pressure.samples, ramp.pressure.rate_hz
    slope = _pulse_slope(ramp)
    upstrokes, period, has_extra_rises = _upstrokes(slope, rate_hz)
    wave = pressure if ramp.kind == STEPWISE else pressure - smoothed_ramp(pressure, 0.6 * rate_hz)
    tops = _extremes(wave, upstrokes, round(0.35 * period), ramp)
    feet = _extremes(-wave, upstrokes, -round(0.3 * period), ramp)
    rises_s = (tops - upstrokes) / rate_hz
    times_s = move_marks(tops / rate_hz - ramp.pressure.delay_s, "oscillations", moved_marks)
    tops = np.round((times_s + ramp.pressure.delay_s) * rate_hz).astype(int)
    tops = np.clip(tops, 0, len(wave) - 1)
    feet_s = feet / rate_hz - ramp.pressure.delay_s
    if ramp.kind == STEPWISE:
        heights, cuff_mmhg = pressure[tops] - pressure[feet], _step_pressures(ramp, upstrokes)
        near_step = maximum_filter1d(ramp.valve_open, 3)
        cut, ends_s = near_step[tops] | near_step[feet], times_s
    else:
        heights = pressure[tops] - np.interp(tops, feet, pressure[feet])
        cuff_mmhg = ramp.span.pressure_mmhg(times_s - rises_s)
        cut, ends_s = np.zeros(len(tops), dtype=bool), np.append(feet_s[1:], feet_s[-1])
    reasons = np.where(cut, _CUT_BY_STEP, "").astype(object)
    reasons[crosses_gap(ramp.span.cuff, feet_s, ends_s)] = "a gap or excluded stretch"
    if ramp.kind != STEPWISE:
        reasons[-1] = "no beat follows it, so its baseline is unknown"
    whole = np.flatnonzero(reasons == "")
    if len(whole) < _MIN_BEATS:
        raise UnusableError(f"the {ramp.kind} has under {_MIN_BEATS} whole beats; slow it down")
    reasons[whole[_are_outliers(heights[whole])]] = (
        "movement or an ectopic beat: unlike its neighbours in height"
    )
    kept = reasons == ""
    if kept.sum() < max(_MIN_BEATS, len(whole) / 2):
        raise UnusableError(NO_PULSE)
    strong = np.flatnonzero(kept & (heights > 0.4 * np.percentile(heights[kept], 90)))
    _check_likeness(
        smoothed_ramp(slope, 0.06 * period), upstrokes[strong], max(period, 0.8 * rate_hz)
    )
    intervals_s, may_hide_beats = _intervals_s(ramp, upstrokes[strong[0] : strong[-1] + 1])
    return Pulses(
        times_s[kept],
        heights[kept],
        cuff_mmhg[kept],
        float(60 / intervals_s.mean()),
        bool(np.mean(np.abs(np.diff(np.log(intervals_s))) > UNEVEN_CHANGE) > 0.25),
        tuple(map(RejectedBeat, times_s[~kept].tolist(), reasons[~kept].tolist())),
        (_MAY_BE_HALVED,) * has_extra_rises + (_MAY_BE_HIDDEN,) * may_hide_beats,
    )


def _pulse_slope(ramp: Ramp) -> Floats:
    """The pressure's slope without the ramp's own; zero while the valve is open."""
    rate_hz = ramp.pressure.rate_hz
    slope = np.where(ramp.valve_open, 0.0, np.gradient(ramp.pressure.samples) * rate_hz)
    if ramp.kind != STEPWISE:
        slope -= np.gradient(smoothed_ramp(ramp.pressure.samples, 0.6 * rate_hz)) * rate_hz
    return smoothed_ramp(slope, 0.03 * rate_hz)


def _upstrokes(slope: Floats, rate_hz: float) -> tuple[Indices, float, bool]:
    """The steepest point of each beat, the usual interval, and whether weak beats may be missed."""
    rises = find_maxima(slope, height=1e-6, distance=_INTERVALS_S[0] * rate_hz)
    strength = slope[rises] / maximum_filter1d(slope, round(2.2 * rate_hz))[rises]
    if np.sum(strength > 0.6) < _MIN_BEATS:
        raise UnusableError(NO_PULSE)
    sure = rises[strength > 0.6]
    tall = slope[sure] > 0.4 * np.percentile(slope[sure], 85)
    intervals = np.diff(sure)[tall[1:] | tall[:-1]]
    period = float(np.percentile(intervals, 35))
    if period > _INTERVALS_S[1] * rate_hz:
        raise UnusableError(NO_PULSE)
    # A dicrotic wave comes within systole's length of its beat.
    distance = max(min(0.6 * period, 0.48 * rate_hz), _INTERVALS_S[0] * rate_hz)
    beats = np.intersect1d(find_maxima(slope, distance=distance), rises[strength > 0.3])
    if len(beats) < _MIN_BEATS:
        raise UnusableError(NO_PULSE)
    others = np.setdiff1d(rises[strength > 0.15], beats)
    others = others[(others > sure[tall][0]) & (others < sure[tall][-1]) & (others > beats[0])]
    late = others - beats[np.searchsorted(beats, others) - 1] > 0.42 * rate_hz
    return beats, period, bool(late.sum() > 0.6 * tall.sum())


def _extremes(wave: Floats, starts: Indices, reach: int, ramp: Ramp) -> Indices:
    """The highest point within `reach` of each start, without passing a step."""
    around = np.clip(starts[:, None] + np.sign(reach) * np.arange(abs(reach) + 1), 0, len(wave) - 1)
    beyond_step = np.logical_or.accumulate(ramp.valve_open[around], axis=1)
    best = np.where(beyond_step, -np.inf, wave[around]).argmax(axis=1)
    return around[np.arange(len(starts)), best]


def _step_pressures(ramp: Ramp, beats: Indices) -> Floats:
    """The mean pressure of the level on which each beat lies."""
    levels, held = np.cumsum(np.diff(ramp.valve_open * 1, prepend=0) > 0), ~ramp.valve_open
    totals = np.bincount(levels, ramp.pressure.samples * held)
    return (totals / np.maximum(np.bincount(levels, held), 1))[levels[beats]]


def _are_outliers(heights: Floats) -> np.ndarray:
    usual = median_filter(heights, 5, mode="mirror")
    allowed = np.clip(_OUTLIER_SD * robust_sd(heights - usual), 0.15 * usual, 0.3 * usual)
    return np.abs(heights - usual) > allowed + 0.08 * usual.max()


def _check_likeness(slope: Floats, upstrokes: Indices, length: float) -> None:
    """Pulses have one shape, whatever their rhythm; the rises of noise do not."""
    if len(upstrokes) < _MIN_BEATS // 2:
        raise UnusableError(NO_PULSE)
    offsets = np.arange(-round(0.4 * length), round(0.65 * length))
    beats = standardised(slope.take(upstrokes[:, None] + offsets, mode="clip"))
    others = standardised(beats.sum(axis=0) - beats)
    if np.median(np.sum(beats * others, axis=1)) < _MIN_LIKENESS:
        raise UnusableError(NO_PULSE)


def _intervals_s(ramp: Ramp, upstrokes: Indices) -> tuple[Floats, bool]:
    """The intervals between beats, and whether the steps may hide too many beats to trust them."""
    times_s = upstrokes / ramp.pressure.rate_hz - ramp.pressure.delay_s
    intervals_s = np.diff(times_s)
    whole = ~crosses_gap(ramp.span.cuff, times_s[:-1], times_s[1:])
    whole &= intervals_s < _INTERVALS_S[1]
    spans_step = np.diff(np.cumsum(ramp.valve_open)[upstrokes]) > 0
    whole &= ~spans_step | (intervals_s < 1.6 * np.percentile(intervals_s, 20))
    if whole.sum() < 3:
        raise UnusableError(NO_PULSE)
    # Bigeminy repeats after two beats; knocks do not repeat at all.
    logs = np.log(intervals_s[whole])
    changes = [np.median(np.abs(logs[lag:] - logs[:-lag])) for lag in (1, 2)]
    if min(changes) > _MAX_UNEVENNESS:
        raise UnusableError(NO_PULSE)
    return intervals_s[whole], bool(np.sum(whole & ~spans_step) < 2)

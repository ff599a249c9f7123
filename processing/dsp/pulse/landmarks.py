"""The landmarks of one averaged beat."""

from dataclasses import dataclass

import numpy as np

from processing.dsp.filters import smoothed
from processing.dsp.maxima import find_maxima, prominences
from processing.dsp.signals import Floats, Signal

_BEND_SIGMA_S = 0.01
_EJECTION_S = (0.17, 0.48)
_LATEST_NOTCH = 0.68  # of the period
_NOTCH_REACH_S = 0.05
_CLEAR_OF_NOTCH_S = 0.05  # the notch is a bend too
_CLEAR_OF_PEAK_S = 0.02
_EARLIEST_SHOULDER_S = 0.06
_SHOULDER_SLOPE = 0.65  # of the steepest; a bend on a steeper slope is part of the upstroke
_EARLY_PEAK_S = 0.145  # a peak that comes sooner after the foot is the early systolic wave
_LATE_PEAK = 0.55  # of the ejection time; a peak that comes later is the late systolic wave
_STRAIGHTENED = 0.3  # of the downward bend at the top of the early wave
_MIN_SHOULDER_BEND = 0.01
_MIN_BEND = 0.04  # of the bend at the foot
_MIN_RISE = 0.002  # of the pulse's height


@dataclass(frozen=True)
class Landmarks:
    """Indices into the beat; None where the beat does not show one."""

    peak: int
    reflection: int | None
    shoulder: int | None
    """The top of the lesser systolic wave; the reflection point, unless that wave has a crest."""
    notch: int | None
    dicrotic_peak: int | None

    @property
    def systolic_peaks(self) -> tuple[int, int] | None:
        """The early and the late systolic peak, P1 and P2."""
        if self.shoulder is None:
            return None
        return min(self.peak, self.shoulder), max(self.peak, self.shoulder)


def find_landmarks(beat: Signal, foot: int, period_s: float) -> Landmarks:
    """Find the notch and the reflection point as upward bends: maxima of the second derivative."""
    samples, rate_hz = beat.samples, beat.rate_hz
    latest = foot + round(min(_EJECTION_S[1], _LATEST_NOTCH * period_s) * rate_hz)
    peak = foot + int(samples[foot:latest].argmax())
    bend = smoothed(beat, _BEND_SIGMA_S, derivative=2)
    bends = find_maxima(bend, prominence=_MIN_BEND * bend[:peak].max())
    earliest = max(peak, foot + round(_EJECTION_S[0] * rate_hz))
    possible = bends[(bends > earliest) & (bends <= latest) & (bend[bends] > 0)]
    notch = dicrotic_peak = None
    if len(possible):
        closure = int(possible[bend[possible].argmax()])
        notch, dicrotic_peak = _notch_and_wave(samples, closure, round(_NOTCH_REACH_S * rate_hz))
        latest = closure
    reflection = _reflection(beat, bend, foot, peak, latest)
    if reflection is None:
        return Landmarks(peak, None, None, notch, dicrotic_peak)
    first, last = (foot, reflection) if reflection < peak else (reflection, latest)
    shoulder = first + int(samples[first : last + 1].argmax())
    return Landmarks(peak, reflection, shoulder, notch, dicrotic_peak)


def _reflection(beat: Signal, bend: Floats, foot: int, peak: int, end: int) -> int | None:
    """The most prominent upward bend that can lie between the early and the late systolic wave.

    The peak's timing decides on which side of it to look. In a type C wave the peak is the early
    wave, so the bend follows it. In a type A wave the peak is the late wave, and the bend comes
    where the upstroke has already flattened.
    """
    rate_hz, at_foot = beat.rate_hz, bend[:peak].max()
    bends = find_maxima(bend, prominence=_MIN_SHOULDER_BEND * at_foot)
    sizes = prominences(bend, bends)
    slope = smoothed(beat, _BEND_SIGMA_S / 2, derivative=1)
    may_be_late = peak - foot > _EARLY_PEAK_S * rate_hz
    is_late = may_be_late and peak - foot > _LATE_PEAK * (end - foot)
    before = (bends >= foot + _EARLIEST_SHOULDER_S * rate_hz) & may_be_late
    before &= (bends < peak - _CLEAR_OF_PEAK_S * rate_hz) & (
        slope[bends] < _SHOULDER_SLOPE * slope[:peak].max()
    )
    after = (bends > peak) & (bends < end - _CLEAR_OF_NOTCH_S * rate_hz) & (not is_late)
    distinct = (sizes >= _MIN_BEND * at_foot) | is_late
    possible = (before | after) & distinct
    if possible.any():
        return int(bends[possible][sizes[possible].argmax()])
    return _end_of_early_wave(bend, foot, peak, rate_hz) if is_late else None


def _end_of_early_wave(bend: Floats, foot: int, peak: int, rate_hz: float) -> int | None:
    """Where a sharp shoulder straightens into the late wave without bending upwards."""
    shoulder = foot + int(bend[foot:peak].argmin())
    curved = np.flatnonzero(bend[shoulder : peak + 1] < _STRAIGHTENED * bend[shoulder])
    if not len(curved):
        return None
    end = shoulder + int(curved[-1]) + 1
    return end if foot + _EARLIEST_SHOULDER_S * rate_hz <= end < peak else None


def _notch_and_wave(samples: Floats, closure: int, reach: int) -> tuple[int, int | None]:
    """The dip at the bend and the crest after it; with no dip, the bend itself is the notch."""
    crests = find_maxima(samples[closure:], prominence=_MIN_RISE * np.ptp(samples))
    if not len(crests):
        return closure, None
    first = max(closure - reach // 2, 0)
    crest = closure + int(crests[0])
    dip = first + int(samples[first:crest].argmin())
    return (dip, crest) if dip <= closure + reach else (closure, None)

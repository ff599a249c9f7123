"""The landmarks of one averaged beat."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks

from processing.dsp.filters import smoothed
from processing.dsp.signals import Floats, Signal

_BEND_SIGMA_S = 0.01
_EJECTION_S = (0.17, 0.48)
_LATEST_NOTCH = 0.68  # of the period
_NOTCH_REACH_S = 0.05
_REFLECTION_CLEAR_S = 0.05  # of the foot and of the notch, which are bends too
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


def find_landmarks(beat: Signal, foot: int, period_s: float) -> Landmarks:
    """Find the notch and the reflection point as upward bends: maxima of the second derivative."""
    samples, rate_hz = beat.samples, beat.rate_hz
    latest = foot + round(min(_EJECTION_S[1], _LATEST_NOTCH * period_s) * rate_hz)
    peak = foot + int(samples[foot:latest].argmax())
    bend = smoothed(beat, _BEND_SIGMA_S, derivative=2)
    bends, found = find_peaks(bend, prominence=_MIN_BEND * bend[:peak].max())
    earliest = max(peak, foot + round(_EJECTION_S[0] * rate_hz))
    possible = bends[(bends > earliest) & (bends <= latest) & (bend[bends] > 0)]
    notch = dicrotic_peak = None
    if len(possible):
        closure = int(possible[bend[possible].argmax()])
        notch, dicrotic_peak = _notch_and_wave(samples, closure, round(_NOTCH_REACH_S * rate_hz))
        latest = closure
    clear = round(_REFLECTION_CLEAR_S * rate_hz)
    systolic = (bends > foot + clear) & (bends < latest - clear)
    if not systolic.any():
        return Landmarks(peak, None, None, notch, dicrotic_peak)
    reflection = int(bends[systolic][found["prominences"][systolic].argmax()])
    first, last = (foot, reflection) if reflection < peak else (reflection, latest)
    shoulder = first + int(samples[first : last + 1].argmax())
    return Landmarks(peak, reflection, shoulder, notch, dicrotic_peak)


def _notch_and_wave(samples: Floats, closure: int, reach: int) -> tuple[int, int | None]:
    """The dip at the bend and the crest after it; with no dip, the bend itself is the notch."""
    crests, _ = find_peaks(samples[closure:], prominence=_MIN_RISE * np.ptp(samples))
    if not len(crests):
        return closure, None
    first = max(closure - reach // 2, 0)
    crest = closure + int(crests[0])
    dip = first + int(samples[first:crest].argmin())
    return (dip, crest) if dip <= closure + reach else (closure, None)

"""Pulse arrival time: from each R peak to the foot of its pulse."""

import numpy as np

from processing.dsp.findings import RejectedBeat
from processing.dsp.gaps import crosses_gap
from processing.dsp.pulse.beats import MIN_BEATS
from processing.dsp.pulse.delays import Delays, far_steadier
from processing.dsp.pulse.feet import Feet
from processing.dsp.shapes import robust_sd
from processing.dsp.signals import Floats, Signal

_SOONEST_S = 0.02
_LATEST_S = 0.7


def arrival_times(ecg: Signal, r_peaks_s: Floats, feet: Feet, feet_s: Floats) -> Delays:
    """Delays at the R peaks, for `feet_s`: the times of `feet` after any corrections."""
    trace = feet.beats.trace
    latest = _own_peaks(r_peaks_s, feet_s)
    peaks_s = r_peaks_s[np.maximum(latest, 0)]
    linked = (latest >= 0) & (feet_s - peaks_s <= _LATEST_S)
    for signal in (ecg, trace.signal):
        linked &= ~crosses_gap(signal, peaks_s, feet_s)
    unlinked = tuple(
        RejectedBeat(time_s, f"{trace.title}: no R peak shortly before it, or a gap between them")
        for time_s in feet_s[~linked].tolist()
    )
    delays = Delays(peaks_s[linked], (feet_s - peaks_s)[linked], feet.beats.rejected + unlinked)
    return delays.without_outliers(f"the ECG and {trace.title}")


def _own_peaks(r_peaks_s: Floats, feet_s: Floats) -> np.ndarray:
    """The index of each foot's R peak, or -1. A fast heart beats again before a far pulse comes."""
    latest = np.searchsorted(r_peaks_s, feet_s - _SOONEST_S) - 1
    known = latest > 0
    if known.sum() < MIN_BEATS:
        return latest
    near_s, far_s = (feet_s[known] - r_peaks_s[latest[known] - back] for back in (0, 1))
    if np.median(far_s) < _LATEST_S and far_steadier(robust_sd(far_s), robust_sd(near_s)):
        return np.searchsorted(r_peaks_s, feet_s - np.median(far_s + near_s) / 2) - 1
    return latest

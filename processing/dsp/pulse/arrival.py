"""Pulse arrival time: from each R peak to the foot of its pulse."""

import numpy as np

from processing.dsp.findings import RejectedBeat
from processing.dsp.gaps import crosses_gap
from processing.dsp.pulse.delays import Delays
from processing.dsp.pulse.feet import Feet
from processing.dsp.signals import Floats, Signal

_SOONEST_S = 0.02
_LATEST_S = 0.7


def arrival_times(ecg: Signal, r_peaks_s: Floats, feet: Feet, feet_s: Floats) -> Delays:
    """Delays at the R peaks, for `feet_s`: the times of `feet` after any corrections."""
    trace = feet.beats.trace
    latest = np.searchsorted(r_peaks_s, feet_s - _SOONEST_S) - 1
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

"""R peaks and heart rate from one ECG lead."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d
from scipy.signal import find_peaks

from processing.dsp.filters import band_pass
from processing.dsp.findings import Findings
from processing.dsp.gaps import crosses_gap
from processing.dsp.marks import move_marks
from processing.dsp.method import Inputs, Method, Role
from processing.dsp.signals import Floats, Signal


@dataclass(frozen=True, eq=False)
class RPeaks:
    times_s: Floats
    """With the front end's delay removed; empty when there is a `problem`."""
    inverted: bool = False
    problem: str | None = None
    """Why the channel is no usable ECG."""


def find_r_peaks(ecg: Signal) -> RPeaks:
    """Find R peaks as maxima of the energy in the QRS band."""
    nothing = RPeaks(np.empty(0), problem="the ECG shows no QRS complexes")
    if ecg.duration_s < 2 or ecg.rate_hz < 50:
        return nothing
    band = np.nan_to_num(band_pass(ecg, 6, 25).samples)
    energy = np.sqrt(np.abs(uniform_filter1d(band**2, round(0.1 * ecg.rate_hz))))
    peaks, _ = find_peaks(energy, distance=round(0.25 * ecg.rate_hz))
    level = median_filter(maximum_filter1d(energy, round(2 * ecg.rate_hz))[peaks], 15)
    peaks = peaks[energy[peaks] > 0.4 * level]
    if len(peaks) < 3 or np.median(energy[peaks]) <= 2.5 * np.median(energy):
        return nothing
    reach = round(0.06 * ecg.rate_hz)
    around = np.clip(peaks[:, None] + np.arange(-reach, reach + 1), 1, len(band) - 2)
    inverted = bool(np.median(band[around].max(axis=1) + band[around].min(axis=1)) < 0)
    band = -band if inverted else band
    tops = around[np.arange(len(peaks)), band[around].argmax(axis=1)]
    before, top, after = band[tops - 1], band[tops], band[tops + 1]
    shift = np.clip((after - before) / (2 * (2 * top - before - after)), -0.5, 0.5)
    return RPeaks((tops + shift) / ecg.rate_hz - ecg.delay_s, inverted)


def _run(inputs: Inputs) -> Findings:
    ecg = inputs.channels["ecg"][0]
    peaks = find_r_peaks(ecg)
    if peaks.problem:
        return Findings(reason=peaks.problem)
    times_s = move_marks(peaks.times_s, "r_peaks", inputs.moved_marks)
    intervals_s = np.diff(times_s)[~crosses_gap(ecg, times_s[:-1], times_s[1:])]
    return Findings({"heart_rate_bpm": 60 / intervals_s.mean()}, {"r_peaks": times_s})


METHOD = Method(
    name="ecg",
    version="1",
    title="ECG: R peaks and heart rate",
    roles=(Role("ecg"),),
    run=_run,
    event_roles={"r_peaks": "ecg"},
)

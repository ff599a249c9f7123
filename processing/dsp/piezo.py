"""Recovering a pulse from a piezo probe, which gives its derivative."""

from dataclasses import replace

import numpy as np

from common.errors import InputError
from processing.dsp.filters import smoothed
from processing.dsp.gaps import stretches
from processing.dsp.pulse.beats import PulseBeats, find_beats
from processing.dsp.pulse.trace import prepare_pulse
from processing.dsp.shapes import cut, robust_sd
from processing.dsp.signals import Floats, Signal

RESET_LEAD_S = 0.11
RESET_LEADS_S = (0.055, 0.115)

_PEAK_SIGMA_S = 0.005
_PEAK_REACH_S = 0.04
_OFFSET_BEATS = 15


def integrate_piezo(
    derivative: Signal, *, reset_lead_s: float = RESET_LEAD_S, correct_drift: bool = True
) -> Signal:
    """Integrate beat by beat, from zero at `reset_lead_s` before each peak of the derivative.

    The result is upright, in the derivative's unit times seconds, and NaN until the first reset
    after each gap. `correct_drift` departs from the prototype, whose plain running sum is what
    False gives: it removes the input's offset, and the drift that noise adds within each beat.
    Raises `UnusableError` if the signal contains no pulse.
    """
    beats = find_beats(prepare_pulse(replace(derivative, sensor="piezo")))
    return integrate_beats(derivative, beats, reset_lead_s, correct_drift)


def integrate_beats(
    derivative: Signal, beats: PulseBeats, reset_lead_s: float, correct_drift: bool = True
) -> Signal:
    """`integrate_piezo`, for beats that are already found."""
    if not RESET_LEADS_S[0] <= reset_lead_s <= RESET_LEADS_S[1]:
        raise InputError(f"the reset lead is {1000 * reset_lead_s:g} ms; allowed: 55 to 115 ms")
    slope = -derivative.samples if beats.trace.inverted else derivative.samples
    upright = replace(derivative, samples=slope)
    resets = np.round((_peaks_s(upright, beats) - reset_lead_s) * upright.rate_hz).astype(int)
    pulse = np.full(len(slope), np.nan)
    for stretch in stretches(upright):
        within = np.unique(resets[(resets >= stretch.start) & (resets < stretch.stop - 1)])
        if len(within):
            part = slice(within[0], stretch.stop)
            pulse[part] = _integrated(slope[part], within - within[0], correct_drift)
    return replace(derivative, samples=pulse / derivative.rate_hz, sensor="", unit="")


def _peaks_s(derivative: Signal, beats: PulseBeats) -> Floats:
    """The derivative's peaks, of rejected beats too: an ectopic beat also needs its reset."""
    rejected_s = [beat.time_s + derivative.delay_s for beat in beats.rejected]
    near_s = np.sort(np.append(beats.upstrokes_s, rejected_s))
    offsets_s = np.arange(-_PEAK_REACH_S, _PEAK_REACH_S, 0.001)
    rows = cut(replace(derivative, samples=smoothed(derivative, _PEAK_SIGMA_S)), near_s, offsets_s)
    return near_s + offsets_s[np.nan_to_num(rows, nan=-np.inf).argmax(axis=1)]


def _integrated(slope: Floats, resets: np.ndarray, correct_drift: bool) -> Floats:
    total = np.append(0.0, np.cumsum(slope[1:] + slope[:-1]) / 2)
    lengths = np.diff(resets, append=len(slope))
    pulse = total - np.repeat(total[resets], lengths)
    if not correct_drift:
        return pulse
    elapsed = np.arange(len(slope)) - np.repeat(resets, lengths)
    if len(resets) == 1:
        return pulse - elapsed * slope.mean()
    drifts = _drifts(total[resets], resets, robust_sd(np.diff(slope, 3)) / np.sqrt(20))
    return pulse - elapsed * np.repeat(drifts, lengths)


def _drifts(levels: Floats, resets: np.ndarray, noise: float) -> Floats:
    """Per beat, the drift in each sample: the offset, and the noise's part of the remainder.

    A pulse returns to about the same level, so the mean derivative over many beats is offset.
    What is left over in one beat is partly real (breathing, an early beat) and partly noise.
    """
    beat = np.arange(len(resets))
    first = np.maximum(beat - _OFFSET_BEATS, 0)
    last = np.minimum(beat + _OFFSET_BEATS + 1, len(resets) - 1)
    offsets = (levels[last] - levels[first]) / (resets[last] - resets[first])
    lengths = np.diff(resets)
    left_over = np.diff(levels) - offsets[:-1] * lengths
    from_noise = noise**2 * np.median(lengths)
    fraction = from_noise / max(robust_sd(left_over) ** 2, from_noise, np.finfo(float).tiny)
    limit = 2 * np.sqrt(from_noise)
    return offsets + np.append(np.clip(fraction * left_over, -limit, limit) / lengths, 0.0)

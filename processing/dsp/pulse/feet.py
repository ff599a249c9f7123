"""The foot of each beat of a pulse."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.dsp.compiled import kernel
from processing.dsp.filters import smoothed
from processing.dsp.pulse.beats import PulseBeats, find_beats, pulse_beats
from processing.dsp.pulse.counting import BeatCount
from processing.dsp.pulse.trace import FINEST_SIGMA_S, RATE_HZ, prepare_pulse
from processing.dsp.shapes import cut, vertex_shift
from processing.dsp.signals import Floats, Signal

TANGENT = "tangent"
SECOND_DERIVATIVE = "second-derivative"
EAR = "ear"

_WIDEST_SIGMA_S = 0.02
_CURVATURE_SIGMA_S = 0.012
_STEEPEST_REACH = round(0.02 * RATE_HZ)
_SLIGHT_NOISE = 0.004  # of the pulse's height


@dataclass(frozen=True, eq=False)
class Feet:
    times_s: Floats
    """One for each of `beats`, with the front end's delay removed; NaN where there is none."""
    jitter_s: float
    """The SD that the trace's noise alone gives a foot."""
    beats: PulseBeats


@dataclass(frozen=True, eq=False)
class CountedBeats:
    """Every beat of a pulse, with the front end's delay removed."""

    feet_s: Floats
    well_formed: NDArray[np.bool_]
    """Which beats are fit to measure. The feet of the others are approximate."""
    intervals_s: Floats
    """To the next beat; NaN after the last, across a gap, and where a beat may be missing."""
    heart_rate_bpm: float
    warnings: tuple[str, ...]


def count_pulse_beats(pulse: Signal) -> CountedBeats:
    """Count all beats, weak ones included; raise `UnusableError` if there is no pulse."""
    beats = pulse_beats(pulse)
    return with_all_beats(locate_feet(beats, TANGENT, smoothing_s(beats)))


def with_all_beats(feet: Feet) -> CountedBeats:
    """A beat without a foot of its own gets one at the usual distance before its upstroke."""
    beats = feet.beats
    count = beats.count or BeatCount(beats.upstrokes_s, beats.intervals_s)
    located = np.isfinite(feet.times_s)
    well_formed = np.isin(count.upstrokes_s, beats.upstrokes_s[located])
    feet_s = count.upstrokes_s + np.median((feet.times_s - beats.upstrokes_s)[located])
    feet_s[well_formed] = feet.times_s[located]
    feet_s = np.maximum(feet_s, -beats.trace.signal.delay_s)
    return CountedBeats(
        feet_s, well_formed, count.intervals_s, beats.heart_rate_bpm, beats.warnings
    )


def pulse_feet(pulse: Signal, *, rule: str = TANGENT) -> Feet:
    """Find the foot of each well-formed beat; raise `UnusableError` if there is no pulse."""
    beats = find_beats(prepare_pulse(pulse))
    return locate_feet(beats, rule, smoothing_s(beats))


def smoothing_s(*sites: PulseBeats) -> float:
    """One width for all sites, as smoothing moves a foot; the noisiest site sets it."""
    noise = max(beats.trace.noise / beats.height for beats in sites)
    return float(
        np.clip(FINEST_SIGMA_S * (noise / _SLIGHT_NOISE) ** 0.6, FINEST_SIGMA_S, _WIDEST_SIGMA_S)
    )


def locate_feet(beats: PulseBeats, rule: str, sigma_s: float) -> Feet:
    """Intersect the steepest tangent with the level of the minimum before it.

    `EAR` takes the level of the maximum after it; `SECOND_DERIVATIVE` the sharpest upward bend.
    Extremes picked from a noisy beat lean towards the noise, so the noisier the trace, the more
    their places come from the mean beat. Levels and slopes are always the beat's own.
    """
    signal = beats.trace.signal
    if rule == SECOND_DERIVATIVE:
        sigma_s = max(sigma_s, _CURVATURE_SIGMA_S)
    reach = round(0.3 * min(beats.period_s, 1.0) * RATE_HZ)
    offsets_s = np.arange(-reach, reach + 1) / RATE_HZ
    rows = cut(replace(signal, samples=smoothed(signal, sigma_s)), beats.upstrokes_s, offsets_s)
    rows = _without_missing_ends(rows)
    noise = beats.trace.noise_at(sigma_s)
    own_weight = 1 / (1 + (noise / beats.height / _SLIGHT_NOISE) ** 2)
    typical = _typical(rows)
    guides = own_weight * rows + (1 - own_weight) * typical
    # An upstroke can be steep in two places; every beat must take the same one.
    usual = reach // 2 + int(np.diff(typical)[reach // 2 : -reach // 2].argmax())
    low, steep, high = _upstrokes(guides, usual, signal.sensor == "microphone")
    beat = np.arange(len(rows))
    slopes = (rows[beat, steep + 1] - rows[beat, steep - 1]) * RATE_HZ / 2
    slopes[slopes <= 0] = np.nan
    level = rows[beat, high if rule == EAR else low]
    run_s = (level - rows[beat, steep]) / slopes
    within_s = offsets_s[steep] + run_s
    if rule == SECOND_DERIVATIVE:
        within_s = offsets_s[0] + _sharpest_bends(guides, steep) / RATE_HZ
    # Two levels and one slope, each with its part of the smoothed white noise.
    jitter_s = noise / np.nanmedian(slopes) * np.sqrt(2 + np.nanmedian(run_s / sigma_s) ** 2 / 2)
    return Feet(beats.upstrokes_s + within_s - signal.delay_s, float(jitter_s), beats)


def _typical(rows: Floats) -> Floats:
    """The mean beat, without the beats whose slopes stray: one spike would outweigh the rest."""
    slopes = np.diff(rows)
    strays = np.abs(slopes - np.median(slopes, axis=0)).max(axis=1)
    return rows[strays <= 2 * np.median(strays)].mean(axis=0)


def _without_missing_ends(rows: Floats) -> Floats:
    """Hold the first known value back over a gap that ends just before a beat."""
    first = np.isfinite(rows).argmax(axis=1)
    return np.where(np.isfinite(rows), rows, rows[np.arange(len(rows)), first, np.newaxis])


def _sharpest_bends(guides: Floats, steep: np.ndarray) -> Floats:
    bend = np.diff(guides, 2, axis=1)
    columns = np.arange(bend.shape[1])
    allowed = (columns > 0) & (columns < steep[:, np.newaxis] - 1)
    top = np.where(allowed, bend, -np.inf).argmax(axis=1)
    beat = np.arange(len(guides))
    return 1 + top + vertex_shift(bend[beat, top - 1], bend[beat, top], bend[beat, top + 1])


@kernel
def _upstrokes(guides: Floats, usual: int, oscillating: bool) -> np.ndarray:
    """Per beat, the columns of the minimum, the steepest rise and the top of the upstroke."""
    count, width = guides.shape
    found = np.empty((3, count), np.int64)
    for beat in range(count):
        row = guides[beat]
        steep = usual
        for column in range(usual - _STEEPEST_REACH, usual + _STEEPEST_REACH + 1):
            if row[column + 1] - row[column - 1] > row[steep + 1] - row[steep - 1]:
                steep = column
        low = high = steep
        while high < width - 1 and row[high + 1] > row[high]:
            high += 1
        while low > 0 and row[low - 1] < row[low]:
            low -= 1
        if not oscillating:
            first = max(0, steep - width // 3)
            low = min(low, first + int(np.argmin(row[first : steep + 1])))
        found[0, beat], found[1, beat], found[2, beat] = low, steep, high
    return found

"""Bursts of sound in a deflation, in the band and over the threshold that show them best."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter1d, percentile_filter, uniform_filter1d

from processing.dsp.decimation import bridged
from processing.dsp.filters import band_pass
from processing.dsp.findings import UnusableError
from processing.dsp.gaps import runs
from processing.dsp.korotkoff._likeness import FAINT, BurstShapes, burst_shapes, judge_sounds
from processing.dsp.korotkoff.rhythm import MIN_SOUNDS, Train, find_train
from processing.dsp.maxima import find_maxima
from processing.dsp.signals import Floats, Signal

WINDOW_S = 0.049
_BANDS_HZ = ((30, 270), (20, 80), (55, 150), (100, 270))
_LEVEL_HZ = 250
_NEAREST_S = 0.24
_FAINTEST_FRACTION = 0.03
_MAX_BURSTS = 1000


def _level(sound: Signal, band_hz: tuple[float, float]) -> Signal:
    """The SD in a moving window; zero in a gap."""
    power = band_pass(bridged(sound), *band_hz, order=4).samples ** 2
    for width_s in (WINDOW_S, WINDOW_S / 3):
        power = uniform_filter1d(power, 2 * round(width_s * sound.rate_hz / 2) + 1)
    step = max(int(sound.rate_hz / _LEVEL_HZ), 1)
    level = np.where(np.isfinite(sound.samples[::step]), np.sqrt(np.abs(power[::step])), 0.0)
    return replace(sound, samples=level, rate_hz=sound.rate_hz / step)


def span_without_pump(sound: Signal) -> tuple[float, float]:
    """The longest stretch free of lasting noise, such as the pump's or the open valve's."""
    level = _level(sound, _BANDS_HZ[0])
    lasting = percentile_filter(level.samples, 15, round(level.rate_hz))
    usual = np.median(lasting[level.samples > 0]) if level.samples.any() else 0.0
    noisy = lasting > max(2 * usual, 0.1 * np.percentile(level.samples, 99))
    quiet = runs(~maximum_filter1d(noisy, round(level.rate_hz)))
    if not len(quiet):
        raise UnusableError("the pump never stops")
    start_s, end_s = quiet[np.argmax(quiet[:, 1] - quiet[:, 0])] / level.rate_hz - sound.delay_s
    return start_s, end_s


def find_sounds(
    sound: Signal, span_s: tuple[float, float], r_peaks_s: Floats, *, threshold: float
) -> Train:
    first, stop = (max(round((each + sound.delay_s) * sound.rate_hz), 0) for each in span_s)
    part = replace(sound, samples=sound.samples[first:stop])
    part = replace(part, delay_s=sound.delay_s - first / sound.rate_hz)
    if np.isfinite(part.samples).sum() < 3 * part.rate_hz:
        raise UnusableError("the microphone is missing during the deflation")
    bands_hz = [band for band in _BANDS_HZ if 1.3 * band[0] < 0.45 * part.rate_hz]
    levels = [_level(part, band) for band in bands_hz]
    shapes = partial(burst_shapes, levels, bands_hz)
    found = [_best_in_band(level, shapes, r_peaks_s, threshold) for level in levels]
    trains = [each for each in found if each is not None]
    if not trains or np.nanmax(part.samples) == np.nanmin(part.samples):
        raise UnusableError(
            f"no run of {MIN_SOUNDS} Korotkoff sounds stands out from the noise; "
            "check that the microphone lies over the artery"
        )
    return max(trains, key=lambda each: each[0])[1]


def _best_in_band(
    level: Signal, shapes: Callable[[np.ndarray], BurstShapes], r_peaks_s: Floats, threshold: float
) -> tuple[float, Train] | None:
    """The train and its merit. The threshold rises for as long as that sheds stray bursts."""
    present = level.samples[level.samples > 0]
    peaks = find_maxima(level.samples, distance=_NEAREST_S * level.rate_hz)
    if len(peaks) < MIN_SOUNDS:
        return None
    heights = level.samples[peaks]
    loud = np.sort(heights)[-MIN_SOUNDS]
    # A window that spans a whole pedal stroke, in the quietest part of the deflation.
    disturbance = np.percentile(maximum_filter1d(present, round(1.2 * level.rate_hz)), 7)
    lowest = max(threshold * disturbance, _FAINTEST_FRACTION * loud)
    if np.sum(heights > lowest) > _MAX_BURSTS:
        raise UnusableError("the sounds go on for far longer than a deflation; cut the recording")
    options = []
    for factor in (1, 1.35, 1.8, 2.4):
        over = heights > factor * lowest
        if loud < 1.3 * factor * lowest:
            break
        times_s = peaks[over] / level.rate_hz - level.delay_s
        train = find_train(times_s, heights[over], r_peaks_s, clear_level=1.4 * factor * lowest)
        if train is not None and (train := judge_sounds(train, shapes(peaks[over]))) is not None:
            strays = int(np.sum(~train.kept & (train.reasons != FAINT)))
            options.append((strays, train))
            if strays <= 4:
                break
    if not options:
        return None
    fewest = min(strays for strays, _ in options)
    strays, train = next(each for each in options if each[0] <= 1.5 * fewest + 4)
    if strays > train.kept.sum() + 2:
        return None
    clearness = np.minimum(np.log(train.levels[train.kept] / disturbance), 1.5)
    return float(clearness.sum() - strays), train

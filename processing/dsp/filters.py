"""Zero-phase filters in second-order sections. Each gap-free stretch is filtered alone."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates
from scipy.signal import butter, iirnotch, sosfiltfilt

from processing.dsp.findings import UnusableError
from processing.dsp.gaps import bridged, stretches
from processing.dsp.signals import Floats, Signal

_HIGHEST_CORNER = 0.45  # of the sampling rate
_SHORTEST_STRETCH = 4  # samples
_SHORT_GAP_S = 0.25


def low_pass(signal: Signal, corner_hz: float, *, order: int = 2) -> Signal:
    """Butterworth, forwards and backwards. A corner near or over Nyquist is lowered to fit."""
    return _filtered(signal, butterworth(None, corner_hz, signal.rate_hz, order), corner_hz)


def high_pass(signal: Signal, corner_hz: float, *, order: int = 2) -> Signal:
    return _filtered(signal, butterworth(corner_hz, None, signal.rate_hz, order), corner_hz)


def band_pass(signal: Signal, low_hz: float, high_hz: float, *, order: int = 2) -> Signal:
    return _filtered(signal, butterworth(low_hz, high_hz, signal.rate_hz, order), low_hz)


def notch(signal: Signal, centre_hz: float, *, quality: float = 30.0) -> Signal:
    """Remove one frequency; a signal too slow to hold it is returned as it is."""
    if centre_hz >= signal.rate_hz / 2:
        return signal
    section = np.concatenate(iirnotch(centre_hz, quality, fs=signal.rate_hz))
    return _filtered(signal, section[np.newaxis], centre_hz / quality)


def without_wander(signal: Signal, corner_hz: float) -> Signal:
    """A high-pass for pulses, which settles at the ends and carries on across short gaps."""
    sections = butterworth(corner_hz, None, signal.rate_hz, 2)
    # A point reflection about the last sample would add a step as tall as the pulse.
    level = _filtered(bridged(signal, _SHORT_GAP_S), sections, corner_hz, padding="even")
    return replace(signal, samples=np.where(np.isfinite(signal.samples), level.samples, np.nan))


def smoothed(signal: Signal, sigma_s: float, *, derivative: int = 0) -> Floats:
    """Gaussian smoothing, which does not ring; derivatives are per second. Gaps widen by 4 σ."""
    samples = gaussian_filter1d(signal.samples, sigma_s * signal.rate_hz, mode="nearest")
    for _ in range(derivative):
        samples = np.gradient(samples) * signal.rate_hz
    return samples


def resampled(signal: Signal, rate_hz: float) -> Signal:
    """Cubic-spline resampling, behind an anti-alias filter where the rate falls."""
    if signal.rate_hz > rate_hz:
        signal = low_pass(signal, 0.3 * rate_hz)
    step = signal.rate_hz / rate_hz
    samples = np.full(math.ceil(len(signal.samples) / step), np.nan)
    for stretch in stretches(signal, min_duration_s=_SHORTEST_STRETCH / signal.rate_hz):
        indices = np.arange(math.ceil(stretch.start / step), int((stretch.stop - 1) / step) + 1)
        positions = indices * step - stretch.start
        samples[indices] = map_coordinates(signal.samples[stretch], [positions], mode="nearest")
    return replace(signal, samples=samples, rate_hz=rate_hz)


@lru_cache(maxsize=256)
def butterworth(low_hz: float | None, high_hz: float | None, rate_hz: float, order: int) -> Floats:
    """Sections that pass from `low_hz` to `high_hz`; None leaves that side open."""
    highest_hz = _HIGHEST_CORNER * rate_hz
    if low_hz is not None and low_hz >= highest_hz:
        raise UnusableError(
            f"a sampling rate of {rate_hz:g} Hz is too low: the signal lies above {low_hz:g} Hz"
        )
    if high_hz is None:
        return butter(order, low_hz, "highpass", fs=rate_hz, output="sos")
    high_hz = min(high_hz, highest_hz)
    if low_hz is None:
        return butter(order, high_hz, "lowpass", fs=rate_hz, output="sos")
    return butter(order, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos")


def _filtered(signal: Signal, sections: Floats, slowest_hz: float, padding: str = "odd") -> Signal:
    filtered = np.full(len(signal.samples), np.nan)
    # SciPy's default padding is a few samples, far shorter than a low corner takes to settle.
    settling = max(round(2 * signal.rate_hz / slowest_hz), 12)
    for stretch in stretches(signal, min_duration_s=_SHORTEST_STRETCH / signal.rate_hz):
        samples = signal.samples[stretch]
        padded = min(settling, len(samples) - 1)
        filtered[stretch] = sosfiltfilt(sections, samples, padtype=padding, padlen=padded)
    return replace(signal, samples=filtered)

"""Zero-phase filters in second-order sections. Each gap-free stretch is filtered alone."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.signal import butter, iirnotch, sosfiltfilt

from processing.dsp.findings import UnusableError
from processing.dsp.gaps import stretches
from processing.dsp.signals import Floats, Signal

_HIGHEST_CORNER = 0.45  # of the sampling rate
_SHORTEST_STRETCH = 4  # samples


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


def _filtered(signal: Signal, sections: Floats, slowest_hz: float) -> Signal:
    filtered = np.full(len(signal.samples), np.nan)
    # SciPy's default padding is a few samples, far shorter than a low corner takes to settle.
    settling = max(round(2 * signal.rate_hz / slowest_hz), 12)
    for stretch in stretches(signal, min_duration_s=_SHORTEST_STRETCH / signal.rate_hz):
        samples = signal.samples[stretch]
        filtered[stretch] = sosfiltfilt(sections, samples, padlen=min(settling, len(samples) - 1))
    return replace(signal, samples=filtered)

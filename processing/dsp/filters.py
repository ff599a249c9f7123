"""Zero-phase filters in second-order sections. Each gap-free stretch is filtered alone."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates

from processing.dsp._filter_design import butterworth, notch_section
from processing.dsp.compiled import kernel
from processing.dsp.gaps import bridged, stretches
from processing.dsp.signals import Floats, Signal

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
    """Remove one frequency; a signal whose rate is too low to contain it is left unchanged."""
    if centre_hz >= signal.rate_hz / 2:
        return signal
    sections = notch_section(centre_hz, quality, signal.rate_hz)
    return _filtered(signal, sections, centre_hz / quality)


def without_wander(signal: Signal, corner_hz: float) -> Signal:
    """A high-pass for pulses, which settles at the ends and carries on across short gaps."""
    sections = butterworth(corner_hz, None, signal.rate_hz, 2)
    # A point reflection about the last sample would add a step as tall as the pulse.
    level = _filtered(bridged(signal, _SHORT_GAP_S), sections, corner_hz, odd_padding=False)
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


def _filtered(
    signal: Signal, sections: Floats, slowest_hz: float, *, odd_padding: bool = True
) -> Signal:
    filtered = np.full(len(signal.samples), np.nan)
    settling = max(round(2 * signal.rate_hz / slowest_hz), 12)
    if len(sections) % 2:
        sections = np.vstack([sections, (1, 0, 0, 1, 0, 0)])
    for stretch in stretches(signal, min_duration_s=_SHORTEST_STRETCH / signal.rate_hz):
        samples = signal.samples[stretch]
        count = min(settling, len(samples) - 1)
        before, after = samples[count:0:-1], samples[-2 : -count - 2 : -1]
        if odd_padding:
            before, after = 2 * samples[0] - before, 2 * samples[-1] - after
        padded = np.concatenate([before, samples, after])
        _filter_both_ways(padded, sections)
        filtered[stretch] = padded[count:-count]
    return replace(signal, samples=filtered)


@kernel
def _filter_both_ways(samples: Floats, sections: Floats) -> None:
    """Filter in place, starting each pass in the steady state of its first sample.

    The sections run two at a time, so that the processor can overlap their work.
    """
    for view in (samples[::1], samples[::-1]):
        for pair in range(0, len(sections), 2):
            b0, b1, b2, _, a1, a2 = sections[pair]
            d0, d1, d2, _, c1, c2 = sections[pair + 1]
            rest = view[0]
            level = rest * (b0 + b1 + b2) / (1 + a1 + a2) * (d0 + d1 + d2) / (1 + c1 + c2)
            s1 = s2 = t1 = t2 = 0.0
            for index in range(len(view)):
                given = view[index] - rest
                middle = b0 * given + s1
                s1 = b1 * given + s2 - a1 * middle
                s2 = b2 * given - a2 * middle
                result = d0 * middle + t1
                t1 = d1 * middle + t2 - c1 * result
                t2 = d2 * middle - c2 * result
                view[index] = result + level

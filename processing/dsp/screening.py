"""Checks that a channel can contain a physiological signal at all."""

import numpy as np

from processing.dsp.findings import UnusableError
from processing.dsp.signals import Floats, Signal

_SAMPLES_SEEN = 1024
_MIN_LEVELS = 8
_LARGEST = 1e30
_SMALLEST = 1e-30
_SINE_FRACTION = 0.985


def check_recorded(signal: Signal, title: str, *, lowest_rate_hz: float, shortest_s: float) -> None:
    """Raise `UnusableError` for a channel that is too slow, too short, flat or corrupt."""
    if signal.rate_hz < lowest_rate_hz:
        raise UnusableError(
            f"{title} is sampled at {signal.rate_hz:g} Hz; it needs at least {lowest_rate_hz:g} Hz"
        )
    # A long recording need not be searched if its start is enough.
    whole_start = np.isfinite(signal.samples[: int(shortest_s * signal.rate_hz) + 1]).all()
    count = len(signal.samples) if whole_start else int(np.isfinite(signal.samples).sum())
    if count < shortest_s * signal.rate_hz:
        raise UnusableError(
            f"{title} has {count / signal.rate_hz:.1f} s of samples; "
            f"it needs at least {shortest_s:g} s"
        )
    seen = signal.samples[:: max(count // _SAMPLES_SEEN, 1) | 1]
    levels = np.unique(seen[np.isfinite(seen)])
    if len(levels) < _MIN_LEVELS:  # in a long recording, the signal may lie between those seen
        levels = np.unique(signal.samples[np.isfinite(signal.samples)])
    size = np.abs(levels).max()
    if size > _LARGEST:
        raise UnusableError(f"{title} contains values as large as {size:.0e}; the file is corrupt")
    if len(levels) < _MIN_LEVELS or np.ptp(levels) <= max(1e-9 * size, _SMALLEST):
        raise UnusableError(f"{title} is a flat line, or nearly; check the sensor and its cable")


def is_sine(samples: Floats) -> bool:
    """Whether one sinusoid, of whatever frequency, explains nearly all of a short piece."""
    centred = samples - samples.mean()
    rough_cycles = np.abs(np.fft.rfft(centred)).argmax()
    turns = np.linspace(0, 2 * np.pi, len(samples), endpoint=False)
    phases = np.outer(rough_cycles + np.linspace(-0.6, 0.6, 24), turns)
    bases = np.stack((np.sin(phases), np.cos(phases)), axis=1)
    bases -= bases.mean(axis=2, keepdims=True)
    projections = bases @ centred
    weights = np.linalg.solve(bases @ bases.mT, projections[..., np.newaxis])[..., 0]
    return bool(np.sum(weights * projections, axis=1).max() > _SINE_FRACTION * np.sum(centred**2))

"""Simulated beats and arterial pressure, whose values are known by construction."""

import numpy as np

from processing.dsp.signals import Signal
from processing.series.data import SeriesData

RATE_HZ = 125


def beat_times(seconds, seed=0, variation=0.04):
    rng = np.random.default_rng(seed)
    wander = np.convolve(rng.normal(0, 1, int(seconds * 1.5)), np.ones(4) / 2, "same")
    times = np.cumsum(0.8 * np.exp(variation * wander))
    return times[times < seconds]


def beats(times, name="beats"):
    durations = np.append(np.diff(times), np.nan)
    values = {"pulse": 60 / durations}
    return SeriesData(name, "beats", times, durations, values, 0.0, times[-1], is_beat_timed=True)


def arterial_line(seconds=120):
    """120/80 mmHg at 75 bpm."""
    phase = np.arange(seconds * RATE_HZ) % 100 / 100
    shape = np.where(phase < 0.12, np.sin(phase / 0.24 * np.pi) ** 2, 0.0)
    fall = np.exp(-2.5 * (phase - 0.12)) - np.exp(-2.5 * 0.88)
    shape += np.where(phase >= 0.12, fall / (1 - np.exp(-2.5 * 0.88)), 0)
    return Signal(80 + 40 * shape, RATE_HZ, "ABP", "mmHg")

"""Signals whose landmarks are known by construction."""

import numpy as np

from processing.dsp.signals import Signal


def beat_times(seconds, bpm=70.0, spread=0.02, seed=0):
    intervals = (
        60 / bpm * (1 + spread * np.random.default_rng(seed).uniform(-1, 1, int(seconds * 5)))
    )
    times = np.cumsum(intervals) - intervals[0] + 0.5
    return times[times < seconds - 0.1]


def bump(since, at, width):
    return np.exp(-0.5 * ((since - at) / width) ** 2)


def ecg(r_peaks, seconds, rate=500.0, *, s_depth=0.0, t_height=0.25, sizes=1.0, **fields):
    """Gaussian waves, with R exactly at `r_peaks`."""
    since = np.arange(round(seconds * rate))[:, None] / rate - r_peaks
    scale = min(np.sqrt(np.median(np.diff(r_peaks))), 1)
    waves = bump(since, 0, 0.01) - s_depth * bump(since, 0.04, 0.01)
    waves += 0.12 * bump(since, -0.17 * scale, 0.02) + t_height * bump(since, 0.29 * scale, 0.04)
    return Signal((waves * sizes).sum(axis=1), rate, **{"name": "ecg"} | fields)


def pulse(feet, seconds, rate=500.0, *, rise_s=0.1, extra=None, **fields):
    """A raised-cosine upstroke and a straight fall, with the tangent foot exactly at `feet`.

    The steepest tangent of a raised cosine meets its base 1/2 - 1/pi of the way up the rise.
    """
    onsets = feet - rise_s * (0.5 - 1 / np.pi)
    time = np.arange(round(seconds * rate)) / rate
    beat = np.maximum(np.searchsorted(onsets, time) - 1, 0)
    since = np.maximum(time - onsets[beat], 0)
    length = np.append(np.diff(onsets), np.median(np.diff(onsets)))[beat]
    fall = np.clip((since - rise_s) / (length - rise_s), 0, 1)
    falling = (1 + np.cos(np.pi * fall**0.7)) / 2
    wave = np.where(since < rise_s, np.sin(np.pi / 2 * since / rise_s) ** 2, falling)
    return Signal(wave + (extra(since) if extra else 0), rate, **fields)


def two_sites(transit_s=0.067, seconds=20, rate=500.0, **rhythm):
    feet = beat_times(seconds, **rhythm)
    return [
        pulse(feet, seconds, rate, name="carotid"),
        pulse(feet + transit_s, seconds, rate, name="femoral"),
    ]


def changed(signal, samples):
    return Signal(**vars(signal) | {"samples": samples})


def noisy(signal, sd, seed=0):
    noise = np.random.default_rng(seed).normal(0, sd, len(signal.samples))
    return changed(signal, signal.samples + noise)

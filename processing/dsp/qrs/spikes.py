"""Spikes far narrower than any QRS complex: a pacemaker's, or a loose contact's."""

from dataclasses import replace

import numpy as np

from processing.dsp.shapes import running_median
from processing.dsp.signals import Floats, Signal

_LOWEST_RATE_HZ = 240.0  # below it, an R wave is itself a sample or two wide
_WIDEST_S = 0.005
_WIDEST_FILTERED_S = 0.01  # a recorder's low-pass filter widens some of the spikes
_REACH_S = 0.15
_SURVEYED_BEATS = 16
_OVER_COMPLEX = 0.6
_OVER_NOISE = 12.0


def has_spikes(ecg: Signal, centres_s: Floats) -> bool:
    """Whether many of the supposed beats contain a spike that rivals the rest of them."""
    if ecg.rate_hz < _LOWEST_RATE_HZ:
        return False
    centres = np.round(centres_s[:: len(centres_s) // _SURVEYED_BEATS + 1] * ecg.rate_hz)
    reach = round(_REACH_S * ecg.rate_hz)
    around = centres.astype(np.int64)[:, np.newaxis] + np.arange(-reach, reach + 1)
    rows = ecg.samples.take(around, mode="clip")
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        return False
    edge = round(_WIDEST_S * ecg.rate_hz)
    waves = running_median(rows.ravel(), 2 * edge + 1).reshape(rows.shape)
    waves, excess = waves[:, edge:-edge], np.abs(rows - waves)[:, edge:-edge]
    needed = np.maximum(
        _OVER_COMPLEX * np.ptp(waves, axis=1), _OVER_NOISE * np.percentile(excess, 75, axis=1)
    )
    return bool(np.mean(excess.max(axis=1) > needed) > 0.25)


def without_spikes(ecg: Signal) -> Signal:
    reach = round(_WIDEST_FILTERED_S * ecg.rate_hz)
    known = np.isfinite(ecg.samples)
    samples = np.full(len(known), np.nan)
    samples[known] = running_median(ecg.samples[known], 2 * reach + 1)
    return replace(ecg, samples=samples)

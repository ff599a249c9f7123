"""Spikes far narrower than any QRS complex: a pacemaker's, or a loose contact's."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from processing.dsp.signals import Floats, Signal

_LOWEST_RATE_HZ = 240.0  # below it, an R wave is itself a sample or two wide
_WIDEST_S = 0.005
_REACH_S = 0.1
_SURVEYED_BEATS = 16
_OVER_COMPLEX = 0.6
_OVER_NOISE = 12.0


def has_spikes(ecg: Signal, centres_s: Floats) -> bool:
    """Whether a good share of the supposed beats hold a spike that rivals the rest of them."""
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
    waves = median_filter(rows.ravel(), 2 * edge + 1).reshape(rows.shape)
    waves, excess = waves[:, edge:-edge], np.abs(rows - waves)[:, edge:-edge]
    least = np.maximum(
        _OVER_COMPLEX * np.ptp(waves, axis=1), _OVER_NOISE * np.percentile(excess, 75, axis=1)
    )
    return bool(np.mean(excess.max(axis=1) > least) > 0.25)


def without_spikes(ecg: Signal) -> Signal:
    reach = max(round(_WIDEST_S * ecg.rate_hz), 2)  # a spike may straddle two samples
    known = np.isfinite(ecg.samples)
    samples = np.full(len(known), np.nan)
    samples[known] = median_filter(ecg.samples[known], 2 * reach + 1)
    return replace(ecg, samples=samples)

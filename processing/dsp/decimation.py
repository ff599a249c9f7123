"""Lowering a channel's rate to what a method needs."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.dsp._filter_design import low_pass_taps
from processing.dsp.gaps import runs
from processing.dsp.signals import Signal

DROPOUT_S = 0.01
_TAPS_PER_STEP = 8


def bridged(signal: Signal) -> Signal:
    """A straight line over every gap, so that a filter meets no step; zeros if all is missing."""
    known = np.isfinite(signal.samples)
    if known.all():
        return signal
    samples = np.where(known, signal.samples, 0.0)
    if known.any():
        missing = np.flatnonzero(~known)
        samples[missing] = np.interp(missing, np.flatnonzero(known), samples[known])
    return replace(signal, samples=samples)


def decimated(signal: Signal, lowest_rate_hz: float) -> Signal:
    """Every nth sample of the low-passed signal.

    Dropouts up to `DROPOUT_S` are bridged, because some formats store a clipped sample as a
    missing one. Longer gaps stay gaps.
    """
    step = max(int(signal.rate_hz / lowest_rate_hz), 1)
    known = np.isfinite(signal.samples)
    if not known.any():
        return replace(signal, samples=signal.samples[::step], rate_hz=signal.rate_hz / step)
    samples = bridged(signal).samples.copy()
    if step > 1:
        taps = low_pass_taps(_TAPS_PER_STEP * step + 1, 0.9 / step)
        windows = sliding_window_view(np.pad(samples, len(taps) // 2, mode="edge"), len(taps))
        samples = np.einsum("ij,j->i", windows[::step], taps)
    gaps = runs(~known)
    for start, stop in gaps[gaps[:, 1] - gaps[:, 0] > DROPOUT_S * signal.rate_hz]:
        samples[start // step : -(-stop // step)] = np.nan
    return replace(signal, samples=samples, rate_hz=signal.rate_hz / step)

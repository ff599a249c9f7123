"""Small statistics on beats and their shapes."""

import numpy as np
from scipy.ndimage import median_filter

from processing.dsp.signals import Floats, Signal

_SD_PER_MAD = 1.4826


def robust_sd(values: Floats) -> float:
    """The SD of normal values, from their median absolute deviation."""
    return _SD_PER_MAD * float(np.median(np.abs(values - np.median(values))))


def running_median(values: Floats, count: int) -> Floats:
    if len(values) <= count:
        return np.full(len(values), np.median(values))
    return median_filter(values, count, mode="mirror")


def cut(signal: Signal, times_s: Floats, offsets_s: Floats) -> Floats:
    """One row for each time, interpolated at the offsets from it; NaN beyond the recording."""
    positions = (times_s[:, np.newaxis] + offsets_s) * signal.rate_hz
    indices = np.arange(len(signal.samples))
    return np.interp(positions, indices, signal.samples, left=np.nan, right=np.nan)


def standardised(rows: Floats) -> Floats:
    """Rows of mean 0 and length 1, whose dot products are correlations."""
    centred = rows - rows.mean(axis=-1, keepdims=True)
    lengths = np.linalg.norm(centred, axis=-1, keepdims=True)
    return centred / np.where(lengths > 0, lengths, 1.0)


def vertex_shift(before: Floats, top: Floats, after: Floats) -> Floats:
    """How far, in samples, the vertex of the parabola through three samples is from the middle."""
    curvature = 2 * top - before - after
    return np.clip((after - before) / np.where(curvature > 0, 2 * curvature, np.inf), -0.5, 0.5)

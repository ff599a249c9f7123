"""Small statistics on beats and their shapes."""

import math

import numpy as np

from processing.dsp.compiled import kernel
from processing.dsp.signals import Floats, Signal

_SD_PER_MAD = 1.4826


def median(values: Floats) -> float:
    """The median of a series, as `np.median` gives it but in a fraction of the time."""
    ordered = np.sort(values)
    if not len(ordered) or math.isnan(ordered[-1]):
        return math.nan
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def robust_sd(values: Floats) -> float:
    """The SD of normal values, from their median absolute deviation."""
    return _SD_PER_MAD * median(np.abs(values - median(values)))


def running_median(values: Floats, count: int) -> Floats:
    return running_quantile(np.ascontiguousarray(values, dtype=np.float64), count, 0.5)


@kernel
def running_quantile(values: Floats, count: int, share: float) -> Floats:
    """The nearest rank among the `count` values around each; near an end, the first or last."""
    count = min(count, len(values))
    rank, half = int(share * count), count // 2
    window = np.sort(values[:count])
    found = np.empty(len(values))
    for index in range(len(values)):
        leaving = index - half - 1
        if leaving >= 0 and leaving + count < len(values):
            old, new = values[leaving], values[leaving + count]
            # Remove and insert by selection alone: a search's branches cannot be predicted.
            below = -np.inf
            for place in range(count):
                above = window[place + 1] if place + 1 < count else np.inf
                kept = window[place] if window[place] < old else above
                window[place] = min(kept, max(below, new))
                below = kept
        found[index] = window[rank]
    return found


def nearest(sorted_s: Floats, targets_s: Floats) -> np.ndarray:
    """The index of the time nearest to each target."""
    return np.searchsorted((sorted_s[:-1] + sorted_s[1:]) / 2, targets_s)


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

"""Gaps (samples that are not finite) and the stretches between them."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from processing.dsp.signals import Floats, Signal


def runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Start and stop index of each run of True, one row a run."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def stretches(signal: Signal, *, min_duration_s: float = 0.0) -> list[slice]:
    """The gap-free stretches that last at least `min_duration_s`."""
    bounds = runs(np.isfinite(signal.samples))
    long_enough = bounds[:, 1] - bounds[:, 0] >= min_duration_s * signal.rate_hz
    return [slice(start, stop) for start, stop in bounds[long_enough].tolist()]


def with_gaps(signal: Signal, spans_s: Iterable[tuple[float, float]]) -> Signal:
    """A copy with a gap from each start to each end."""
    samples = signal.samples.copy()
    for span_s in spans_s:
        start_s, end_s = (min(max(time_s, 0.0), signal.duration_s) for time_s in span_s)
        samples[math.floor(start_s * signal.rate_hz) : math.ceil(end_s * signal.rate_hz)] = np.nan
    return replace(signal, samples=samples)


def _is_whole(signal: Signal) -> bool:
    """A quick test for the usual case: a sum is finite only if every sample is."""
    with np.errstate(all="ignore"):
        return math.isfinite(signal.samples.sum())


def crosses_gap(signal: Signal, starts_s: Floats, ends_s: Floats) -> NDArray[np.bool_]:
    """Whether each interval, in event time (front-end delay removed), contains part of a gap."""
    gaps_s = runs(~np.isfinite(signal.samples)) / signal.rate_hz - signal.delay_s
    begun = np.searchsorted(gaps_s[:, 0], ends_s, side="right")
    ended = np.searchsorted(gaps_s[:, 1], starts_s, side="right")
    return begun > ended


def bridged(signal: Signal, longest_s: float) -> Signal:
    """Short gaps filled by straight lines: for estimating a baseline, never for measuring."""
    missing = np.empty(0, dtype=bool) if _is_whole(signal) else ~np.isfinite(signal.samples)
    if missing.all() or not missing.any():
        return signal
    samples = signal.samples.copy()
    known = (runs(~missing) - (0, 1)).ravel()
    samples[missing] = np.interp(np.flatnonzero(missing), known, samples[known])
    gaps = runs(missing)
    for start, stop in gaps[gaps[:, 1] - gaps[:, 0] > longest_s * signal.rate_hz]:
        samples[start:stop] = np.nan
    return replace(signal, samples=samples)

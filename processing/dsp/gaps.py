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


def gaps_in(signal: Signal) -> NDArray[np.intp]:
    """Start and stop index of each gap, one row a gap."""
    with np.errstate(all="ignore"):
        if math.isfinite(signal.samples.sum()):  # A quick test for the usual case.
            return np.empty((0, 2), dtype=np.intp)
    return runs(~np.isfinite(signal.samples))


def crosses_gap(
    signal: Signal, starts_s: Floats, ends_s: Floats, *, longer_than_s: float = 0.0
) -> NDArray[np.bool_]:
    """Whether each interval, in event time (front-end delay removed), contains part of a gap."""
    gaps = gaps_in(signal)
    gaps = gaps[gaps[:, 1] - gaps[:, 0] > longer_than_s * signal.rate_hz]
    gaps_s = gaps / signal.rate_hz - signal.delay_s
    begun = np.searchsorted(gaps_s[:, 0], ends_s, side="right")
    ended = np.searchsorted(gaps_s[:, 1], starts_s, side="right")
    return begun > ended


def bridged(signal: Signal, longest_s: float) -> Signal:
    """Short gaps filled by straight lines: for estimating a baseline, never for measuring."""
    gaps = gaps_in(signal)
    lengths = gaps[:, 1] - gaps[:, 0]
    is_long = lengths > longest_s * signal.rate_hz
    if not len(gaps) or lengths[0] == len(signal.samples):
        return signal
    if is_long.all() and not np.isinf(signal.samples).any():
        return signal  # A copy of a day's recording would take hundreds of megabytes.
    samples, missing = signal.samples.copy(), ~np.isfinite(signal.samples)
    known = (runs(~missing) - (0, 1)).ravel()
    samples[missing] = np.interp(np.flatnonzero(missing), known, samples[known])
    for start, stop in gaps[is_long]:
        samples[start:stop] = np.nan
    return replace(signal, samples=samples)

"""Passing-Bablok regression (Passing and Bablok 1983).

Their shifted median is the plain median once slopes below -1 are counted as steeper than
vertical, and so as infinite. A resample of subjects repeats the same slopes, each as often as
the product of its two subjects' counts, so one sort serves all resamples.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from validation.stats.limits import normal_quantile
from validation.stats.regression import BY_SUBJECT, Line
from validation.stats.sample import Floats, Indices, NotEstimableError, Sample, percentile_interval

MAX_PAIRS = 5000
"""Time and memory grow with the square of the pairs."""
_BLOCK = 512

Counts = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class _Slopes:
    """Every slope that counts, with the subjects of its two points."""

    values: Floats
    first: NDArray[np.int16]
    second: NDArray[np.int16]
    ascending: Floats

    def ranked(self, rank: int) -> float:
        return float(self.ascending[rank - 1]) if 1 <= rank <= len(self.values) else math.inf

    def resampled(self, chosen: NDArray[np.bool_] | slice, counts: Counts) -> NDArray[np.int64]:
        """How often each resample holds one of the chosen slopes."""
        subjects = counts.shape[1]
        cells = self.first[chosen].astype(np.intp) * subjects + self.second[chosen]
        table = np.bincount(cells, minlength=subjects**2).reshape(subjects, subjects)
        return ((counts @ table.astype(np.float64)) * counts).sum(axis=1).astype(np.int64)


def passing_bablok(sample: Sample, level: float = 0.95) -> Line:
    sample.require_spread()
    if len(sample) > MAX_PAIRS:
        raise NotEstimableError(
            f"it is worked out for up to {MAX_PAIRS} pairs; found {len(sample)}"
        )
    slopes = _slopes(sample)
    total = len(slopes.values)
    slope = (slopes.ranked((total + 1) // 2) + slopes.ranked(total // 2 + 1)) / 2
    if not 0 <= slope < math.inf or sample.moments.xy <= 0:
        raise NotEstimableError("the test does not rise with the reference")
    intercept = _intercept(sample.reference, sample.test, slope)
    if sample.repeated:
        return _with_resampled_intervals(sample, slopes, slope, intercept, level)
    n = len(sample)
    width = normal_quantile(level) * math.sqrt(n * (n - 1) * (2 * n + 5) / 18)
    rank = math.floor((total - width) / 2 + 0.5)
    low, high = slopes.ranked(rank), slopes.ranked(total - rank + 1)
    if math.isinf(low) or math.isinf(high):
        return Line(slope, intercept)
    least, most = sorted(_intercept(sample.reference, sample.test, end) for end in (low, high))
    return Line(slope, intercept, (low, high), (least, most), "ranks of the slopes")


def _slopes(sample: Sample) -> _Slopes:
    x, y, n = sample.reference, sample.test, len(sample)
    subject = sample.subject.astype(np.int16)
    room = n * (n - 1) // 2
    values, first, second = np.empty(room), np.empty(room, np.int16), np.empty(room, np.int16)
    end = 0
    for i in range(n - 1):
        dx, dy = x[i + 1 :] - x[i], y[i + 1 :] - y[i]
        counted = np.abs(dx + dy) > sample.noise  # neither a slope of -1 nor the same point
        dx, dy = dx[counted], dy[counted]
        dy[np.abs(dy) <= sample.noise] = 0
        finite = (np.abs(dx) > sample.noise) & ((dx + dy > 0) == (dx > 0))
        start, end = end, end + len(dx)
        values[start:end] = np.divide(dy, dx, out=np.full(len(dx), np.inf), where=finite)
        first[start:end], second[start:end] = subject[i], subject[i + 1 :][counted]
    return _Slopes(values[:end], first[:end], second[:end], np.sort(values[:end]))


def _intercept(x: Floats, y: Floats, slope: float) -> float:
    return float(np.median(y - slope * x))


def _with_resampled_intervals(
    sample: Sample, slopes: _Slopes, slope: float, intercept: float, level: float
) -> Line:
    counts = sample.resampled_counts
    if counts is None:
        return Line(slope, intercept)
    medians = _resampled_medians(slopes, counts)
    intercepts = np.full(len(medians), np.inf)
    for k in np.flatnonzero(np.isfinite(medians)):
        residuals = sample.test - medians[k] * sample.reference
        intercepts[k] = np.median(np.repeat(residuals, counts[k, sample.subject]))
    slope_ci, intercept_ci = (percentile_interval(e, level) for e in (medians, intercepts))
    return Line(slope, intercept, slope_ci, intercept_ci, BY_SUBJECT)


def _resampled_medians(slopes: _Slopes, counts: Counts) -> Floats:
    """Walk up the slopes around the middle until each resample reaches its own."""
    totals = slopes.resampled(slice(None), counts)
    ranks = np.where(totals > 0, [(totals + 1) // 2, totals // 2 + 1], 0)
    window, passed = _window(slopes, counts, ranks)
    by_subject = np.ascontiguousarray(counts.T, dtype=np.int16)
    middles = np.full(ranks.shape, np.inf)
    for start in range(0, len(window), _BLOCK):
        block = window[start : start + _BLOCK]
        weights = by_subject[slopes.first[block]] * by_subject[slopes.second[block]]
        reached = passed + weights.sum(axis=0, dtype=np.int32)
        side, resample = np.nonzero((passed < ranks) & (ranks <= reached))
        running = passed[resample] + weights[:, resample].cumsum(axis=0)
        middles[side, resample] = slopes.values[block][
            (running < ranks[side, resample]).sum(axis=0)
        ]
        passed = reached
        if (passed >= ranks[1]).all():
            break
    return middles.mean(axis=0)


def _window(
    slopes: _Slopes, counts: Counts, ranks: NDArray[np.int64]
) -> tuple[Indices, NDArray[np.int64]]:
    """The slopes, ascending, among which every median lies; and each resample's count below."""
    size = len(slopes.values)
    margin = math.ceil(1.5 * size / math.sqrt(counts.shape[1]))
    while True:
        low, high = np.take(slopes.ascending, [size // 2 - margin, size // 2 + margin], mode="clip")
        below, through = slopes.values < low, slopes.values <= high
        passed = slopes.resampled(below, counts)
        inside = (passed < ranks[0]) & (ranks[1] <= slopes.resampled(through, counts))
        if inside[ranks[0] > 0].all():
            window = np.flatnonzero(through & ~below)
            return window[np.argsort(slopes.values[window])], passed
        margin *= 2

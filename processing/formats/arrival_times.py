"""Time stamps that say when samples arrived at a computer, not when they were taken.

Such stamps come in bursts or jitter. The samples are evenly spaced all the same, and some were
lost only where the stamps fall behind that schedule and never catch up.
"""

from dataclasses import dataclass

import numpy as np

from processing.dsp.signals import Floats
from processing.formats.counters import NO_LOSSES, Losses
from processing.formats.store import Counts, check_gaps

INSPECTED_ROWS = 200_000
MIN_BURSTS = 8
LONGEST_BURST_S = 0.25
"""Samples that take longer than this to arrive are a stretch of a recording with real pauses."""
CATCH_UP_POINTS = 24
"""A late burst is not a loss if the stamps are back on schedule within this many."""


@dataclass(frozen=True)
class Bursts:
    inner_step: float
    """The usual step between stamps within a burst."""
    size: float


@dataclass(frozen=True, eq=False)
class Schedule:
    """In the unit of the time column."""

    step: float
    losses: Losses
    scatter: float
    """How far the stamps stray from the schedule."""
    burst_size: float
    precision: float
    """The relative error of `step`."""


def mean_step(times: Floats) -> float:
    """The average step over many rows, which a few pauses do not change."""
    part = times[:INSPECTED_ROWS]
    span = max(1, min(len(part) // 8, 4096))
    step = float(np.median(part[span:] - part[:-span])) / span if len(part) > 1 else 0.0
    return step or float(part[-1] - part[0]) / max(1, len(part) - 1)


def find_bursts(times: Floats, unit_s: float | None) -> Bursts | None:
    steps, usual = np.diff(times[:INSPECTED_ROWS]), mean_step(times)
    ends = np.flatnonzero(steps > 1.3 * usual)
    if len(ends) < MIN_BURSTS or (inner := float(np.percentile(steps, 40))) > 0.6 * usual:
        return None
    size = float(np.median(np.diff(ends)))
    is_brief = size * inner * unit_s <= LONGEST_BURST_S if unit_s else size <= 256
    return Bursts(inner, size) if is_brief else None


def fit_schedule(times: Floats, bursts: Bursts | None, counted: Losses | None) -> Schedule:
    """`counted` are the losses that a counter shows; the stamps then add only whole wraps."""
    rows = np.arange(len(times))
    if bursts:
        # The last sample of a burst has waited least.
        rows = np.append(np.flatnonzero(np.diff(times) > 1.3 * mean_step(times)), len(times) - 1)
    size = bursts.size if bursts else 1.0
    stamps, places = times[rows] - times[0], (counted or NO_LOSSES).positions(rows)
    span = max(1, min(len(rows) // 8, 8))
    step = float(np.median((stamps[span:] - stamps[:-span]) / (places[span:] - places[:-span])))
    step = step or mean_step(times)
    for _ in range(2):
        points, sizes = _lasting_delays(stamps / step - places, size)
        step, residuals = _fit_between(stamps, places, points, step, drop_last=bool(bursts))
    check_gaps(float(sizes.sum()))
    losses = _as_losses(rows, points, sizes, counted, is_packets=_are_packets(rows, size))
    scatter = float(np.ptp(np.percentile(residuals, [2.5, 97.5])))
    precision = max(scatter / step, 0.25) * (1 + len(points)) / len(times)
    return Schedule(step, losses, scatter, size, precision)


def _lasting_delays(lag: Floats, burst_size: float) -> tuple[Counts, Floats]:
    """The points at which the lag, in samples, rises for good, and by how much."""
    from scipy.ndimage import minimum_filter1d

    changes = np.diff(lag[:INSPECTED_ROWS])
    noise = 1.05 * float(np.median(np.abs(changes - np.median(changes))))
    threshold = max(0.6 * min(burst_size, 16), 3 * noise)
    window = CATCH_UP_POINTS
    floor = minimum_filter1d(lag, window, mode="nearest", origin=-(window // 2))
    points = np.flatnonzero(np.diff(floor) > threshold) + 1
    edges = np.concatenate([[0], points, [len(lag)]])
    sizes = np.array(
        [
            np.median(lag[point : min(after, point + window)])
            - np.median(lag[max(before, point - window) : point])
            for before, point, after in zip(edges, points, edges[2:], strict=False)
        ]
    )
    # Near the end, there is no time left to see whether the stamps would have caught up.
    is_sure = (points < len(lag) - 3) | (sizes > max(4 * burst_size, 10 * threshold))
    kept = (sizes > threshold) & is_sure
    return points[kept], sizes[kept]


def _fit_between(
    stamps: Floats, places: Counts, points: Counts, step: float, *, drop_last: bool
) -> tuple[float, Floats]:
    """One slope through all the stretches between losses. The last burst may be incomplete."""
    count = len(stamps) - drop_last
    stretch = np.searchsorted(points, np.arange(count), side="right")
    sizes = np.maximum(np.bincount(stretch), 1)
    x, y = (
        v[:count] - (np.bincount(stretch, v[:count]) / sizes)[stretch] for v in (places, stamps)
    )
    step = float(x @ y / (x @ x)) if x @ y > 0 else step
    return step, y - step * x


def _are_packets(rows: Counts, size: float) -> bool:
    return size > 1 and bool((np.diff(rows) == size).mean() > 0.99) and size <= 100


def _as_losses(
    rows: Counts, points: Counts, sizes: Floats, counted: Losses | None, *, is_packets: bool
) -> Losses:
    multiple = int(np.median(np.diff(rows))) if is_packets else 1
    gap_rows = rows[points - 1] + 1
    if counted:
        if not (multiple := counted.wrap_samples):
            return counted
        # Whole wraps belong to the counter's own gap, if that lies in the same burst.
        after = np.append(counted.gap_rows, rows[-1] + 1)[
            np.searchsorted(counted.gap_rows, gap_rows)
        ]
        gap_rows = np.where(after <= rows[points], after, gap_rows)
    missing = np.round(sizes / multiple).astype(np.int64) * multiple
    found = Losses(gap_rows[missing > 0], missing[missing > 0])
    return found.combined(counted or NO_LOSSES, np.add)

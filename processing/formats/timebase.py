"""A sampling rate and gaps from a column of times, which may be rounded or uneven."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.dsp.signals import Floats
from processing.formats.arrival_times import Bursts, find_bursts, fit_schedule, mean_step
from processing.formats.counters import NO_LOSSES, Losses
from processing.formats.recording import FormatError, required_rate
from processing.formats.store import Counts, allocate, check_gaps, pieces, with_gaps

FITTED_POINTS = 200_000
LONGEST_STEP_IN_SECONDS = 0.05
"""Times without a unit are seconds only if their steps are this short; 8 may well be 8 ms."""
RATE_TOLERANCE = 0.02
"""How far a device's real rate may lie from its nominal one."""
EXACT_WITHIN_S = 0.001
MIN_STEPS_BACK, MAX_SAMPLES_BACK = 5, 20

_NO_ADVANCE = "its time column does not advance; it needs at least two different times"


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """Even steps through a time column, in that column's unit."""

    step: float
    gap_rows: Counts
    """The row after each gap."""
    missing: Counts
    even: bool
    """Every time lies on the grid, as closely as its rounding allows."""
    repeats: bool
    drift: float
    """The relative change of step that the times could not reveal."""


@dataclass(frozen=True, eq=False)
class TimeBase:
    rate_hz: float
    losses: Losses = NO_LOSSES
    is_from_times: bool = False
    """The rate was found from the times, and not taken from the header or the user."""
    is_exact: bool = True
    """The times say when the samples were taken, not when they arrived."""
    warnings: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    uneven: tuple[Floats, TimeGrid] | None = None
    """The times of samples that have to be interpolated."""

    def applied_to(self, columns: Sequence[Floats]) -> list[Floats]:
        if self.uneven:
            return _interpolated(self.uneven[0], columns, self.uneven[1])
        return with_gaps(columns, self.losses.gap_rows, self.losses.missing)

    def gap_warning(self, evidence: str = "its times leave") -> list[str]:
        rows, missing = self.losses.gap_rows, self.losses.missing
        if not len(rows):
            return []
        count = "1 gap" if len(rows) == 1 else f"{len(rows)} gaps"
        first_s, total_s = rows[0] / self.rate_hz, missing.sum() / self.rate_hz
        return [f"{evidence} {count}, {total_s:.3g} s in all, the first at {first_s:.3f} s"]


def on_even_grid(
    times: Floats, columns: Sequence[Floats], unit_s: float | None, rate_hz: float | None
) -> tuple[list[Floats], float, list[str]]:
    """The columns with their gaps, their rate, and warnings. `unit_s` is None when unknown."""
    base = fit_time_base(times, unit_s, rate_hz)
    notes = [*base.warnings, *base.gap_warning(), *base.doubts]
    return base.applied_to(columns), base.rate_hz, notes


def fit_time_base(
    times: Floats, unit_s: float | None, rate_hz: float | None, counted: Losses | None = None
) -> TimeBase:
    """`rate_hz` is the stated or given rate, and `counted` the losses that a counter shows."""
    times = _without_jitter_backwards(times)
    _check_order(times)
    if len(times) < 2 or times[-1] == times[0]:
        raise FormatError(_NO_ADVANCE, setting="time_column")
    if unit_s is None and mean_step(times) <= LONGEST_STEP_IN_SECONDS:
        unit_s = 1.0
    bursts = find_bursts(times, unit_s)
    if bursts and unit_s and rate_hz and _agree(bursts.inner_step * unit_s * rate_hz, 1):
        bursts = None  # the rate is that within the bursts, so the pauses are real
    # Times rounded more coarsely than the sampling interval repeat in short runs.
    if bursts and (bursts.inner_step > 0 or bursts.size >= 4):
        return _from_arrival_times(times, unit_s, rate_hz, bursts, counted)
    grid = _best_grid(times)
    losses = Losses(grid.gap_rows, grid.missing)
    if grid.even:
        losses = losses.combined(counted or NO_LOSSES, np.maximum)
        if unit_s is None:
            return TimeBase(required_rate(rate_hz, _no_unit(grid.step)), losses)
        return TimeBase(_roundest(1 / (grid.step * unit_s), grid.drift), losses, True)
    if rate_hz or counted or grid.repeats or unit_s is None or _only_jitters(times, grid):
        return _from_arrival_times(times, unit_s, rate_hz, bursts, counted)
    rate = 1 / (grid.step * unit_s)
    advice = "if only the time stamps jitter, give the true rate"
    note = f"its times are uneven, so it was interpolated to {rate:.6g} Hz; {advice}"
    return TimeBase(rate, losses, True, warnings=(note,), uneven=(times, grid))


def _without_jitter_backwards(times: Floats) -> Floats:
    """Stamps that jitter may overtake each other. Rows out of order would be even if sorted."""
    part = times[:FITTED_POINTS]
    if np.count_nonzero(part[1:] < part[:-1]) < MIN_STEPS_BACK or not np.isfinite(part).all():
        return times
    steps, latest = np.diff(np.unique(part)), np.maximum.accumulate(times)
    is_even = np.percentile(steps, 90) <= 1.3 * np.percentile(steps, 10) if len(steps) else True
    is_slight = (latest - times).max() <= MAX_SAMPLES_BACK * mean_step(times)
    return latest if is_slight and not is_even else times


def _agree(first: float, second: float) -> bool:
    return abs(first / second - 1) <= RATE_TOLERANCE


def _no_unit(step: float) -> str:
    return f"its times rise in steps of {step:g} with no unit, such as time_s or time_ms"


def _only_jitters(times: Floats, grid: TimeGrid) -> bool:
    """What looks like gaps is made up for by short steps nearby."""
    if not len(grid.gap_rows) or len(times) < 50:
        return False
    schedule = fit_schedule(times, None, None)
    has_fewer_gaps = 2 * len(schedule.losses.gap_rows) <= len(grid.gap_rows)
    return has_fewer_gaps and schedule.scatter <= 4 * schedule.step


def _from_arrival_times(
    times: Floats,
    unit_s: float | None,
    rate_hz: float | None,
    bursts: Bursts | None,
    counted: Losses | None,
) -> TimeBase:
    schedule = fit_schedule(times, bursts, counted)
    is_steady = schedule.scatter <= max(10, 3 * schedule.burst_size) * schedule.step
    if unit_s is None:
        rate_hz = own_hz = required_rate(rate_hz, _no_unit(schedule.step))
    else:
        own_hz = _roundest(1 / (schedule.step * unit_s), schedule.precision)
        is_steady |= schedule.scatter * unit_s <= 0.1
    if not is_steady:
        required_rate(rate_hz, "its times are too uneven to give a sampling rate")
    rate = rate_hz or own_hz
    how = "arrive in bursts" if bursts else "are uneven"
    note = f"its time stamps {how}; the samples were taken to be evenly spaced, at {rate:g} Hz"
    is_exact = (
        bool(unit_s)
        and (schedule.scatter + (schedule.burst_size - 1) * schedule.step) * (unit_s or 1)
        <= EXACT_WITHIN_S
    )
    if bursts and not counted and len(schedule.losses.gap_rows):
        note += ", and a gap may lie anywhere in the burst before it"
    base = TimeBase(rate, schedule.losses, not rate_hz, is_exact, (note,))
    if not _agree(rate, own_hz):
        return replace(base, doubts=(f"its time stamps suggest {own_hz:.4g} Hz, not {rate:g} Hz",))
    if not is_steady:
        return replace(base, doubts=("its time stamps drift, so samples may have been lost",))
    return base if rate_hz else replace(base, warnings=(), doubts=(note,))


def fit_grid(times: Floats) -> TimeGrid:
    _check_order(times)
    return _best_grid(times)


def _best_grid(times: Floats) -> TimeGrid:
    steps = np.diff(times[:FITTED_POINTS])
    if not (steps > 0).any():
        raise FormatError(_NO_ADVANCE, setting="time_column")
    usual = float(np.median(steps[steps > 0]))
    quantum = _quantum(times[-1000:])
    long_rows = _rows_after_steps_over(times, 1.5 * usual)
    lengths = times[long_rows] - times[long_rows - 1]
    repeats = bool((steps == 0).any())
    fine = _grid(times, long_rows, quantum, repeats)
    if (lengths <= 2.5 * usual).sum() < 5:
        return fine
    # 800 Hz written in whole milliseconds has steps of 1, 1, 1, 2 without any loss.
    coarse = _grid(times, long_rows[lengths > 2.5 * usual], quantum, repeats)
    return fine if fine.even and not coarse.even else coarse


def _check_order(times: Floats) -> None:
    for start, stop in pieces(len(times)):
        part = times[start : stop + 1]
        if not np.isfinite(part).all():
            sample = start + int(np.argmin(np.isfinite(part))) + 1
            raise FormatError(
                "the time is missing; fill it in, or delete the row", f"sample {sample}"
            )
        if len(back := np.flatnonzero(part[1:] < part[:-1])):
            found = f"time goes back from {part[back[0]]:.12g} to {part[back[0] + 1]:.12g}"
            place = f"sample {start + back[0] + 2}"
            raise FormatError(
                f"{found}; sort the rows, or split the file there", place, setting="time_column"
            )


def _rows_after_steps_over(times: Floats, step: float) -> Counts:
    return np.concatenate(
        [
            start + 1 + np.flatnonzero(np.diff(times[start : stop + 1]) > step)
            for start, stop in pieces(len(times))
        ]
    )


def _quantum(times: Floats) -> float:
    """The last decimal place that the times were written with."""
    for places in range(-6 if times[-1] > 1e14 else 0, 10):
        scaled = times * 10.0**places
        if np.abs(scaled - np.round(scaled)).max() < 1e-3:
            return 10.0**-places
    return 0.0


def _grid(times: Floats, gap_rows: Counts, quantum: float, repeats: bool) -> TimeGrid:
    lengths = times[gap_rows] - times[gap_rows - 1]
    step = float(times[-1] - times[0] - lengths.sum()) / (len(times) - 1 - len(gap_rows))
    if not step > 0:
        raise FormatError("its time column does not advance evenly enough to give a rate")
    check_gaps(float(lengths.sum()) / step)
    missing = np.maximum(np.round(lengths / step).astype(np.int64) - 1, 1)
    rows = np.linspace(0, len(times) - 1, min(len(times), FITTED_POINTS)).astype(np.int64)
    places = Losses(gap_rows, missing).positions(rows)
    x, y = places - places.mean(), times[rows] - times[0]
    y -= y.mean()
    slope = float(x @ y / (x @ x))
    even = bool(np.abs(y - slope * x).max() <= max(0.75 * quantum, 0.05 * step))
    drift = 0.25 * min(quantum, step) / float(times[-1] - times[0])
    return TimeGrid(slope if even else step, gap_rows, missing, even, repeats, max(drift, 1e-9))


def _roundest(rate_hz: float, drift: float) -> float:
    candidates = (round(rate_hz, places) for places in range(7))
    return next((c for c in candidates if abs(c - rate_hz) <= drift * rate_hz), rate_hz)


def _interpolated(times: Floats, columns: Sequence[Floats], grid: TimeGrid) -> list[Floats]:
    length = int((times[-1] - times[0]) / grid.step + 1e-6) + 1
    resampled = allocate([length] * len(columns))
    for start, stop in pieces(length):
        wanted = times[0] + np.arange(start, stop) * grid.step
        in_gap = np.isin(np.searchsorted(times, wanted), grid.gap_rows)
        for column, target in zip(columns, resampled, strict=True):
            target[start:stop] = np.where(in_gap, np.nan, np.interp(wanted, times, column))
    return resampled

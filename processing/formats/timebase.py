"""A sampling rate and gaps from a column of times, which may be rounded or uneven."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.dsp.signals import Floats
from processing.formats.recording import FormatError, required_rate
from processing.formats.store import Counts, allocate, check_gaps, pieces, with_gaps

FITTED_POINTS = 200_000
LONGEST_STEP_IN_SECONDS = 0.05
"""Times without a unit are seconds only if their steps are this short; 8 may well be 8 ms."""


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


def on_even_grid(
    times: Floats, columns: Sequence[Floats], unit_s: float | None, rate_hz: float | None
) -> tuple[list[Floats], float, list[str]]:
    """The columns with their gaps, their rate, and warnings. `unit_s` is None when unknown."""
    grid = fit_grid(times)
    if unit_s is None and grid.step <= LONGEST_STEP_IN_SECONDS:
        unit_s = 1.0
    warnings = []
    if unit_s is None:
        cause = f"its times rise in steps of {grid.step:g} with no unit, such as time_s or time_ms"
        rate = required_rate(rate_hz, cause)
    elif grid.even:
        rate = _roundest(1 / (grid.step * unit_s), grid.drift)
    elif grid.repeats or rate_hz:
        rate = required_rate(rate_hz, "its times repeat and are uneven, so they give no rate")
    else:
        rate = 1 / (grid.step * unit_s)
        advice = "if only the time stamps jitter, give the true rate"
        warnings.append(f"its times are uneven, so it was interpolated to {rate:.6g} Hz; {advice}")
        return _interpolated(times, columns, grid), rate, warnings + _gap_warning(grid, rate)
    if not grid.even:
        warnings.append(f"its times are uneven; the samples were taken as even, at {rate:g} Hz")
    spread = with_gaps(columns, grid.gap_rows, grid.missing)
    return spread, rate, warnings + _gap_warning(grid, rate)


def _gap_warning(grid: TimeGrid, rate_hz: float) -> list[str]:
    if not len(grid.gap_rows):
        return []
    count = "1 gap" if len(grid.gap_rows) == 1 else f"{len(grid.gap_rows)} gaps"
    first_s, total_s = grid.gap_rows[0] / rate_hz, grid.missing.sum() / rate_hz
    return [f"its times leave {count}, {total_s:.3g} s in all, the first at {first_s:.3f} s"]


def fit_grid(times: Floats) -> TimeGrid:
    steps = np.diff(times[:FITTED_POINTS])
    _check_order(times)
    if not (steps > 0).any():
        raise FormatError("its time column does not advance; it needs at least two times")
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
            raise FormatError(f"{found}; sort the rows, or split the file there", place)


def _rows_after_steps_over(times: Floats, step: float) -> Counts:
    return np.concatenate(
        [
            start + 1 + np.flatnonzero(np.diff(times[start : stop + 1]) > step)
            for start, stop in pieces(len(times))
        ]
    )


def _quantum(times: Floats) -> float:
    """The last decimal place that the times were written with."""
    for places in range(10):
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
    shifts = np.concatenate([[0], np.cumsum(missing)])
    places = rows + shifts[np.searchsorted(gap_rows, rows, side="right")]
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

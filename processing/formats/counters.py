"""Lost samples, from a column that counts samples or packets and may wrap around."""

from dataclasses import dataclass

import numpy as np

from processing.dsp.signals import Floats
from processing.formats.recording import FormatError
from processing.formats.store import Counts

INSPECTED_ROWS = 20_000
MIN_UNNAMED_MODULUS = 16


@dataclass(frozen=True, eq=False)
class Losses:
    gap_rows: Counts
    """The row after each gap."""
    missing: Counts
    wrap_samples: int = 0
    """A loss of this many samples leaves no trace in the counter; 0 if it never wraps."""
    repeats: int = 0
    """How many rows have the same count as the row before."""

    def positions(self, rows: Counts) -> Counts:
        """Where these rows lie once the gaps are put in."""
        shifts = np.concatenate([[0], np.cumsum(self.missing)])
        return rows + shifts[np.searchsorted(self.gap_rows, rows, side="right")]

    def combined(self, other: "Losses", how: np.ufunc) -> "Losses":
        rows = np.union1d(self.gap_rows, other.gap_rows)
        missing = np.zeros(len(rows), np.int64)
        for each in (self, other):
            how.at(missing, np.searchsorted(rows, each.gap_rows), each.missing)
        return Losses(rows, missing)


NO_LOSSES = Losses(np.empty(0, np.int64), np.empty(0, np.int64))


def is_counter(column: Floats, *, is_named_so: bool) -> bool:
    """Without a name to go by, a counter is whole numbers that nearly always rise by one step."""
    part = column[:INSPECTED_ROWS]
    part = part[np.isfinite(part)]
    if len(part) < 3 or (part != np.round(part)).any() or part.min() < -(2**31):
        return False
    steps = np.diff(_upwards(part) if is_named_so else part)
    if not is_named_so:
        step = np.median(steps)
        is_long = step > 0 and np.ptp(part) / step + 1 >= MIN_UNNAMED_MODULUS
        return bool(is_long and (steps == step).mean() >= 0.85)
    moves = steps[steps != 0]
    usual = np.median(moves) if len(moves) > 1 else 0
    return bool(usual > 0 and (moves == usual).mean() >= 0.6)


def counted_losses(column: Floats) -> Losses:
    rows = np.flatnonzero(np.isfinite(column))
    values = _upwards(column[rows])
    changes = np.flatnonzero(np.diff(values)) + 1
    steps = values[changes] - values[changes - 1]
    step = float(np.median(steps[:INSPECTED_ROWS]))
    # A packet counter keeps its value for all the samples of a packet.
    spans = np.diff(rows[changes], prepend=rows[0])
    packet = max(1, int(np.median(spans[1:INSPECTED_ROWS]))) if len(spans) > 1 else 1
    modulus = 0.0
    if len(back := np.flatnonzero(steps < 0)):
        modulus = _modulus(values, values[changes[back] - 1], step)
        steps[back] += modulus
        # One step back is far likelier to be a row out of order than nearly a whole wrap lost.
        wrong = back[steps[back] >= modulus - step]
        if len(wrong) and modulus > MIN_UNNAMED_MODULUS * step:
            _refuse_step_back(values, changes[wrong[0]], rows)
    missing = np.round(steps / step).astype(np.int64) * packet - spans
    missing[0] -= max(0, packet - spans[0])  # the file may begin in the middle of a packet
    lost = np.flatnonzero((missing > 0) & (steps > 1.5 * step))
    repeats = len(values) - 1 - len(changes) if packet == 1 else 0
    return Losses(rows[changes[lost]], missing[lost], round(modulus / step) * packet, repeats)


def _upwards(values: Floats) -> Floats:
    """A counter may count down."""
    directions = np.sign(np.diff(values[:INSPECTED_ROWS]))
    return values.max() - values if directions.sum() < 0 else values


def _modulus(values: Floats, before_wraps: Floats, step: float) -> float:
    """Where a counter wraps only once, its last values before that may have been lost."""
    low, high = float(values.min()), float(values.max())
    seen = high - low + step
    if (before_wraps == high).sum() > 1 or (low <= 1 and (seen % 50 == 0 or seen == 255 - low + 1)):
        return seen
    span = seen if low < 0 else high + 1
    usual = min(base ** np.ceil(np.log(span) / np.log(base) - 1e-9) for base in (2.0, 10.0))
    return float(usual)


def _refuse_step_back(values: Floats, index: int, rows: Counts) -> None:
    raise FormatError(
        f"the sample counter goes back from {values[index - 1]:.0f} to {values[index]:.0f}; "
        "sort the rows, or remove those that are repeated",
        f"sample {rows[index] + 1}",
    )

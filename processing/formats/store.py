"""Room for samples: counted against the limits first, and on disk once there are many."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from processing.dsp.signals import Floats
from processing.formats import limits
from processing.formats.recording import FormatError

SAMPLES_IN_MEMORY = 2**26
SAMPLES_A_PIECE = 2**22
BREAK_S = 1.0
"""The gap that stands for a pause of unknown length."""

Counts = NDArray[np.int64]


def pieces(length: int, width: int = 1) -> Iterator[tuple[int, int]]:
    """Starts and stops that cover `length` frames of `width` samples, a few million at a time."""
    step = max(1, SAMPLES_A_PIECE // max(width, 1))
    return ((start, min(start + step, length)) for start in range(0, length, step))


def check_bytes(path: Path, limit: int) -> None:
    if (size := path.stat().st_size) > limit:
        raise FormatError(f"it has {size:,} bytes and the limit is {limit:,}; split it")


def check_channel_count(count: int, advice: str = "") -> None:
    if count > limits.MAX_CHANNELS:
        limit = f"the limit is {limits.MAX_CHANNELS}"
        raise FormatError(f"it has {count:,} channels and {limit}{advice}")


def check_gaps(samples: float) -> None:
    if not samples <= limits.MAX_GAP_SAMPLES:
        limit = f"the limit is {limits.MAX_GAP_SAMPLES:,}"
        raise FormatError(f"its gaps span {samples:,.0f} samples and {limit}; split it at the gaps")


def check_size(lengths: Sequence[int]) -> None:
    check_channel_count(len(lengths))
    if (total := sum(lengths)) > limits.MAX_SAMPLES:
        limit = f"the limit is {limits.MAX_SAMPLES:,}"
        raise FormatError(f"it comes to {total:,} samples and {limit}; split it")


def allocate(lengths: Sequence[int]) -> list[Floats]:
    """One array for each length, not yet filled."""
    check_size(lengths)
    total = sum(lengths)
    if total <= SAMPLES_IN_MEMORY:
        return [np.empty(length) for length in lengths]
    if shutil.disk_usage(tempfile.gettempdir()).free < 8 * total + 2**28:
        need = f"{8 * total / 2**30:.1f} GB free in the temporary folder"
        raise FormatError(f"reading it needs {need}; make room, or set TMPDIR")
    with tempfile.TemporaryFile() as file:
        try:
            whole = np.memmap(file, dtype=np.float64, mode="w+", shape=total)
        except OSError as error:
            raise FormatError(f"there is no room for its samples ({error.strerror})") from None
    return np.split(np.asarray(whole), np.cumsum(lengths)[:-1])


def with_gaps(columns: Sequence[Floats], before: Counts, missing: Counts) -> list[Floats]:
    """Columns of one length, with `missing[i]` NaNs put in before row `before[i]`."""
    if not len(before):
        return list(columns)
    check_gaps(float(missing.sum(dtype=float)) * len(columns))
    shifts = np.concatenate([[0], np.cumsum(missing)])
    spread = allocate([len(column) + int(shifts[-1]) for column in columns])
    for target in spread:
        target.fill(np.nan)
    for start, stop in pieces(len(columns[0])):
        rows = np.arange(start, stop)
        rows += shifts[np.searchsorted(before, rows, side="right")]
        for column, target in zip(columns, spread, strict=True):
            target[rows] = column[start:stop]
    return spread


def with_breaks(columns: Sequence[Floats], before: Counts, rate_hz: float) -> list[Floats]:
    return with_gaps(columns, before, np.full(len(before), max(1, round(BREAK_S * rate_hz))))


def break_warning(parts: int) -> str:
    return f"its {parts} parts were recorded apart; each pause is shown as a gap of {BREAK_S:g} s"

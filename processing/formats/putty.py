"""A terminal's log of the Korotkoff recorder: lines of time and value, some of them broken."""

import re
from collections import Counter

import numpy as np

from devices.wire.loader import load_profile
from processing.dsp.signals import Floats, Signal
from processing.formats.recording import FormatError, RecordingData, required_rate
from processing.formats.store import check_channel_count
from processing.formats.text import Layout, TextFile, decimal_mark_of, read_columns, split_line
from processing.formats.timebase import fit_grid, on_even_grid
from studies.tables.text import detect_separator

PROFILE = "korotkoff-daq"
HIGHEST_CUFF_MMHG = 400
COUNTER_WRAP = 2.0**32


def recognises(file: TextFile) -> bool:
    return "PuTTY log" in file.head[:200]


def read(file: TextFile, rate_hz: float | None) -> RecordingData:
    numbered = [i for i, line in enumerate(file.lines) if re.fullmatch(r"[-\d\s.,;]+", line)]
    lines = [file.lines[index] for index in numbered if file.lines[index].strip()]
    if not lines:
        raise FormatError("this PuTTY log holds no lines of numbers; log printable output")
    separator = detect_separator(lines)
    rows = [split_line(line.rstrip(" \t,;"), separator) for line in lines]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    check_channel_count(width - 1)
    mark = decimal_mark_of(rows)
    layout = Layout(numbered[0], separator, mark, [""] * width, range(width), tolerant=True)
    columns, warnings = read_columns(file, layout)
    profile = load_profile(PROFILE)
    if width == 1:
        rate = required_rate(rate_hz, "this log has no time column")
    else:
        times, columns = _believable(columns[0], columns[1:], warnings)
        step = fit_grid(times).step
        # The log does not say its unit of time; the one that gives the recorder's rate is it.
        units = (u for u in (1.0, 1e-3, 1e-6) if abs(step * u * profile.rate_hz - 1) < 0.05)
        columns, rate, noted = on_even_grid(times, columns, next(units, None), rate_hz)
        warnings += noted
    if len(columns) > len(profile.channels):
        channels = [Signal(column, rate, f"channel {i}") for i, column in enumerate(columns)]
        return RecordingData(tuple(channels), "PuTTY log", tuple(warnings))
    channels = []
    for column, spec in zip(columns, profile.channels, strict=False):
        if spec.sensor == "cuff" and np.nanmax(column) > HIGHEST_CUFF_MMHG:
            column = spec.to_values(column)
            warnings.append(f"its cuff codes were turned into mmHg with the scale of {PROFILE}")
        unit = spec.unit if spec.sensor == "cuff" else ""
        channels.append(Signal(column, rate, spec.name, unit, spec.sensor, spec.delay_ms / 1000))
    return RecordingData(tuple(channels), "PuTTY log", tuple(warnings))


def _believable(
    times: Floats, columns: list[Floats], warnings: list[str]
) -> tuple[Floats, list[Floats]]:
    """Leave out lines whose time was garbled: it is out of step with those on both sides."""
    rows = np.flatnonzero(np.isfinite(times))
    times = np.unwrap(times[rows], period=COUNTER_WRAP)
    if len(times) < 5:
        raise FormatError("this log holds fewer than five readable lines")
    steps = np.diff(times)
    odd = (steps < 0) | (steps > 10 * np.percentile(np.abs(steps), 90))
    backwards = steps < 0
    garbled = np.r_[odd[0], odd[:-1] & odd[1:], odd[-1]]
    garbled[1:-1] |= (backwards[:-1] | backwards[1:]) & (times[:-2] <= times[2:])
    if garbled.any():
        warnings.append(f"lines with a garbled time left out: {garbled.sum()}")
    return times[~garbled], [column[rows[~garbled]] for column in columns]

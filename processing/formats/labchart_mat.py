"""LabChart's MAT export: one long vector, and tables of channels by blocks that index into it."""

from typing import Any

import numpy as np

from processing.dsp.signals import Signal
from processing.formats.arrays import Variables, read_arrays
from processing.formats.format import InputFile
from processing.formats.recording import LOCAL_CLOCK, FormatError, RecordingData
from processing.formats.store import BREAK_S, allocate, break_warning, check_gaps

TITLE = "LabChart MAT"
MATLAB_DAY_OF_1970 = 719_529


def recognises(variables: Variables) -> bool:
    return {"datastart", "dataend"} <= variables.keys() or "data_block1" in variables


def read(variables: Variables, file: InputFile) -> RecordingData:
    if "datastart" not in variables:
        return _read_older_export(variables, file)
    titles = variables.get("titles", [])
    starts = _table(variables, "datastart", len(titles))
    ends, rates = (_table(variables, name, len(starts)) for name in ("dataend", "samplerate"))
    data = np.ravel(variables.get("data", []))
    filled = starts > 0  # a channel that was off during a block has -1
    if not (starts.shape == ends.shape == rates.shape and filled.any()):
        raise FormatError("its variables datastart, dataend and samplerate do not match in size")
    if not ((starts <= ends) & (ends <= len(data)) & (rates > 0))[filled].all():
        raise FormatError("its variable dataend points outside data, or samplerate is not above 0")
    durations_s = np.where(filled, (ends - starts + 1) / rates, 0).max(axis=0)
    onsets_s = np.concatenate([[0], np.cumsum(durations_s + BREAK_S)])
    rows = np.flatnonzero(filled.any(axis=1))
    rates_hz = [_one_value(rates[row][filled[row]], "samplerate") for row in rows]
    lengths = [round((onsets_s[-1] - BREAK_S) * rate_hz) for rate_hz in rates_hz]
    check_gaps(sum(lengths) - len(data))
    offsets, scales, early, units = (
        _table(variables, name, len(starts)) if name in variables else np.full(starts.shape, usual)
        for name, usual in (
            ("scaleoffset", 0), ("scaleunits", 1), ("firstsampleoffset", 0), ("unittextmap", 0),
        )
    )  # fmt: skip
    channels = []
    for row, rate_hz, samples in zip(rows, rates_hz, allocate(lengths), strict=True):
        samples.fill(np.nan)
        blocks = np.flatnonzero(filled[row])
        for at in ((row, block) for block in blocks):
            part = (data[int(starts[at]) - 1 : int(ends[at])] + offsets[at]) * scales[at]
            target = samples[round(onsets_s[at[1]] * rate_hz) :][: len(part)]
            target[:] = part[: len(target)]
        unit = dict(enumerate(variables.get("unittext", []), 1)).get(
            int(_one_value(units[row, blocks], "unittextmap")), ""
        )
        name = titles[row] if row < len(titles) else f"channel {row}"
        start_s = -float(early[row, blocks[0]]) / rate_hz
        channels.append(Signal(samples, rate_hz, name, unit, delay_s=-start_s, start_s=start_s))
    days = np.ravel(variables.get("blocktimes", []))
    return RecordingData(
        tuple(channels),
        TITLE,
        (break_warning(len(durations_s)),) if len(durations_s) > 1 else (),
        clock_s=float(days[0] - MATLAB_DAY_OF_1970) * 86_400 if len(days) else None,
        clock=LOCAL_CLOCK if len(days) else "",
        clock_is_exact=False,
    )


def _table(variables: Variables, name: str, channels: int) -> Any:
    """One row for each channel and one column for each block."""
    if not isinstance(value := variables.get(name), np.ndarray) or not value.size:
        raise FormatError(f"its variable {name} is missing or is not numeric; export it again")
    if value.size % (channels or value.size):
        raise FormatError(f"its variable {name} does not have a row for each channel")
    return value.astype(float).reshape(channels or len(np.atleast_1d(value)), -1)


def _one_value(values: Any, name: str) -> float:
    if len(set(values)) > 1:
        raise FormatError(f"its blocks differ in {name}; export one block at a time")
    return float(values[0])


def _read_older_export(variables: Variables, file: InputFile) -> RecordingData:
    if "data_block2" in variables:
        raise FormatError("it has several blocks (data_block2); export one block at a time")
    names = {"data": "data", "ticktimes": "time_s", "titles": "titles", "units": "units"}
    found = {new: variables.get(f"{old}_block1") for old, new in names.items()}
    return read_arrays(
        {name: each for name, each in found.items() if each is not None}, file, TITLE
    )

"""OpenSignals text from BITalino and biosignalsplux: a JSON header, then raw codes."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from processing.dsp.signals import Floats, Signal
from processing.formats.recording import FormatError, RecordingData, required_rate
from processing.formats.stated_values import start_in_cell
from processing.formats.store import Counts, check_channel_count, with_gaps
from processing.formats.text import Layout, TextFile, decimal_mark_of, read_columns

_BAD_HEADER = (
    'its OpenSignals header must be JSON that gives each device\'s "column", "label" and "sensor", '
    'and one "sampling rate" for all devices; export it again'
)
_SENSORS = {"ECG": "ecg", "BVP": "ppg", "PPG": "ppg"}


def recognises(file: TextFile) -> bool:
    return file.head.startswith("# OpenSignals")


def read(file: TextFile, rate_hz: float | None) -> RecordingData:
    try:
        header = json.loads(file.lines[1].lstrip("# "))
        devices = sorted(header.values(), key=lambda device: device.get("position", 0))
        names = [str(name) for device in devices for name in device["column"]]
        analog = _analog_columns(devices)
        (rate,) = {float(device.get("sampling rate", 0)) for device in devices}
        counter_bits = int(devices[0].get("resolution", [0])[0]) if names[0] == "nSeq" else 0
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise FormatError(_BAD_HEADER, "row 2") from None
    check_channel_count(len(analog))
    rate = required_rate(rate or rate_hz)
    first = next((i for i, line in enumerate(file.lines) if line[:2] not in ("# ", "#E")), 3)
    mark = decimal_mark_of([line.split() for line in file.lines[first:]])
    (counter, *columns), warnings = read_columns(file, Layout(first, "", mark, names, [0, *analog]))
    if analog and counter_bits:
        before, missing = _lost(counter, counter_bits)
        columns = with_gaps(columns, before, missing)
        if len(before):
            warnings.append(f"its sample counter shows at least {missing.sum()} lost samples")
    channels = tuple(
        Signal(column, rate, name, sensor=sensor)
        for column, (name, sensor) in zip(columns, analog.values(), strict=True)
    )
    personal = any(device.get("comments") for device in devices)
    recording = RecordingData(channels, "OpenSignals", tuple(warnings), personal)
    if start := start_in_cell(f"{devices[0].get('date')} {_padded(str(devices[0].get('time')))}"):
        # The time is the computer's, taken at about the moment that the device was started.
        return replace(recording, clock_s=start.clock_s, clock=start.clock, clock_is_exact=False)
    return recording


def _padded(time: str) -> str:
    """OpenSignals writes 9:5:3.120."""
    return re.sub(r":(\d)(?!\d)", r":0\1", time)


def _analog_columns(devices: list[dict[str, Any]]) -> dict[int, tuple[str, str]]:
    """Name and sensor by column. A sensor that occurs once gives its channel's name."""
    found, offset = {}, 0
    kinds = [kind for device in devices for kind in device["sensor"]]
    for device in devices:
        for label, kind in zip(device["label"], device["sensor"], strict=True):
            name = kind if kinds.count(kind) == 1 and kind != "RAW" else f"{kind} {label}"
            found[offset + device["column"].index(label)] = (
                str(name),
                _SENSORS.get(str(kind)[:3].upper(), ""),
            )
        offset += len(device["column"])
    return found


def _lost(counter: Floats, bits: int) -> tuple[Counts, Counts]:
    skipped = np.nan_to_num((np.diff(counter) - 1) % 2.0 ** min(bits, 32))
    rows = np.flatnonzero(skipped >= 1)
    return rows + 1, skipped[rows].astype(np.int64)

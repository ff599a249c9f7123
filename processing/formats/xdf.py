"""Lab Streaming Layer's XDF files, through pyxdf in a process of its own."""

import logging
from dataclasses import replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from common.isolation import isolated
from processing.dsp.signals import Floats, Signal
from processing.formats.format import InputFile
from processing.formats.recording import FormatError, RecordingData, failing_as, require_library
from processing.formats.sampling import side_by_side
from processing.formats.store import allocate, check_size
from processing.formats.timebase import fit_time_base

LARGEST_OVERLAP_S = 0.5
"""The stamps of one chunk may begin a little before those of the last one end."""


class _Stream(NamedTuple):
    name: str
    kind: str
    nominal_hz: float
    labels: list[tuple[str, str]]
    """Each channel's name and unit."""
    times_s: Floats
    samples: Any


def read_file(file: InputFile) -> RecordingData:
    require_library("pyxdf", "XDF")
    streams, left_out, has_damage = isolated(_load, file.path)
    notes = [f"streams of events or text were left out: {left_out}"] * bool(left_out)
    if not streams and has_damage:
        raise FormatError("its sample chunks are damaged or cut short; copy it again")
    if not streams:
        raise FormatError("none of its streams has regularly sampled numbers")
    check_size([len(each.times_s) for each in streams for _ in each.labels])
    recording = side_by_side([_read_stream(each, len(streams) > 1) for each in streams])
    doubts = ["some of its sample chunks are damaged or cut short, and were left out"] * has_damage
    return replace(
        recording, warnings=(*notes, *recording.warnings), doubts=(*doubts, *recording.doubts)
    )


def _read_stream(stream: _Stream, is_one_of_several: bool) -> RecordingData:
    latest_s = np.maximum.accumulate(stream.times_s)
    times_s = latest_s if (latest_s - stream.times_s).max() < LARGEST_OVERLAP_S else stream.times_s
    try:
        base = fit_time_base(times_s, 1.0, stream.nominal_hz)
    except FormatError as error:
        raise FormatError(str(error), f"stream {stream.name}") from None
    # Streams from different devices stay in step only at their measured rates.
    places = base.losses.positions(np.arange(len(times_s)))
    step_s, start_s = np.polyfit(places, stream.times_s - times_s[0], 1)
    rate_hz = base.rate_hz if base.is_from_times else float(f"{1 / step_s:.9g}")
    columns = allocate([len(times_s)] * len(stream.labels))
    for column, values in zip(columns, stream.samples.T, strict=True):
        column[:] = values
    sensor = stream.kind.lower() if stream.kind.lower() in ("ecg", "ppg") else ""
    channels = []
    for index, samples in enumerate(base.applied_to(columns)):
        label, unit = stream.labels[index]
        if not label:
            label = stream.name if len(columns) == 1 else f"{stream.name} {index}"
        elif is_one_of_several and label != stream.name:
            label = f"{stream.name} {label}"
        channels.append(Signal(samples, rate_hz, label, unit, sensor))
    return RecordingData(
        tuple(channels),
        "XDF",
        tuple(f"stream {stream.name}: {text}" for text in base.gap_warning()),
        clock_s=float(times_s[0] + start_s),
        rate_origin="from the time stamps",
        doubts=tuple(f"stream {stream.name}: {text}" for text in base.doubts),
    )


def _load(path: Path) -> tuple[list[_Stream], int, bool]:
    import pyxdf

    # pyxdf skips damaged chunks, and says so only in its log.
    errors = BufferingHandler(capacity=2**31)
    errors.setLevel(logging.ERROR)
    logging.getLogger("pyxdf").addHandler(errors)
    with path.open("rb") as file, failing_as("its XDF file header or a stream header"):
        found, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    streams = [_stream(each) for each in found if isinstance(each["time_series"], np.ndarray)]
    streams = [each for each in streams if each.nominal_hz > 0 and len(each.times_s) > 1]
    return streams, len(found) - len(streams), bool(errors.buffer)


def _stream(found: dict[str, Any]) -> _Stream:
    info, samples = found["info"], found["time_series"]
    described = _child(_child(info, "desc"), "channels")
    channels = described.get("channel", []) if isinstance(described, dict) else []
    if len(channels) != samples.shape[1]:
        channels = [None] * samples.shape[1]
    labels = [(_text(each, "label"), _text(each, "unit")) for each in channels]
    name, kind, rate = (_text(info, key) for key in ("name", "type", "nominal_srate"))
    return _Stream(name, kind, float(rate), labels, found["time_stamps"], samples)


def _child(element: Any, tag: str) -> Any:
    return next(iter(element.get(tag, [])), None) if isinstance(element, dict) else None


def _text(element: Any, tag: str) -> str:
    return text.strip()[:60] if isinstance(text := _child(element, tag), str) else ""

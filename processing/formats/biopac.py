"""Biopac AcqKnowledge files, through bioread."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from common.isolation import isolated
from processing.dsp.signals import Signal
from processing.formats.recording import FormatError, RecordingData, failing_as
from processing.formats.store import allocate, break_warning, check_channel_count, with_breaks


class _Channel(NamedTuple):
    codes: Any
    scale: float
    offset: float
    rate_hz: float
    name: str
    unit: str


def read(path: Path, rate_hz: float | None) -> RecordingData:
    found, breaks_s, has_journal = isolated(_load, path)
    channels = []
    for column, channel in zip(allocate([len(c.codes) for c in found]), found, strict=True):
        np.multiply(channel.codes, channel.scale, out=column)
        column += channel.offset
        before = np.ceil(np.array(breaks_s) * channel.rate_hz - 1e-6).astype(np.int64)
        (samples,) = with_breaks([column], before, channel.rate_hz)
        channels.append(Signal(samples, channel.rate_hz, channel.name, channel.unit))
    warnings = (break_warning(len(breaks_s) + 1),) if breaks_s else ()
    return RecordingData(tuple(channels), "Biopac", warnings, has_journal)


def _load(path: Path) -> tuple[list[_Channel], list[float], bool]:
    import bioread

    with failing_as("its graph header or a channel header"):
        headers = bioread.read_headers(str(path))
        claimed = sum(channel.data_length for channel in headers.channels)
    check_channel_count(len(headers.channels))
    if not headers.is_compressed and claimed > (held := path.stat().st_size):
        raise FormatError(f"its header claims {claimed:,} bytes of samples but it has {held:,}")
    with failing_as("its sample data"):
        data = bioread.read(str(path))
    channels = [
        _Channel(
            c.raw_data, c.raw_scale_factor, c.raw_offset, c.samples_per_second, c.name, c.units
        )
        for c in data.channels
    ]
    duration_s = max(len(channel.codes) / channel.rate_hz for channel in channels)
    appended_s = {
        marker.sample_index / data.samples_per_second
        for marker in data.event_markers or ()
        if marker.type_code == "apnd" or re.fullmatch(r"Segment \d+", marker.text or "")
    }
    journal = re.sub(r"(?s)<head>.*?</head>|<[^<>]*>", "", data.journal or "")
    return channels, sorted(s for s in appended_s if 0 < s < duration_s), bool(journal.strip())

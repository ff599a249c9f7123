"""EDF, EDF+, BDF and BDF+, through edfio, a few million samples at a time."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from processing.dsp.signals import SENSORS, Floats, Signal
from processing.formats.edf_header import BDF_MAGIC, EDF_MAGIC, EdfHeader, read_header
from processing.formats.recording import FormatError, RecordingData, failing_as, on_clock
from processing.formats.store import Counts, allocate, check_gaps, pieces

_Event = tuple[float, float, str]
"""An annotation's onset, duration and text."""

_TIMED_TEXTS = re.compile(rb"([-+]\d{1,20}(?:\.\d*)?)(?:\x15(\d{1,20}(?:\.\d*)?))?\x14([^\x00]*)")
_DELAY = re.compile(r"delay=([-+]?\d+(?:\.\d*)?(?:e-?\d+)?)ms")


def recognises(head: bytes) -> bool:
    dated = re.fullmatch(rb"[\d ]{2}\D[\d ]{2}\D.{10}\d+ *", head[168:192])
    return head.startswith(BDF_MAGIC) or (head.startswith(EDF_MAGIC) and bool(dated))


def read(path: Path, rate_hz: float | None) -> RecordingData:
    header = read_header(path)
    onsets, events, first_s = _annotations(path, header)
    offsets_s = _record_offsets(header, onsets)
    rates = [float(f"{count / header.record_s:.12g}") for count in header.signal_counts]
    starts = [np.round(offsets_s * rate).astype(np.int64) for rate in rates] if onsets else []
    columns, specs = _samples(path, header, starts)
    warnings = [*header.warnings]
    if paused := int((np.diff(offsets_s) > 1.001 * header.record_s).sum()):
        warnings.append(f"pauses in the recording, kept as gaps: {paused}")
    for onset_s, duration_s, text in events:
        if text == "gap":
            for column, rate in zip(columns, rates, strict=True):
                # A slow channel's first lost sample is the first at or after the onset.
                edges = np.ceil(np.array([onset_s, onset_s + duration_s]) * rate - 0.01)
                column[slice(*np.clip(edges, 0, len(column)).astype(int))] = np.nan
    channels = [_channel(*parts) for parts in zip(columns, rates, specs, strict=True)]
    # Others' annotations are free text that may name someone; only our own notes are shown.
    if all(_DELAY.search(spec.prefiltering) for spec in specs):
        warnings += [text[6:] for _, _, text in events if text.startswith("note: ")][:50]
    warnings += [
        f"channel {spec.label} has no calibration, so its values are raw codes"
        for spec in specs
        if spec.digital_min == spec.digital_max or spec.physical_min == spec.physical_max
    ]
    plus = "+" if header.annotations else ""
    clock_s, clock = on_clock(header.start) if header.start else (None, "")
    return RecordingData(
        tuple(channels),
        ("BDF" if header.word_bytes == 3 else "EDF") + plus,
        tuple(warnings),
        _identifying(header.raw),
        simulated=any(text == "simulated" for _, _, text in events),
        clock_s=clock_s and clock_s + first_s,
        clock=clock,
        clock_is_exact=first_s % 1 > 0,  # the header itself gives whole seconds only
    )


def _record_pieces(path: Path, header: EdfHeader) -> Iterator[tuple[int, int, bytes]]:
    with path.open("rb") as stream:
        stream.seek(len(header.raw))
        for start, stop in pieces(header.records, sum(header.counts)):
            yield start, stop, stream.read((stop - start) * header.record_bytes)


def _annotations(path: Path, header: EdfHeader) -> tuple[list[float], list[_Event], float]:
    """The records' onsets if discontinuous, Pulsegrade's own annotations, and the first onset."""
    if not header.annotations:
        return [], [], 0.0
    edges = np.cumsum([0, *header.counts]) * header.word_bytes
    onsets, events = [], []
    for _, _, data in _record_pieces(path, header):
        for at in range(0, len(data), header.record_bytes):
            texts = b"\0".join(data[at + edges[i] : at + edges[i + 1]] for i in header.annotations)
            lists = _TIMED_TEXTS.findall(texts)
            onsets.append(float(lists[0][0]) if lists else np.nan)
            for onset, duration, words in lists:
                events += [
                    (float(onset), float(duration or 0), word.decode(errors="replace")[:500])
                    for word in words.split(b"\x14")
                    if word in (b"gap", b"simulated") or word.startswith(b"note: ")
                ]
    zero_s = float(np.nan_to_num(onsets[0]))
    events = [(onset_s - zero_s, duration_s, text) for onset_s, duration_s, text in events]
    return onsets if header.raw[195:197] == b"+D" else [], events, zero_s


def _record_offsets(header: EdfHeader, onsets: list[float]) -> Floats:
    if not onsets:
        if header.raw[195:197] == b"+D":
            raise FormatError("it is discontinuous (EDF+D) but does not say when its records start")
        return np.zeros(1)
    offsets_s = np.array(onsets) - onsets[0]
    if not (np.diff(offsets_s) >= 0.999 * header.record_s).all() or np.isnan(offsets_s[0]):
        raise FormatError("it is discontinuous (EDF+D), and its records overlap or lack a time")
    check_gaps((offsets_s[-1] / header.record_s + 1 - header.records) * sum(header.signal_counts))
    return offsets_s


def _samples(
    path: Path, header: EdfHeader, starts: list[Counts]
) -> tuple[list[Floats], tuple[Any, ...]]:
    """`starts` has each record's first sample, for each signal of a discontinuous file."""
    import edfio

    counts = header.signal_counts
    lengths = [count * header.records for count in counts]
    if starts:
        lengths = [int(s.max()) + count for s, count in zip(starts, counts, strict=True)]
    columns = allocate(lengths)
    for column in columns if starts else ():
        column.fill(np.nan)
    reader = edfio.read_bdf if header.word_bytes == 3 else edfio.read_edf
    for start, stop, data in _record_pieces(path, header):
        with failing_as("the description of the signals in its header"):
            piece = reader(header.for_records(stop - start) + data, header_encoding="latin-1")
        specs: Any = piece.signals
        for index, (column, count, spec) in enumerate(zip(columns, counts, specs, strict=True)):
            if starts:
                column[(starts[index][start:stop, None] + np.arange(count)).ravel()] = spec.data
            else:
                column[start * count : stop * count] = spec.data
    return columns, specs


def _channel(samples: Floats, rate_hz: float, spec: Any) -> Signal:
    sensor = spec.transducer_type.strip().lower()
    delay = _DELAY.search(spec.prefiltering)
    return Signal(
        samples,
        rate_hz,
        spec.label.strip(),
        spec.physical_dimension.strip(),
        sensor if sensor in SENSORS else "",
        float(delay[1]) / 1000 if delay else 0.0,
    )


def _identifying(raw: bytes) -> bool:
    """EDF+ has code, sex, birth date and name; then start date, case, technician and equipment."""
    patient, recording = (raw[at : at + 80].decode("latin-1").split() for at in (8, 88))
    if len(patient) >= 4 and patient[1] in ("F", "M", "X"):
        del patient[1]
    if recording[:1] == ["Startdate"]:
        recording = recording[2:4]
    return any(word.strip("Xx,_\x00") for word in patient + recording)

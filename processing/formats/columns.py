"""Columns of text, in three steps: find the samples, interpret the header, build the time base."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.dsp.signals import Signal
from processing.formats.column_checks import drop_setting_rows
from processing.formats.format import InputFile
from processing.formats.header import ColumnHeader, read_header
from processing.formats.options import ReadOptions
from processing.formats.recording import FormatError, RecordingData, required_rate, seems_personal
from processing.formats.rewriting import as_plain_columns
from processing.formats.sample_block import (
    NOT_A_RECORDING,
    SampleBlock,
    find_block,
    is_value_or_missing,
)
from processing.formats.sampling import find_clocks, sampled
from processing.formats.stated_values import start_in_cell
from processing.formats.text import Layout, TextFile, parse_columns, split_line
from processing.formats.time_columns import TimeColumn
from processing.formats.units import SECONDS_IN as SECONDS_IN
from processing.formats.vendors import PLAIN, Vendor, find_vendor

_VIEWER_CHANNELS = {0: ("chest", "microphone"), 1: ("ambient", "microphone"), 3: ("ecg", "ecg")}


@dataclass(frozen=True)
class Sniffed:
    layout: Layout
    headed: bool
    preamble: list[str]
    header: ColumnHeader | None = None
    vendor: Vendor = PLAIN


@dataclass(frozen=True)
class TextColumns:
    """A file's columns as they were written, before any time base is built."""

    columns: list[TimeColumn]
    header: ColumnHeader
    vendor: Vendor
    warnings: list[str]
    pauses: Sequence[str] = ()
    """Signs that samples may be missing, which matter unless a clock or a counter settles it."""


def read(file: TextFile, rate_hz: float | None) -> RecordingData:
    return read_file(InputFile(file.path, rate_hz))


def read_file(file: InputFile) -> RecordingData:
    found = read_text_columns(file)
    header, vendor = found.header, found.vendor
    stated_hz = header.rate.rate_hz if header.rate else None
    doubts = [*header.doubts]
    if header.rate and header.rate.doubt:
        # The user's word is better than a guess from the header.
        stated_hz = None if file.rate_hz else stated_hz
        doubts += [header.rate.doubt] * bool(stated_hz)
    if _is_from_viewer(file, found):
        recording = _viewer(found.columns, stated_hz or file.rate_hz)
    else:
        recording = sampled(
            found.columns, file, vendor.title, stated_hz, header.start, found.pauses
        )
    if vendor.session_clock:
        recording = replace(
            recording, clock=recording.clock or vendor.session_clock, is_one_signal_of_session=True
        )
    return replace(
        recording,
        warnings=(*found.warnings, *recording.warnings),
        identifying=header.is_identifying,
        doubts=(*doubts, *recording.doubts),
    )


def read_text_columns(file: InputFile) -> TextColumns:
    text = file.text
    if re.search(r"[\x00-\x08]", text.head.rstrip("\0")):
        if file.suffix == ".dat":
            raise FormatError(f"binary samples need their WFDB header; add {file.path.stem}.hea")
        raise FormatError(NOT_A_RECORDING)
    text, labels = as_plain_columns(text)
    # Between labelled values, a comma can only be the separator.
    has_points = len(labels) > 1 and not file.options.decimal_mark
    found = sniff(text, replace(file.options, decimal_mark="point") if has_points else file.options)
    layout, header = found.layout, found.header
    assert header is not None
    if labels and not any(header.names):
        header.names[-len(labels) :] = labels[-len(header.names) :]
    parsed = parse_columns(text, layout)
    values, warnings = parsed.values, parsed.warnings
    first_cells = split_line("".join(text.lines[layout.first_line :][:1]), layout.separator)
    columns = [
        TimeColumn(samples, header.names[index], header.units[index], index + 1)
        for index, samples in zip(layout.used, values, strict=True)
    ]
    for column in (each for each in columns if each.number - 1 == layout.clock):
        column.is_clock_text = True
        column.start = start_in_cell("".join(first_cells[column.number - 1 :][:1]))
    others = [str(i + 1) for i, name in enumerate(header.names) if name and i not in layout.used]
    if others and found.vendor is PLAIN:
        warnings.append(f"left out because it contains no samples: column {', '.join(others)}")
    if layout.blank_is_gap and len(values[0]) > 2 and np.isnan(values[0][1::2]).all():
        columns[0].values = values[0][::2]  # the lines are double-spaced
    if file.options.first_row is None:
        rate_hz = file.rate_hz or (header.rate.rate_hz if header.rate else None)
        dropped, doubts = drop_setting_rows(columns, rate_hz, layout.first_line + 1)
        warnings += dropped
        header.doubts += doubts
    if header.sample_count not in (None, count := len(columns[0].values)):
        warnings.append(f"its header gives {header.sample_count:,} samples but it has {count:,}")
    return TextColumns(columns, header, found.vendor, warnings, parsed.pauses)


def sniff(file: TextFile, options: ReadOptions | None = None) -> Sniffed:
    """Find where the samples start, how they are separated and what the columns are called."""
    options, vendor = options or ReadOptions(), find_vendor(file)
    first_line = options.first_row - 1 if options.first_row else vendor.first_line(file.lines)
    block = find_block(file.lines, options, first_line)
    first = block.first_line
    header = read_header(file.lines[:first], block, strict=first_line is None)
    header.doubts += block.doubts
    vendor.complete(header, file)
    numbered = [str(index) for index in range(block.width)]
    if first_line is None and not any(header.names) and block.width > 2:
        # pandas names unnamed columns 0, 1, 2; a row of just 0, 1 may well be samples.
        first += split_line(file.lines[first], block.separator) == numbered
    if not (used := vendor.columns or _columns_with_samples(block, header)):
        raise FormatError(NOT_A_RECORDING)
    layout = Layout(
        first,
        block.separator,
        block.decimal_mark,
        header.names,
        used,
        next(iter(block.clocks), None),
        blank_is_gap=len(used) == 1 and block.width - len(block.numeric) <= 1,
        spare_cells=header.spare_cells,
        header_keys=_header_keys(file.lines[:first], block),
    )
    return Sniffed(layout, any(header.names), header.preamble, header, vendor)


def _header_keys(lines: list[str], block: SampleBlock) -> frozenset[str]:
    firsts = {"".join(split_line(line, block.separator)[:1]) for line in lines}
    in_samples = {row[0] for row in block.body}
    return frozenset(cell for cell in firsts - in_samples if not is_value_or_missing(cell))


def _columns_with_samples(block: SampleBlock, header: ColumnHeader) -> list[int]:
    def has_samples(index: int, name: str) -> bool:
        cells = [row[index] for row in block.body]
        if index in block.clocks[1:] or (seems_personal(name) and len(set(cells)) == 1):
            return False
        if index in block.numeric:
            return True
        # A named column may be empty at first, but a time column or a comment is then unused.
        is_unused = re.search(r"(?i)^time|comment|marker|event|note|annotation", name)
        return bool(name) and not is_unused and all(map(is_value_or_missing, cells))

    return [index for index, name in enumerate(header.names) if has_samples(index, name)]


def _is_from_viewer(file: InputFile, found: TextColumns) -> bool:
    is_bare = file.suffix == ".dat" and not any(found.header.names) and len(found.columns) >= 4
    first = found.columns[0].values[:1000]
    counts_up = bool((np.diff(first) == 1).mean() > 0.85) if len(first) > 1 else False
    return is_bare and not counts_up and not find_clocks(found.columns, file.options.time_column)


def _viewer(columns: list[TimeColumn], rate_hz: float | None) -> RecordingData:
    rate = required_rate(rate_hz, "it states no rate (the chest patch's viewer records 800 Hz)")
    channels = []
    for index, column in enumerate(columns):
        name, sensor = _VIEWER_CHANNELS.get(index, (f"channel {index}", ""))
        channels.append(Signal(column.values, rate, name, sensor=sensor))
    note = "read as the chest patch viewer's file: column 1 chest, 2 ambient, 4 ECG"
    return RecordingData(tuple(channels), "chest-patch viewer", (note,))

"""LabChart's text export: blocks of `Key=` lines, each followed by its samples."""

import re
from dataclasses import replace

import numpy as np

from processing.dsp.signals import Signal
from processing.formats.clock_text import DAY_S
from processing.formats.recording import LOCAL_CLOCK, FormatError, RecordingData
from processing.formats.store import break_warning, check_channel_count, with_breaks
from processing.formats.text import Layout, TextFile, decimal_mark_of, read_columns
from processing.formats.units import SECONDS_IN

EXCEL_DAY_OF_1970 = 25_569

_KEY = re.compile(r"^(\w+)=\t?(.*)$", re.MULTILINE)
_COMMENT = re.compile(r"\t#.*")
_INTERVAL = re.compile(r"(\d*[.,]?\d+(?:e-?\d+)?) *(\w+)", re.IGNORECASE)
_SAME_IN_EVERY_BLOCK = ("Interval", "ChannelTitle", "UnitName")
_BREAK = "1e300"
"""Stands in for the header of a later block, so that its place among the samples is known."""


def recognises(file: TextFile) -> bool:
    return file.head.lstrip().startswith("Interval=")


def read(file: TextFile, rate_hz: float | None) -> RecordingData:
    first = next((i for i, line in enumerate(file.lines) if line and not _KEY.match(line)), None)
    if first is None:
        raise FormatError("it has a LabChart header but no samples")
    keys = dict(_KEY.findall("\n".join(file.lines[:first])))
    rate = _rate(keys.get("Interval", ""))
    rows = [_COMMENT.sub("", line).rstrip().split("\t") for line in file.lines[first : first + 50]]
    titles = [title.strip() for title in keys.get("ChannelTitle", "").rstrip().split("\t")]
    check_channel_count(len(titles))
    leading = len(rows[0]) - len(titles)
    if not titles[0] or not 0 <= leading <= 2:
        raise FormatError("its ChannelTitle line does not match its columns; export it again")
    used = range(leading, len(rows[0]))
    mark = decimal_mark_of([row[leading:] for row in rows])
    layout = Layout(first, "\t", mark, [""] * leading + titles, used)

    def header_as_gap(line: re.Match[str]) -> str:
        if line[1] in _SAME_IN_EVERY_BLOCK and line[2] != keys.get(line[1]):
            raise FormatError(f"its blocks differ in {line[1]}; export one block at a time")
        return "\t".join([_BREAK] * len(layout.names)) if line[1] == "Interval" else ""

    def clean(block: str) -> str:
        block = _COMMENT.sub("", block)
        return _KEY.sub(header_as_gap, block) if "=" in block else block

    columns, warnings = read_columns(file, layout, clean)
    if len(breaks := np.flatnonzero(columns[0] == float(_BREAK))):
        for column in columns:
            column[breaks] = np.nan
        columns = with_breaks(columns, breaks, rate)
        warnings.append(break_warning(len(breaks) + 1))
    channels = zip(columns, titles, _units(keys, len(titles)), strict=True)
    signals = tuple(Signal(column, rate, title, unit) for column, title, unit in channels)
    recording = RecordingData(signals, "LabChart", tuple(warnings))
    if not (day := re.match(r"\d[.,]\d+e\+0*4\b", keys.get("ExcelDateTime", ""))):
        return recording
    clock_s = (float(day[0].replace(",", ".")) - EXCEL_DAY_OF_1970) * DAY_S
    # The export of a selection begins later than its block, whose time this may be.
    starts_with_block = leading > 0 and not rows[0][leading - 1].strip("0.,")
    return replace(recording, clock_s=clock_s, clock=LOCAL_CLOCK, clock_is_exact=starts_with_block)


def _rate(interval: str) -> float:
    match = _INTERVAL.match(interval.strip()[:40])
    unit_s = SECONDS_IN.get(match[2].casefold()) if match else None
    if not (match and unit_s and (step := float(match[1].replace(",", ".")))):
        raise FormatError("its Interval line is not a time such as 0.001 s")
    return float(f"{1 / (step * unit_s):.9g}")


def _units(keys: dict[str, str], count: int) -> list[str]:
    """The converted unit where there is one. The range's unit may differ from the samples'."""
    units = [unit.strip("* ") for unit in keys.get("UnitName", "").split("\t")]
    return (units + [""] * count)[:count]

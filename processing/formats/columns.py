"""Plain columns of samples, with or without a header or a time column; and Finapres NOVA's."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from processing.dsp.signals import Floats, Signal
from processing.formats.format import InputFile
from processing.formats.recording import FormatError, RecordingData, required_rate, seems_personal
from processing.formats.store import check_channel_count
from processing.formats.text import Layout, TextFile, decimal_mark_of, read_columns, split_line
from processing.formats.timebase import on_even_grid
from studies.tables.headers import is_units_row, trimmed
from studies.tables.numbers import is_missing, split_number
from studies.tables.text import detect_separator

SECONDS_IN = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "min": 60.0, "ns": 1e-9}
SECONDS_IN |= dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3)
SECONDS_IN |= dict.fromkeys(("us", "μs", "micros", "microseconds"), 1e-6)

_TIME = re.compile(
    r"(t|(elapsed|relative)? ?time( ?stamps?)?|date ?time|elapsed|zeit|tempo|temps)?"
    rf" ?(?:in )?(?P<unit>{'|'.join(SECONDS_IN)})?"
)
_COUNTER = re.compile(r"(sample|row|frame)s?( ?(no|nr|number|index))?|index|idx|n|unnamed 0|")
_CLOCK = re.compile(r"['\[]?([-\d/.]{8,10}[ T])?\d+:\d\d[\d:.,+Z -]*([AP]M)?[]']*")
_UNIT = re.compile(r"[_ (\[]+([mµμu]?V|mmHg|[hk]?Pa|cmH2O|a\.u\.)[)\]]?$", re.IGNORECASE)
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|\bfs|^\W*rate)(?:[ _(\[]*hz[)\]]?)?[\s:=,;]+"
    r"(\d+(?:[.,]\d{1,2}|\.\d+)?)(?![.,]?\d)\s*(khz)?",
    re.IGNORECASE,
)
_LABELS = re.compile(r"#\s*Labels:=(.*)")
_VIEWER_CHANNELS = {0: ("chest", "microphone"), 1: ("ambient", "microphone"), 3: ("ecg", "ecg")}
NOT_A_RECORDING = (
    "it is not a recording in a known format: no columns of numbers were found. Known: EDF, BDF, "
    "WFDB, WAV, FLAC, MAT, Biopac, OpenSignals, LabChart text, Finapres, columns and devices' logs"
)


@dataclass(frozen=True)
class Sniffed:
    layout: Layout
    headed: bool
    preamble: list[str]


def read_file(file: InputFile) -> RecordingData:
    if re.search(r"[\x00-\x08]", file.text.head.rstrip("\0")):
        if file.suffix == ".dat":
            raise FormatError(f"binary samples need their WFDB header; add {file.path.stem}.hea")
        raise FormatError(NOT_A_RECORDING)
    return read(file.text, file.rate_hz)


def read(file: TextFile, rate_hz: float | None) -> RecordingData:
    found = sniff(file)
    layout = found.layout
    if [name.casefold() for name in layout.names[2:4]] == ["marker", "region"]:
        return _finapres(file, found)
    columns, warnings = read_columns(file, layout)
    names = [layout.names[index] for index in layout.used]
    if others := [
        str(i + 1) for i, name in enumerate(layout.names) if name and i not in layout.used
    ]:
        warnings.append(f"left out, as holding no samples: column {', '.join(others)}")
    stated = _stated_rate(found.preamble)
    at, unit_s = _time_column(names, columns, layout)
    if at is None and not found.headed and file.path.suffix.lower() == ".dat" and len(names) >= 4:
        return _viewer(columns, stated or rate_hz, warnings)
    if at is None:
        rate = required_rate(stated or rate_hz, "it has no time column and states no rate")
    else:
        if not found.headed:
            warnings.append("its first column rises evenly, so it was taken as the time")
        del names[at]
        times, columns = _timed_rows(columns.pop(at), columns)
        columns, rate, noted = on_even_grid(times, columns, unit_s, stated or rate_hz)
        warnings += noted
        if stated and abs(stated / rate - 1) > 0.005:
            raise FormatError(f"it states {stated:g} Hz but its times give {rate:g} Hz; mend one")
    channels = [
        _channel(column, rate, name or f"channel {index}")
        for index, (name, column) in enumerate(zip(names, columns, strict=True))
    ]
    personal = any(map(seems_personal, [*found.preamble, *layout.names]))
    return RecordingData(tuple(channels), "columns", tuple(warnings), personal)


def _finapres(file: TextFile, found: Sniffed) -> RecordingData:
    columns, warnings = read_columns(file, replace(found.layout, used=(0, 1)))
    times, columns = _timed_rows(columns[0], columns[1:])
    (samples,), rate, noted = on_even_grid(times, columns, 1.0, None)
    name, _, unit = found.layout.names[1].partition("(")
    channel = Signal(samples, rate, name.strip(), unit.rstrip(")"))
    personal = any(map(seems_personal, found.preamble))
    return RecordingData(
        (channel,), "Finapres", (*warnings, *noted), personal, clock_s=times[0], clock="Finapres"
    )


def _viewer(columns: list[Floats], rate_hz: float | None, warnings: list[str]) -> RecordingData:
    rate = required_rate(rate_hz, "it states no rate (the chest patch's viewer records 800 Hz)")
    channels = []
    for index, column in enumerate(columns):
        name, sensor = _VIEWER_CHANNELS.get(index, (f"channel {index}", ""))
        channels.append(Signal(column, rate, name, sensor=sensor))
    note = "read as the chest patch viewer's file: column 1 chest, 2 ambient, 4 ECG"
    return RecordingData(tuple(channels), "chest-patch viewer", (note, *warnings))


def _is_value(cell: str) -> bool:
    return bool(split_number(cell)[0] or _CLOCK.fullmatch(cell[:60])) or cell.lower() == "nan"


def _is_data(cells: list[str], numeric: list[int]) -> bool:
    seen = [cells[index] if index < len(cells) else "" for index in numeric]
    values = sum(map(_is_value, seen))
    return values > 0 and values + sum(is_missing(c) and not _is_value(c) for c in seen) == len(
        seen
    )


def _separator(lines: list[str]) -> str:
    separator = detect_separator(lines)
    body = [line.strip() for line in lines[len(lines) // 2 :] if line.strip()]
    if separator != "," or not body:
        return separator
    if all(re.fullmatch(r"(-?\d+(,\d+)? +)+-?\d+(,\d+)?", line[:2000]) for line in body):
        return ""
    # One name above lines such as 0,125 is one column with decimal commas.
    names = [line for line in lines if re.search(r"[a-df-z]", line.lower().replace("nan", ""))]
    if all(re.fullmatch(r"(?i)-?\d+(,\d+(e[-+]?\d+)?)?|nan", line) for line in body):
        if names and "," not in names[-1] and names[-1][0] != "#":
            return ""
        if not names and any(re.search(r",0\d", line) for line in body):
            return ""
    return separator


def sniff(file: TextFile) -> Sniffed:
    """Find where the numbers start, how they are separated and what the columns are called."""
    lines = file.lines
    separator = _separator(lines)
    rows = [split_line(line, separator) for line in lines]
    filled = [row for row in rows if any(map(_is_value, row[:8]))]
    body = filled[len(filled) // 2 :][:100]
    if not body:
        raise FormatError(NOT_A_RECORDING)
    width = Counter(map(len, body)).most_common(1)[0][0]
    check_channel_count(width - 2)
    body = [row for row in body if len(row) == width]
    numeric = [i for i in range(width) if 2 * sum(_is_value(row[i]) for row in body) > len(body)]
    starts = (i for i, row in enumerate(rows) if _is_data(row, numeric) and lines[i][:1] != "#")
    if (first := next(starts, None)) is None:
        raise FormatError(NOT_A_RECORDING)
    _check_no_samples_above(rows[:first], numeric, width)
    names, preamble = _names(lines[:first], separator, width)
    if not any(names) and width > 2 and rows[first] == [str(index) for index in range(width)]:
        first += 1  # pandas names unnamed columns 0, 1, 2; a row of just 0, 1 may well be samples
    clocks = [i for i in numeric if any(_CLOCK.fullmatch(row[i][:60]) for row in body)]
    used = [
        index
        for index in range(width)
        if index not in clocks[1:]
        and not (seems_personal(names[index]) and len({row[index] for row in body}) == 1)
        and (index in numeric or (names[index] and all(_is_sparse(row[index]) for row in body)))
    ]
    if not used:
        raise FormatError(NOT_A_RECORDING)
    mark = decimal_mark_of([[row[index] for index in used] for row in body])
    layout = Layout(first, separator, mark, names, used, clocks[0] if clocks else None)
    return Sniffed(layout, any(names), preamble)


def _check_no_samples_above(rows: list[list[str]], numeric: list[int], width: int) -> None:
    """Damaged first rows must not pass for a title, which would shift every time."""
    for number, row in enumerate(rows, 1):
        if len(row) == width and _is_value(row[0]):
            for column in (index for index in numeric if not _is_sparse(row[index])):
                place = f"row {number}, column {column + 1}"
                raise FormatError("this is not a number; leave the cell empty for a gap", place)


def _is_sparse(cell: str) -> bool:
    return is_missing(cell) or _is_value(cell)


def _names(above: list[str], separator: str, width: int) -> tuple[list[str], list[str]]:
    """The columns' names, empty where there are none, and the other lines above the numbers."""
    lines = [line for line in above if line.strip(' \t,;"') and not line.startswith("```")]
    for line in lines:
        if (match := _LABELS.match(line)) and len(labels := match[1].split()) == width:
            return labels, lines
    units = [""] * width
    while lines and not _RATE.search(lines[-1]) and ":=" not in lines[-1]:
        cells = _header_cells(lines[-1], separator, width)
        key_and_value = (width <= 2 or not separator) and seems_personal(lines[-1])
        if len(cells) != width or key_and_value:
            break
        lines.pop()
        if lines and not any(units) and _are_units(cells):
            units = [f" ({cell.strip('()[]')})" if cell.strip("-") else "" for cell in cells]
            continue
        if any(map(_is_value, cells)) and sum(map(_is_value, cells)) * 2 >= width > 1:
            raise FormatError("this is neither a header nor numbers; mend it", f"row {len(above)}")
        return [cell[:80] + unit for cell, unit in zip(cells, units, strict=True)], lines
    return [""] * width, lines


def _header_cells(line: str, separator: str, width: int) -> list[str]:
    line = line.lstrip("#% ")
    if not separator:
        line = re.sub(r" +(?=[(\[])", "", line)
    cells = [line.strip('" ')] if width == 1 else split_line(line, separator)
    cells = [trimmed(cell).strip("'") for cell in cells]
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return [*cells, ""] if len(cells) == width - 1 and separator and width > 2 else cells


def _are_units(cells: list[str]) -> bool:
    others = [cell for cell in cells if not (_UNIT.fullmatch(f" {cell}") or cell in SECONDS_IN)]
    return not any(others) or is_units_row(others)


def _stated_rate(preamble: list[str]) -> float | None:
    for line in preamble:
        if match := _RATE.search(line):
            return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) or None
    return None


def _time_column(
    names: list[str], columns: list[Floats], layout: Layout
) -> tuple[int | None, float | None]:
    """Which column holds the time or counts the samples, and its unit in seconds if known."""
    words = [" ".join(dict.fromkeys(re.findall(r"[^\W_]+", name.casefold()))) for name in names]
    at, unit_s = None, None
    if layout.clock in layout.used:
        at, unit_s = list(layout.used).index(layout.clock or 0), 1.0
    elif timed := [(i, m) for i, word in enumerate(words) if word and (m := _TIME.fullmatch(word))]:
        at, match = timed[0]
        unit_s = SECONDS_IN.get(match["unit"] or "")
    elif len(columns) > 1 and _COUNTER.fullmatch(words[0]) and _rises_evenly(columns[0]):
        return 0, None
    if at is not None and len(columns) == 1:
        raise FormatError("it has a time column but no column of samples")
    if at and _COUNTER.fullmatch(words[0]) and _rises_evenly(columns[0]) and len(columns) > 2:
        del names[0], columns[0]
        at -= 1
    return at, unit_s


def _rises_evenly(column: Floats) -> bool:
    steps = np.diff(column[:200_000])
    steps = steps[np.isfinite(steps)]
    if len(steps) < 2 or (steps <= 0).any():
        return False
    return bool(np.percentile(steps, 95) <= 2.01 * np.percentile(steps, 5))


def _timed_rows(times: Floats, columns: list[Floats]) -> tuple[Floats, list[Floats]]:
    """Leave out rows that hold nothing at all."""
    empty = np.flatnonzero(np.isnan(times))
    if len(empty) and all(np.isnan(column[empty]).all() for column in columns):
        return np.delete(times, empty), [np.delete(column, empty) for column in columns]
    return times, columns


def _channel(samples: Floats, rate_hz: float, name: str) -> Signal:
    """A column filled only on every nth row is a slower channel."""
    unit = match[1] if (match := _UNIT.search(name)) else ""
    filled = np.flatnonzero(np.isfinite(samples[:100_000]))
    every = int(np.gcd.reduce(np.diff(filled))) if len(filled) > 10 else 1
    if every > 1:
        first = int(filled[0]) % every
        slower = samples[first::every]
        if np.isfinite(slower).sum() == np.isfinite(samples).sum():
            return Signal(
                slower,
                rate_hz / every,
                name,
                unit,
                delay_s=-first / rate_hz,
                start_s=first / rate_hz,
            )
    return Signal(samples, rate_hz, name, unit)

"""Layouts of particular programs, declared as small additions to the general steps."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from processing.formats.header import ColumnHeader
from processing.formats.recording import UTC_CLOCK
from processing.formats.stated_values import Start, StatedRate, start_in_cell, stated_start
from processing.formats.text import TextFile

SIGNATURE_CHARACTERS = 20_000


@dataclass(frozen=True)
class Vendor:
    title: str
    signature: str
    """A regular expression that the start of the file contains."""
    first_line: Callable[[list[str]], int | None] = lambda lines: None
    """The number of lines above the samples, where some of those lines look like samples."""
    complete: Callable[[ColumnHeader, TextFile], None] = lambda header, file: None
    """Adds what the general reading of the header cannot know."""
    columns: tuple[int, ...] = ()
    """The only columns that contain times and samples; empty for all."""
    session_clock: str = ""
    """Set where each signal of a session has its own file, with times from a common zero."""


def _line_matching(pattern: str, lines: list[str]) -> int | None:
    return next((i for i, line in enumerate(lines) if re.match(pattern, line[:5000])), None)


def _below_acqknowledge_header(lines: list[str]) -> int | None:
    """Under the row CH1, CH2... may stand the number of samples in each channel."""
    if (index := _line_matching(r"(\w+[\t,; ]+)?CH\d+([\t,; ]+CH\d+)*[\t,; ]*$", lines)) is None:
        return None
    below = "".join(lines[index + 1 : index + 2])
    has_counts = re.fullmatch(r"[\t,; ]*([1-9]\d+( samples)?([\t,; ]+|$))+", below[:5000])
    is_timed_row = not lines[index].startswith("CH") and below[:1].isdigit()
    return index + (2 if has_counts and not is_timed_row else 1)


def _name_acqknowledge_channels(header: ColumnHeader, file: TextFile) -> None:
    """After "2 channels" come a line with the name and a line with the unit of each."""
    start = (_line_matching(r"\d+ channels?\b", file.lines) or 0) + 1
    columns = [i for i, name in enumerate(header.names) if re.fullmatch(r"CH\d+", name)]
    described = [line.strip('\t,;" ') for line in file.lines[start : start + 2 * len(columns)]]
    for column, name, unit in zip(columns, described[::2], described[1::2], strict=False):
        header.names[column], header.units[column] = name[:80], unit[:20]


def _below_labview_header(lines: list[str]) -> int | None:
    index = _line_matching("X_Value", lines)
    return None if index is None else index + 1


def _add_labview_units(header: ColumnHeader, file: TextFile) -> None:
    for line in header.preamble:
        if line.startswith("Y_Unit_Label"):
            units = [unit for unit in re.split("[\t,]", line)[1:] if unit.strip()]
            signals = [i for i, name in enumerate(header.names) if name != "X_Value"]
            for column, unit in zip(signals, units, strict=False):
                header.units[column] = unit[:20]
    header.names = [re.sub("^X_Value$", "time_s", name) for name in header.names]


def _read_empatica_rows(header: ColumnHeader, file: TextFile) -> None:
    """The first row is the start and the second the rate. Only the file's name names the signal."""
    start, rate = (line.split(",")[0].strip() for line in file.lines[:2])
    header.start = start_in_cell(f"{start}Z") or Start(float(start[:30]), UTC_CLOCK, "." in start)
    header.rate = StatedRate(float(rate))
    kind = re.search(r"(?<![A-Z])(BVP|EDA|TEMP|HR)(?![A-Z])", file.path.stem.upper())
    header.names = [kind[1]] if kind and len(header.names) == 1 else [""] * len(header.names)


def _name_watch_ecg(header: ColumnHeader, file: TextFile) -> None:
    """Its keys are in the owner's language, but its only frequency is always the rate."""
    header.names = ["ECG"] if len(header.names) == 1 else header.names
    header.rate = header.rate and StatedRate(header.rate.rate_hz)


def _split_finapres_units(header: ColumnHeader, file: TextFile) -> None:
    name, _, unit = header.names[1].partition("(")
    header.names[1], header.units[1] = name.strip(), unit.rstrip(")")
    header.start = stated_start([line for line in header.preamble if ";" in line])


_EMPATICA = (
    r"\A([1-3]\d{9}(?:\.\d+)?|20\d\d-[01]\d-[0-3]\d [0-2]\d:[0-5]\d:[0-5]\d(?:\.\d+)?)(?:, ?\1)*\s+"
    r"([1-9]\d{0,4}(?:\.\d+)?)(?:, ?\2)*[ \t]*[\r\n]"
)

VENDORS = (
    Vendor(
        "AcqKnowledge text",
        r"sec/sample[^\r\n]*\s+\d+ channels?\b",
        _below_acqknowledge_header,
        _name_acqknowledge_channels,
    ),
    Vendor("LabVIEW", r"\ALabVIEW Measurement", _below_labview_header, _add_labview_units),
    Vendor("Empatica E4", _EMPATICA, lambda lines: 2, _read_empatica_rows),
    Vendor("Apple Watch", r'[,;]"?Watch\d+,\d', complete=_name_watch_ecg),
    Vendor(
        "Finapres",
        r"(?i)\ANOVAScope(?s:.*)^Time\(sec\);[^;\r\n]+;?\s*$|^[^;\r\n]+;[^;\r\n]+;Marker;Region",
        complete=_split_finapres_units,
        columns=(0, 1),
        session_clock="Finapres",
    ),
    Vendor("OpenBCI", r"\A%OpenBCI"),
    Vendor("Shimmer", r"Shimmer_\w+_Timestamp"),
)
PLAIN = Vendor("columns", "")


def find_vendor(file: TextFile) -> Vendor:
    head = file.head[:SIGNATURE_CHARACTERS]
    return next((each for each in VENDORS if re.search(each.signature, head, re.MULTILINE)), PLAIN)

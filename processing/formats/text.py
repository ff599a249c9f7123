"""Long tables of numbers, read in blocks. Encodings, separators and numbers are studies.tables'."""

import csv
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np

from processing.dsp.signals import Floats
from processing.formats import limits
from processing.formats.recording import FormatError
from processing.formats.store import allocate
from studies.tables.dates import parse_moment
from studies.tables.numbers import decimal_evidence, is_missing, parse_number
from studies.tables.text import detect_encoding

HEAD_BYTES = 2**19
BLOCK_CHARACTERS = 2**20

_BLANK_LINE = re.compile(r"^\n", re.MULTILINE)
_ISO_MOMENT = re.compile(r"\d{4}-\d\d-\d\d.\d\d:")
_DAY_ZERO = datetime(2020, 1, 1)
_LINE_END = re.compile(r"\r\n|\r|\n")


class TextFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as stream:
            data = stream.read(HEAD_BYTES)
        self.encoding = detect_encoding(data, whole=len(data) < HEAD_BYTES)
        self.head = data.decode(self.encoding, errors="replace")
        self._cut = len(data) == HEAD_BYTES

    @cached_property
    def lines(self) -> list[str]:
        """The first lines, each whole."""
        lines = _LINE_END.split(self.head)
        return (lines[:-1] or lines if self._cut else lines)[:2000]

    def blocks(self, skip_lines: int = 0) -> Iterator[str]:
        with self.path.open(encoding=self.encoding, errors="replace") as stream:
            for _ in range(skip_lines):
                stream.readline(HEAD_BYTES)
            while block := stream.read(BLOCK_CHARACTERS):
                rest = stream.readline(limits.MAX_LINE_CHARACTERS)
                if len(rest) == limits.MAX_LINE_CHARACTERS:
                    raise long_line()
                yield block + rest


def long_line() -> FormatError:
    cause = f"a line is over {limits.MAX_LINE_CHARACTERS:,} characters long"
    return FormatError(f"{cause}; write one sample a line, and one channel a column")


@dataclass(frozen=True)
class Layout:
    first_line: int
    """The number of lines above the numbers."""
    separator: str
    """Empty for runs of spaces."""
    decimal_mark: str
    names: Sequence[str]
    """One for each cell of a line."""
    used: Sequence[int]
    clock: int | None = None
    """The column that holds times of day."""
    tolerant: bool = False
    """An unreadable line becomes a row of NaN, not an error, as a terminal's log needs."""
    blank_is_gap: bool = False
    """With a single column, a blank line is an empty cell."""
    spare_cells: int = 0
    """How many more cells than `names` a line may have."""


def split_line(line: str, separator: str) -> list[str]:
    if len(line) > limits.MAX_LINE_CHARACTERS:
        raise long_line()
    if not separator:
        return [cell.strip('"') for cell in line.split()]
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return [cell.strip() for cell in cells]
    return [cell.strip() for cell in line.split(separator)]


def decimal_mark_of(rows: Sequence[Sequence[str]]) -> str:
    """Signals are not written with thousands marks, so 1.234 alone counts as a decimal."""
    cells = [cell for row in rows[:200] for cell in row[:20]]
    votes = Counter(decimal_evidence(cell) for cell in cells)
    if votes[","] or votes["."]:
        return "," if votes[","] > votes["."] else "."
    return "," if any("," in cell and decimal_evidence(cell) for cell in cells) else "."


def read_columns(
    file: TextFile, layout: Layout, clean: Callable[[str], str] = str
) -> tuple[list[Floats], list[str]]:
    """The used columns, and warnings. `clean` may rewrite a block, keeping its lines."""
    max_rows = 1 + sum(block.count("\n") for block in file.blocks(layout.first_line))
    if not layout.blank_is_gap:
        max_rows = min(max_rows, 1 + file.path.stat().st_size // len(layout.names))
    columns = allocate([max_rows] * len(layout.used))
    parser = _Parser(layout)
    count = 0
    for block in file.blocks(layout.first_line):
        values = parser.parse(clean(block))
        for column, part in zip(columns, values.T, strict=True):
            column[count : count + len(part)] = part
        count += len(values)
    while count and all(math.isnan(column[count - 1]) for column in columns):
        count -= 1
    return [column[:count] for column in columns], parser.warnings()


class _Parser:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.line_number = layout.first_line
        self.short_line: FormatError | None = None
        self.unreadable = 0

    def warnings(self) -> list[str]:
        cut = ["its last line is cut short, and was left out"] if self.short_line else []
        return cut + [f"unreadable lines left out: {self.unreadable}"] * bool(self.unreadable)

    def parse(self, block: str) -> Floats:
        values = None if self.short_line else self._quickly(block)
        if values is None:
            numbered = enumerate(block.removesuffix("\n").split("\n"), self.line_number + 1)
            rows = [row for number, line in numbered if (row := self._row(line, number))]
            values = np.array(rows, dtype=float).reshape(-1, len(self.layout.used))
        self.line_number += block.count("\n")
        return values

    def _quickly(self, block: str) -> Floats | None:
        layout = self.layout
        if layout.clock is not None or block.isspace() or not block:
            return None
        if layout.blank_is_gap and not layout.separator:
            block = _BLANK_LINE.sub("nan\n", block) if "\n\n" in f"\n{block}" else block
        if layout.decimal_mark == ",":
            if layout.separator == "," or "." in block:
                return None
            block = block.replace(",", ".")
        try:
            values = np.loadtxt(
                block.split("\n"),
                delimiter=layout.separator or None,
                usecols=layout.used if layout.separator else None,
                comments=None,
                ndmin=2,
            )
        except ValueError:
            return None
        if layout.blank_is_gap and len(values) < block.count("\n"):
            return None
        if not layout.separator:
            return values[:, list(layout.used)] if values.shape[1] == len(layout.names) else None
        whole = block.count(layout.separator) == len(values) * (len(layout.names) - 1)
        return values if whole else None

    def _row(self, line: str, number: int) -> list[float]:
        layout = self.layout
        blank = not line.strip(" \x1a\x00" if layout.separator == "\t" else " \t\x1a\x00")
        if blank and layout.blank_is_gap:
            return [math.nan]
        if blank or line.startswith(("# ", "```")):
            return []
        if self.short_line:
            raise self.short_line
        cells = split_line(line, layout.separator)
        try:
            if len(cells) <= max(layout.used) or any(
                cells[len(layout.names) + layout.spare_cells :]
            ):
                cause = f"it has {len(cells)} cells where other rows have {len(layout.names)}"
                raise FormatError(f"{cause}; correct or delete the row", f"row {number}")
            return [self._number(cells[index], index, number) for index in layout.used]
        except FormatError as error:
            if layout.tolerant:
                self.unreadable += 1
                return [math.nan] * len(layout.used)
            if len(cells) > max(layout.used):
                raise
            self.short_line = error
            return []

    def _number(self, cell: str, column: int, number: int) -> float:
        try:
            if is_missing(cell):
                return math.nan
            if column == self.layout.clock:
                return clock_seconds(cell)
            if self.layout.decimal_mark == ".":
                try:
                    return float(cell)
                except ValueError:
                    pass
            return parse_number(cell, self.layout.decimal_mark)
        except ValueError as error:
            place = f"row {number}, column {self.layout.names[column] or column + 1}"
            raise FormatError(f"{error}; leave the cell empty for a gap", place) from None


def clock_seconds(cell: str) -> float:
    """Seconds from 12:30.5 (minutes), 10:12:30.5 or a date with a time."""
    text = cell.strip("'[]")
    if match := re.fullmatch(r"(?:(\d{1,4}):)?(\d{1,4}):(\d\d(?:[.,:]\d+)?)", text):
        return int(match[1] or 0) * 3600 + int(match[2]) * 60 + float(re.sub("[,:]", ".", match[3]))
    if _ISO_MOMENT.match(text):
        with suppress(ValueError):
            return (datetime.fromisoformat(text).replace(tzinfo=None) - _DAY_ZERO).total_seconds()
    day, time = parse_moment(
        text, "day-first" if re.match(r"1[3-9]|[23]\d", text) else "month-first"
    )
    if time is None:
        raise ValueError("this is not a time of day")
    seconds = time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6
    # Only a date that starts with its year is sure; with others, midnight shows as a step back.
    sure = day and re.match(r"\d{4}", text)
    return seconds + (86400 * (day.toordinal() - _DAY_ZERO.toordinal()) if day and sure else 0)

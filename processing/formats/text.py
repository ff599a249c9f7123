"""Long tables of numbers, read in blocks. Encodings, separators and numbers are studies.tables'."""

import csv
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from processing.dsp.signals import Floats
from processing.formats import limits
from processing.formats.clock_text import clock_seconds as clock_seconds
from processing.formats.recording import FormatError
from processing.formats.store import allocate
from studies.tables.numbers import decimal_evidence, is_missing, parse_number
from studies.tables.text import detect_encoding

HEAD_BYTES = 2**19
BLOCK_CHARACTERS = 2**20
MAX_FOOTER_LINES = 50

_BLANK_LINE = re.compile(r"^\n", re.MULTILINE)
HEXADECIMAL = re.compile(r"0[xX][\dA-Fa-f]{1,13}")
# How C libraries print NaN, and the "!" with which ECG sketches say that an electrode is off.
_NO_SAMPLE = re.compile(r"(?i)[-+]?(nan(\(\w*\))?|1[.,]#(ind|qnan)0*)|none|!")
_BLANKS_BEFORE_SAMPLE = re.compile(r"(?<=[^\n])\n{2,}+(?= *[-+\d])")
_LINE_END = re.compile(r"\r\n|\r|\n")


class TextFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as stream:
            data = stream.read(HEAD_BYTES)
        self.encoding = detect_encoding(data, whole=len(data) < HEAD_BYTES)
        self.head = data.decode(self.encoding, errors="replace")
        self._cut = len(data) == HEAD_BYTES
        self._rewrite: Callable[[str], str] = str

    def rewritten(self, rewrite: Callable[[str], str]) -> "TextFile":
        """The same file, with `rewrite` applied to its text. That must keep the lines."""
        other, earlier = copy(self), self._rewrite
        other.head, other._rewrite = rewrite(self.head), lambda text: rewrite(earlier(text))
        vars(other).pop("lines", None)
        return other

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
                yield self._rewrite(block + rest)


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
    header_keys: frozenset[str] = frozenset()
    """How the header's lines begin. Some programs write the header again before each part."""


@dataclass(frozen=True)
class ParsedColumns:
    values: list[Floats]
    warnings: list[str]
    pauses: list[str]
    """What stands between the samples and may mean that some are missing."""


def is_gap(cell: str) -> bool:
    return is_missing(cell) or bool(_NO_SAMPLE.fullmatch(cell))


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
    parsed = parse_columns(file, layout, clean)
    return parsed.values, parsed.warnings


def parse_columns(
    file: TextFile, layout: Layout, clean: Callable[[str], str] = str
) -> ParsedColumns:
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
    return ParsedColumns(
        [each[:count] for each in columns], parser.warnings(), parser.pauses(count)
    )


class _Parser:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.line_number = layout.first_line
        self.ending: tuple[FormatError, str] | None = None
        """A line that is harmless only if no samples follow it: its error, and its warning."""
        self.ending_lines = self.unreadable = self.blank_lines = 0
        self.repeated_header_row = 0

    def warnings(self) -> list[str]:
        ending = [self.ending[1]] if self.ending else []
        return ending + [f"unreadable lines left out: {self.unreadable}"] * bool(self.unreadable)

    def pauses(self, sample_count: int) -> list[str]:
        row = self.repeated_header_row
        found = [f"its header is repeated in row {row}"] * bool(row)
        is_double_spaced = abs(self.blank_lines - sample_count) <= 2
        if self.blank_lines and not is_double_spaced:
            found.append(f"it has empty lines between its samples ({self.blank_lines:,} in all)")
        return found

    def parse(self, block: str) -> Floats:
        values = None if self.ending else self._quickly(block)
        if values is None:
            numbered = enumerate(block.removesuffix("\n").split("\n"), self.line_number + 1)
            rows = [row for number, line in numbered if (row := self._row(line, number))]
            values = np.array(rows, dtype=float).reshape(-1, len(self.layout.used))
        lines = block.count("\n")
        if len(values) < lines and not (self.layout.blank_is_gap or self.repeated_header_row):
            self.blank_lines += sum(len(run) - 1 for run in _BLANKS_BEFORE_SAMPLE.findall(block))
        self.line_number += lines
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
        cells = split_line(line, layout.separator)
        if cells and cells[0] in layout.header_keys:
            self.repeated_header_row = self.repeated_header_row or number
            return []
        try:
            values = self._numbers(cells, number)
        except FormatError as error:
            if layout.tolerant:
                self.unreadable += 1
                return [math.nan] * len(layout.used)
            self._note_ending(error, cells, number)
            return []
        if self.ending and not all(map(math.isnan, values)):
            raise self.ending[0]
        return values

    def _note_ending(self, error: FormatError, cells: list[str], number: int) -> None:
        """A file may end with a line that was cut short, or with a few lines of text."""
        self.ending_lines += 1
        is_text = bool(cells) and not re.match(r"[-+−'\[]?\.?\d", cells[0])
        if is_text and self.ending_lines <= MAX_FOOTER_LINES:
            warning = f"the text from row {number} on is not samples, and was left out"
        elif len(cells) <= max(self.layout.used) and not self.ending:
            warning = "its last line is cut short, and was left out"
        else:
            raise self.ending[0] if self.ending else error
        self.ending = self.ending or (error, warning)

    def _numbers(self, cells: list[str], number: int) -> list[float]:
        layout = self.layout
        if len(cells) <= max(layout.used) or any(cells[len(layout.names) + layout.spare_cells :]):
            cause = f"it has {len(cells)} cells where other rows have {len(layout.names)}"
            raise FormatError(f"{cause}; correct or delete the row", f"row {number}")
        return [self._number(cells[index], index, number) for index in layout.used]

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
            if HEXADECIMAL.fullmatch(cell):
                return int(cell, 16)
            return math.nan if is_gap(cell) else parse_number(cell, self.layout.decimal_mark)
        except ValueError as error:
            place = f"row {number}, column {self.layout.names[column] or column + 1}"
            raise FormatError(f"{error}; leave the cell empty for a gap", place) from None

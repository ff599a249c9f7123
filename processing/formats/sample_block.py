"""The first step in reading columns of text: find the block of samples."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from processing.formats.clock_text import is_clock_text
from processing.formats.options import DECIMAL_MARKS, SEPARATORS, ReadOptions
from processing.formats.recording import FormatError
from processing.formats.store import check_channel_count
from processing.formats.text import HEXADECIMAL, decimal_mark_of, is_gap, split_line
from studies.tables.numbers import split_number
from studies.tables.text import detect_separator

NOT_A_RECORDING = (
    "it is not a recording in a known format: no columns of numbers were found. Known formats are "
    "EDF, BDF, WFDB, WAV, FLAC, MAT, HDF5, TDMS, XDF, Biopac, OpenSignals, LabChart, columns of "
    "text and devices' logs"
)

_DATE = re.compile(r"\d+\.\d+\.\d+")
_COMMA_NUMBER = re.compile(r"(?i)[-−]?\d+(,\d+(e[-+]?\d+)?)?|nan|\"\"")
_DECLARED_SEPARATOR = re.compile(r'(?i)"?sep=([,;\t|])')


@dataclass(frozen=True)
class SampleBlock:
    first_line: int
    """The number of lines above the samples."""
    separator: str
    decimal_mark: str
    body: list[list[str]]
    """Typical rows, all of the block's width."""
    numeric: list[int]
    doubts: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return len(self.body[0])

    @property
    def clocks(self) -> list[int]:
        """The columns that contain times such as 10:15:00.004."""
        return [i for i in self.numeric if any(is_clock_text(row[i]) for row in self.body)]


def is_value(cell: str) -> bool:
    if _DATE.fullmatch(cell):
        return False
    is_number = split_number(cell)[0] or HEXADECIMAL.fullmatch(cell)
    return bool(is_number) or is_clock_text(cell) or cell.lower() == "nan"


def is_value_or_missing(cell: str) -> bool:
    return is_gap(cell) or is_value(cell)


def find_block(lines: list[str], options: ReadOptions, first_line: int | None) -> SampleBlock:
    """`first_line` is given where the user or a known layout says where the samples start."""
    separator, doubts = _separator(lines, options)
    rows = [split_line(line, separator) for line in lines]
    filled = [row for row in rows[first_line:] if any(map(is_value, row[:8]))]
    if not (body := filled[len(filled) // 2 :][:100]):
        raise FormatError(NOT_A_RECORDING, setting="first_row" if first_line else "")
    width = Counter(map(len, body)).most_common(1)[0][0]
    check_channel_count(width - 2, "; write one sample in each row" * (len(filled) < width))
    body = [row for row in body if len(row) == width]
    numeric = [i for i in range(width) if _is_numeric([row[i] for row in body])]
    if not numeric:
        raise FormatError(NOT_A_RECORDING)
    _check_one_row_a_sample(body, numeric)
    if first_line is None:
        first_line = _first_sample(lines, rows, body, numeric)
        doubts += _check_rows_above(rows[:first_line], numeric, width)
        first_line = _with_leading_gaps(lines, rows, first_line, width)
    mark = DECIMAL_MARKS.get(options.decimal_mark) or decimal_mark_of(
        [[row[index] for index in numeric] for row in body]
    )
    return SampleBlock(first_line, separator, mark, body, numeric, doubts)


def _check_one_row_a_sample(body: list[list[str]], numeric: list[int]) -> None:
    """Rows that take turns between channels would be read as one signal at twice its rate."""
    for column in set(range(len(body[0]))) - set(numeric):
        labels = [row[column] for row in body]
        changes = sum(a != b for a, b in pairwise(labels))
        if all(labels) and len(set(labels)) <= len(body) / 8 and changes > len(body) / 2:
            raise FormatError(
                "its rows take turns between several labels, as if each belonged to another "
                "channel; give each channel a column or a file of its own",
                f"column {column + 1}",
            )


def _is_numeric(cells: list[str]) -> bool:
    values = sum(map(is_value, cells))
    return 2 * values > len(cells) or (values > 0 and all(map(is_value_or_missing, cells)))


def _separator(lines: list[str], options: ReadOptions) -> tuple[str, tuple[str, ...]]:
    if options.separator:
        return SEPARATORS[options.separator], ()
    if declared := _DECLARED_SEPARATOR.match(lines[0]):
        return declared[1], ()
    filled = [line for line in lines if line.strip()]
    body = [line.strip() for line in filled[len(filled) // 2 :]]
    separator = detect_separator(filled[len(filled) // 4 :] if len(filled) > 40 else filled)
    if separator != "," or not body or options.decimal_mark == "point":
        return separator, ()
    if all(re.fullmatch(r"(-?\d+(,\d+)? +)+-?\d+(,\d+)?", line[:2000]) for line in body):
        return "", ()
    if not all(map(_COMMA_NUMBER.fullmatch, body[:-1] or body)):
        return ",", ()
    return ("", ()) if options.decimal_mark == "comma" else _one_column_or_two(filled, body)


def _one_column_or_two(lines: list[str], body: list[str]) -> tuple[str, tuple[str, ...]]:
    """A line such as 2,765 is one number with a decimal comma, or two whole numbers."""
    names = [line for line in lines if re.search(r"[^\W\de_]", line.lower().replace("nan", ""))]
    heading = names[-1] if names and names[-1][0] not in "#%" else ""
    has_one_name = heading and not re.search("[,:=]", heading)
    # Whole numbers are not written as 012 or -0, and two columns would have a comma in every row.
    if has_one_name or any(re.search(r",0\d|^-0,|^-?\d+$", line) for line in body[:-1]):
        return "", ()
    firsts = [int(match[0]) for line in body if (match := re.match(r"-?\d{1,18}", line))]
    if (len(names) == 1 and "," in heading) or firsts == sorted(set(firsts)):
        return ",", ()
    doubt = (
        f"lines such as {body[0]} were read as two columns; "
        "if each is one number, choose the comma as the decimal mark"
    )
    return ",", (doubt,)


def _first_sample(
    lines: list[str], rows: list[list[str]], body: list[list[str]], numeric: list[int]
) -> int:
    width = len(body[0])
    # A key such as "Channels" stands in a first column that is empty beside the samples.
    starts_empty = not any(row[0] for row in body)
    for index, row in enumerate(rows):
        if len(row) <= numeric[-1] or (starts_empty and row[0]):
            continue
        if lines[index][:1] in "#%" and not lines[index].startswith("#N/A"):
            continue
        cells = [row[column] for column in numeric]
        if not (any(map(is_value, cells)) and all(map(is_value_or_missing, cells))):
            continue
        is_labelled = any(cell and not is_value(cell) for cell in row[width:]) and not starts_empty
        # Unlike the samples, a setting such as 0.004 sec has a unit.
        has_unit = any(split_number(row[i])[1] and not split_number(body[0][i])[1] for i in numeric)
        if not (is_labelled or has_unit or _is_between_names(rows, index, numeric)):
            return index
    raise FormatError(NOT_A_RECORDING)


def _is_between_names(rows: list[list[str]], index: int, numeric: list[int]) -> bool:
    """One row of settings, with their names above it and the next row of names below it."""
    above, below = rows[index - 1] if index else [], next(filter(any, rows[index + 1 :]), [])
    return all(
        len(row) > numeric[-1] and not any(is_value_or_missing(row[column]) for column in numeric)
        for row in (above, below)
    )


def _check_rows_above(rows: list[list[str]], numeric: list[int], width: int) -> tuple[str, ...]:
    """A damaged first row must not pass for a title, which would shift every time."""
    doubts = []
    for number, row in enumerate(rows, 1):
        if row and is_value(row[0]) and not split_number(row[0])[1] and len(row) == width:
            for column in (index for index in numeric if not is_value_or_missing(row[index])):
                cause = "this is not a number; leave the cell empty for a gap"
                raise FormatError(cause, f"row {number}, column {column + 1}", setting="first_row")
            doubts.append(f"row {number} has numbers, but was taken as part of the header")
        elif row and len(row) < width and all(map(is_value, row)):
            doubts.append(f"row {number} has fewer numbers than the rows below and was left out")
    return tuple(doubts[:3])


def _with_leading_gaps(lines: list[str], rows: list[list[str]], first: int, width: int) -> int:
    """Empty cells above the first value are samples too. One blank line is only spacing."""
    start = first
    while start and all(cell in ("", "NA", "#N/A", "null", "None") for cell in rows[start - 1]):
        if len(rows[start - 1]) != width and (width > 1 or rows[start - 1]):
            break
        start -= 1
    is_spacing = not any(line.strip() for line in lines[start:first]) and (
        first - start < 2 or start != 1
    )
    return first if is_spacing else start

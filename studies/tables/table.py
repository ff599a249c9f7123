"""A file as a header and rows of cells, whatever it was saved as."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from studies.tables import limits
from studies.tables.frames import DataFrame, frame_rows
from studies.tables.headers import compact, is_units_row, split_header, trimmed
from studies.tables.options import TableOptions
from studies.tables.problems import Problem, TableError, refusal
from studies.tables.sheets import Cell, is_workbook, read_sheets
from studies.tables.text import decode, split_rows

Recogniser = Callable[[str], object]
TableSource = str | Path | bytes | DataFrame

_NUMERIC = re.compile(r"[-+−]?[\d.,]*\d[\d.,/: eE+-]*")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median|summe|gesamt|mittelwert):?", re.I)
_SPREAD = re.compile(r"(sd|std|stdev|min|max|n|count):?", re.I)


class Row(NamedTuple):
    number: int
    cells: tuple[Cell, ...]
    """Trimmed text, or a float where a spreadsheet holds a number."""


@dataclass(frozen=True)
class Table:
    name: str
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    """Each as wide as the header; empty rows are left out."""
    options: TableOptions = TableOptions()  # noqa: RUF009 (frozen)
    separator: str = ""
    """Empty for a workbook."""
    preamble: tuple[Row, ...] = ()
    notes: tuple[str, ...] = ()

    def column(self, name: str) -> int:
        """Find a column by its name, whatever its case, spacing and unit."""
        spellings: tuple[Callable[[str], object], ...] = (str, str.casefold, split_header, compact)
        for spelling in spellings:
            wanted = spelling(trimmed(name))
            found = [i for i, header in enumerate(self.header) if spelling(header) == wanted]
            if len(found) == 1:
                return found[0]
            if found:
                places = " and ".join(str(index + 1) for index in found)
                raise refusal(self.name, f"columns {places} are all called {name!r}; rename one")
        raise refusal(self.name, f"there is no column {name!r}; found: {self.listed_columns()}")

    def is_blank_column(self, index: int) -> bool:
        """Whether a column has neither a name nor any content, as between two blocks."""
        is_unnamed = self.header[index] == f"column {index + 1}"
        return is_unnamed and all(row.cells[index] == "" for row in self.rows)

    def listed_columns(self) -> str:
        more = ", ..." if len(self.header) > 40 else ""
        return ", ".join(header[:40] for header in self.header[:40]) + more


def cell_text(cell: Cell) -> str:
    """A cell as text; a spreadsheet's number 7 is "7", not "7.0"."""
    return f"{cell:.15g}" if isinstance(cell, float) else cell


def read_table(
    source: TableSource,
    *,
    name: str = "",
    options: TableOptions | None = None,
    recognise: Recogniser | None = None,
) -> Table:
    """Read CSV, TSV, XLSX or XLS from a path or from bytes. Content decides, not the extension.

    `recognise` is true for a header that the caller expects; it helps to find the header
    below title rows, and the right sheet of a workbook.
    """
    options = options or TableOptions()
    if isinstance(source, DataFrame):
        name = name or "the table"
        rows = _filled_rows(enumerate(frame_rows(source), 1), name)
        return replace(_from_rows(rows, name, recognise, ragged=False), options=options)
    if not isinstance(source, bytes):
        name = name or Path(source).name
        with Path(source).open("rb") as stream:
            source = stream.read(limits.MAX_FILE_BYTES + 1)
    name = name or "the table"
    if len(source) > limits.MAX_FILE_BYTES:
        raise refusal(name, f"a table may have {limits.MAX_FILE_BYTES // 2**20} MB; split it")
    if is_workbook(source):
        return replace(_from_workbook(source, name, options.sheet, recognise), options=options)
    text, notes = decode(source, name, options.encoding)
    separator, numbered = split_rows(text, name)
    table = _from_rows(_filled_rows(numbered, name), name, recognise, ragged=True)
    return replace(table, options=options, separator=separator, notes=(*notes, *table.notes))


def _from_workbook(data: bytes, name: str, wanted: str, recognise: Recogniser | None) -> Table:
    sheets = {
        title: rows
        for title, cells in read_sheets(data, name, wanted).items()
        if (rows := _filled_rows(enumerate(cells, 1), name))
    }
    if len(sheets) <= 1:
        return _from_rows(next(iter(sheets.values()), []), name, recognise, ragged=False)
    tables = [title for title, rows in sheets.items() if _best_header(rows, recognise)[1] >= 2]
    if len(tables) != 1:
        cause = f"it has several sheets ({', '.join(tables or sheets)}); choose one"
        raise refusal(name, cause, option="sheet")
    table = _from_rows(sheets[tables[0]], name, recognise, ragged=False)
    return replace(table, notes=(f"{name}: only the sheet {tables[0]!r} was read", *table.notes))


def _filled_rows(numbered: Iterable[tuple[int, Sequence[Cell]]], name: str) -> list[Row]:
    rows: list[Row] = []
    cell_count = 0
    for number, raw in numbered:
        cell_count += len(raw) or 1
        if len(raw) > limits.MAX_COLUMNS:
            cause = f"it has {len(raw):,} columns and the limit is {limits.MAX_COLUMNS:,}"
            raise refusal(name, cause, number)
        cells = tuple([trimmed(cell) if type(cell) is str else cell for cell in raw])
        if cells.count("") < len(cells):
            rows.append(Row(number, cells))
        if len(rows) > limits.MAX_ROWS + limits.MAX_ROWS_ABOVE_HEADER:
            raise _too_long(name)
        if cell_count > limits.MAX_CELLS:
            raise _too_long(name)
    return rows


def _too_long(name: str) -> TableError:
    allowed = f"{limits.MAX_ROWS:,} rows and {limits.MAX_CELLS:,} cells"
    return refusal(name, f"it is over the limit of {allowed}; split it")


def _words(row: Row) -> list[str]:
    return [c for c in row.cells if isinstance(c, str) and c and not _NUMERIC.fullmatch(c[:50])]


def _best_header(rows: list[Row], recognise: Recogniser | None) -> tuple[int, int]:
    """The index of the header row, and how many of its names are recognised."""
    top = rows[: limits.MAX_ROWS_ABOVE_HEADER]
    known = [sum(bool(recognise and recognise(word)) for word in _words(row)) for row in top]
    if max(known) >= 2:
        return known.index(max(known)), max(known)
    words = [len(set(_words(row))) for row in top]
    return words.index(max(words)), max(known)


def _from_rows(rows: list[Row], name: str, recognise: Recogniser | None, *, ragged: bool) -> Table:
    if not rows:
        raise refusal(name, "the file is empty")
    at = _best_header(rows, recognise)[0]
    if not _words(rows[at]):
        raise refusal(name, "there is no header; add a first row that names the columns")
    header = _with_groups([cell_text(cell) for cell in rows[at].cells], rows[:at])
    body = rows[at + 1 :]
    if body and is_units_row(units := [cell_text(cell) for cell in body[0].cells]):
        for index, unit in enumerate(units[: len(header)]):
            if unit.strip("-"):
                header[index] += f" ({unit.strip('()[]')})"
        body = body[1:]
    body, notes = _without_summary([row for row in body if row.cells != rows[at].cells], name)
    if not body:
        raise refusal(name, "there are no rows below the header")
    if len(body) > limits.MAX_ROWS or len(body) * len(header) > limits.MAX_CELLS:
        raise _too_long(name)
    while ragged and not header[-1]:
        header.pop()
    names = tuple(text or f"column {index + 1}" for index, text in enumerate(header))
    body = _same_width(body, len(names), name)
    return Table(name, names, tuple(body), preamble=tuple(rows[:at]), notes=tuple(notes))


def _with_groups(header: list[str], above: list[Row]) -> list[str]:
    """Tell repeated names apart by the row above: Reference and Test over SBP, DBP, SBP, DBP."""
    if not above or len(_words(above[-1])) < 2:
        return header
    groups = [cell_text(cell) for cell in above[-1].cells]
    group, joined = "", []
    for index, text in enumerate(header):
        group = (groups[index] if index < len(groups) else "") or group
        repeated = text and header.count(text) > 1 and group != text
        joined.append(f"{group} {text}".strip() if repeated else text)
    return joined


def _without_summary(body: list[Row], name: str) -> tuple[list[Row], list[str]]:
    """Leave out totals and means below the data, which would count as one more subject."""
    end = len(body)
    for index in range(len(body) - 1, max(len(body) - 8, 0), -1):
        label = next(iter(_words(body[index])), "")
        if _SUMMARY.fullmatch(label):
            end = index
        elif not _SPREAD.fullmatch(label):
            break
    notes = [
        str(Problem(name, f"left out as a summary ({_words(row)[0]})", row.number))
        for row in body[end:]
    ]
    return body[:end], notes


def _same_width(body: list[Row], width: int, name: str) -> list[Row]:
    problems: list[Problem] = []
    for index, row in enumerate(body):
        if len(row.cells) == width:
            continue
        if any(row.cells[width:]) and len(problems) < limits.MAX_PROBLEMS:
            cause = f"{len(row.cells)} cells under a header of {width} names"
            advice = "name every column, and quote cells that hold the separator"
            problems.append(Problem(name, f"{cause}; {advice}", row.number))
        body[index] = Row(row.number, row.cells[:width] + ("",) * (width - len(row.cells)))
    if problems:
        raise TableError(problems)
    return body

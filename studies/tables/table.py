"""A file as a header and rows of cells, whatever it was saved as."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from studies.tables import limits
from studies.tables.frames import DataFrame, frame_rows
from studies.tables.header_rows import Recogniser, best_header_row, column_names, find_header
from studies.tables.headers import compact, split_header, trimmed
from studies.tables.options import TableOptions, row_numbers
from studies.tables.problems import Problem, TableError, refusal
from studies.tables.redcap import with_joined_instruments
from studies.tables.rows import Row, cell_text, is_word
from studies.tables.sheets import Cell, is_workbook, read_sheets
from studies.tables.statistics_files import read_statistics_file, statistics_program
from studies.tables.summaries import without_summaries
from studies.tables.text import decode, split_rows

__all__ = ["Recogniser", "Row", "Table", "TableSource", "cell_text", "read_table"]

TableSource = str | Path | bytes | DataFrame

MAX_ROW_NOTES = 20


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
    header_rows: tuple[int, ...] = ()
    """The numbers of the rows from which the header was made."""

    def column(self, name: str) -> int:
        """Find a column by its name, whatever its case, spacing and unit."""
        spellings: tuple[Callable[[str], object], ...] = (str, str.casefold, split_header, compact)
        for spelling in spellings:
            wanted = spelling(trimmed(name))
            found = [i for i, header in enumerate(self.header) if spelling(header) == wanted]
            if len(found) == 1:
                return found[0]
            if found:
                advice = f"rename one, or write {self.header[found[0]]!r}"
                places = " and ".join(str(index + 1) for index in found)
                raise refusal(self.name, f"columns {places} are all called {name!r}; {advice}")
        raise refusal(self.name, f"there is no column {name!r}; found: {self.listed_columns()}")

    def is_blank_column(self, index: int) -> bool:
        """Whether a column has neither a name nor any content, as between two blocks."""
        is_unnamed = self.header[index] == f"column {index + 1}"
        return is_unnamed and all(row.cells[index] == "" for row in self.rows)

    def listed_columns(self) -> str:
        more = ", ..." if len(self.header) > 40 else ""
        return ", ".join(header[:40] for header in self.header[:40]) + more


def read_table(
    source: TableSource,
    *,
    name: str = "",
    options: TableOptions | None = None,
    recognise: Recogniser | None = None,
) -> Table:
    """Read CSV, TSV, XLSX, XLS, ODS, SPSS or Stata from a path or from bytes, or a DataFrame.

    The content decides the format, not the extension. `recognise` is true for a header that the
    caller expects; it helps to find the header below title rows, and the right sheet.
    """
    options = options or TableOptions()
    if isinstance(source, DataFrame):
        return _from_named_columns(frame_rows(source), name or "the table", options)
    if not isinstance(source, str | Path | bytes):
        found = type(source).__name__
        raise refusal(name or "the table", f"expected a path or a DataFrame, but found {found}")
    if not isinstance(source, bytes):
        name = name or Path(source).name
        with Path(source).open("rb") as stream:
            source = stream.read(limits.MAX_FILE_BYTES + 1)
    name = name or "the table"
    if len(source) > limits.MAX_FILE_BYTES:
        limit = f"{limits.MAX_FILE_BYTES // 2**20} MB"
        raise refusal(name, f"it is over the limit of {limit}; split it")
    if is_workbook(source):
        return _from_workbook(source, name, options, recognise)
    if statistics_program(source):
        cells = read_statistics_file(source, name, options.encoding)
        return _from_named_columns(cells, name, options)
    text, notes = decode(source, name, options.encoding)
    separator, numbered = split_rows(text, name)
    table = _from_rows(_filled_rows(numbered, name), name, options, recognise, ragged=True)
    return replace(table, separator=separator, notes=(*notes, *table.notes))


def _from_named_columns(cells: list[list[Cell]], name: str, options: TableOptions) -> Table:
    """The names are row 1 and the first record is row 2, as they would be in a spreadsheet."""
    rows = _filled_rows(enumerate(cells, 1), name)
    return _from_rows(rows, name, replace(options, header_rows=options.header_rows or "1"), None)


def _from_workbook(
    data: bytes, name: str, options: TableOptions, recognise: Recogniser | None
) -> Table:
    sheets = {
        title: rows
        for title, cells in read_sheets(data, name, options.sheet).items()
        if (rows := _filled_rows(enumerate(cells, 1), name))
    }
    if len(sheets) <= 1:
        return _from_rows(next(iter(sheets.values()), []), name, options, recognise)
    tables = [title for title, rows in sheets.items() if best_header_row(rows, recognise)[1] >= 2]
    if len(tables) != 1:
        cause = f"it has several sheets ({', '.join(tables or sheets)}); choose one"
        raise refusal(name, cause, option="sheet")
    table = _from_rows(sheets[tables[0]], name, options, recognise)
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


def _from_rows(
    rows: list[Row],
    name: str,
    options: TableOptions,
    recognise: Recogniser | None,
    *,
    ragged: bool = False,
) -> Table:
    skipped = row_numbers(options.skip_rows) & {row.number for row in rows if options.skip_rows}
    rows = [row for row in rows if row.number not in skipped] if skipped else rows
    if not rows:
        raise refusal(name, "the file is empty")
    top = _header_rows(rows, name, options, recognise)
    header = column_names(top)
    repeats = {row.cells for row in top}
    body = [row for row in rows if row.number > top[-1].number and row.cells not in repeats]
    body, row_notes = without_summaries(body, row_numbers(options.keep_rows))
    if not body:
        raise refusal(name, "there are no rows below the header")
    if len(body) > limits.MAX_ROWS or len(body) * len(header) > limits.MAX_CELLS:
        raise _too_long(name)
    # Cells beyond the names are a stray separator, unless the file is a sheet's whole rectangle.
    is_rectangle = header[-1] or all(len(row.cells) == len(header) for row in body)
    while ragged and not header[-1] and not (is_rectangle and _is_side_note(header, body)):
        header.pop()
    names = _distinct(header)
    body, joining = with_joined_instruments(names, _same_width(body, len(names), name))
    notes = [str(Problem(name, text, number)) for number, text in row_notes[-MAX_ROW_NOTES:]]
    if earlier := ", ".join(str(number) for number, _ in row_notes[:-MAX_ROW_NOTES]):
        notes.insert(0, f"{name}: more rows were left out as summaries or are in doubt: {earlier}")
    if joining:
        notes.append(f"{name}: {joining}")
    if skipped:
        notes.append(f"{name}: rows left out as requested: {options.skip_rows}")
    return Table(
        name,
        names,
        tuple(body),
        options,
        preamble=tuple(rows[: rows.index(top[0])]),
        notes=tuple(notes),
        header_rows=tuple(row.number for row in top),
    )


def _is_side_note(header: list[str], body: list[Row]) -> bool:
    """Whether the last column is filled, but only in a few rows or with words."""
    cells = [cell for row in body if (cell := row.at(len(header) - 1)) != ""]
    return bool(cells) and (2 * len(cells) < len(body) or any(map(is_word, cells)))


def _distinct(header: list[str]) -> tuple[str, ...]:
    """A name that is missing or repeated gets its column's number, so that it can be chosen."""
    counts = Counter(header)
    return tuple(
        f"column {number}" if not text else text + f" (column {number})" * (counts[text] > 1)
        for number, text in enumerate(header, 1)
    )


def _header_rows(
    rows: list[Row], name: str, options: TableOptions, recognise: Recogniser | None
) -> list[Row]:
    if chosen := row_numbers(options.header_rows):
        if top := [row for row in rows if row.number in chosen]:
            return top
        cause = f"there is nothing in row {options.header_rows}; choose the header's rows"
        raise refusal(name, cause, option="header_rows")
    top = [rows[index] for index in find_header(rows, recognise)]
    if not any(row.words() for row in top):
        raise refusal(name, "there is no header; add a first row that names the columns")
    return top


def _same_width(body: list[Row], width: int, name: str) -> list[Row]:
    problems: list[Problem] = []
    for index, row in enumerate(body):
        if len(row.cells) == width:
            continue
        if any(row.cells[width:]) and len(problems) < limits.MAX_PROBLEMS:
            cause = f"{len(row.cells)} cells under a header of {width} names"
            advice = "name every column, and quote cells that contain the separator"
            problems.append(Problem(name, f"{cause}; {advice}", row.number))
        body[index] = Row(row.number, row.cells[:width] + ("",) * (width - len(row.cells)))
    if problems:
        raise TableError(problems)
    return body

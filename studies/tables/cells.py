"""Typed values from a table's cells, with every problem kept by row and column."""

import contextlib
import datetime as dt
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from studies.tables import limits
from studies.tables.dates import order_evidence, parse_moment
from studies.tables.headers import split_header
from studies.tables.numbers import (
    KPA_IN_MMHG,
    decimal_evidence,
    is_missing,
    parse_number,
    split_number,
)
from studies.tables.options import DECIMAL_MARKS
from studies.tables.problems import Problem, TableError, quoted
from studies.tables.rows import Row, cell_text
from studies.tables.sheets import Cell, SheetDate
from studies.tables.table import Table

Place = tuple[Row, int]

DECLARE_MISSING = "; if it stands for a missing value, declare it as such a code"


class CellReader:
    """Decides a file's decimal mark and date order from the columns in use, then reads cells."""

    def __init__(
        self, table: Table, number_columns: Iterable[int], date_columns: Sequence[int] = ()
    ) -> None:
        self.table = table
        self.problems: list[Problem] = []
        self.notes = list(table.notes)
        self.decimal_mark = DECIMAL_MARKS.get(table.options.decimal) or self._decimal_mark(
            list(number_columns)
        )
        self._missing_codes = _spellings(table.options.missing_codes())
        self.known_values: dict[tuple[int, Cell], tuple[str, float]] = {}
        """The measure and value of cells that were read before, since most cells recur."""
        self._missing_rows: dict[int, None] = {}
        self._kpa_columns: dict[int, None] = {}
        self.date_order = table.options.dates or self._date_order(date_columns)
        for column in date_columns:
            self._check_half_converted(column)

    def add_error(self, text: str, row: Row | None, column: int | None, option: str = "") -> None:
        self.problems.append(self._problem(text, row, column, option))
        if len(self.problems) >= limits.MAX_PROBLEMS:
            raise TableError([*self.problems, Problem(self.table.name, "reading stopped here")])

    def note(self, text: str, row: Row | None = None, column: int | None = None) -> None:
        self.notes.append(str(self._problem(text, row, column)))

    def note_rows(self, text: str, numbers: Sequence[int]) -> None:
        if numbers:
            listed = ", ".join(map(str, numbers[:20])) + (", ..." if len(numbers) > 20 else "")
            count = "1 row" if len(numbers) == 1 else f"{len(numbers)} rows"
            self.note(f"{count} {text} (row {listed})")

    def note_conversions(self) -> None:
        """Say what was read as something other than it is written. Call it after the last cell."""
        if names := ", ".join(self.table.header[column] for column in self._kpa_columns):
            self.note(f"converted from kPa to mmHg (1 kPa = {KPA_IN_MMHG:.4f} mmHg): {names}")
        codes = f"a code for a missing value ({self.table.options.missing})"
        self.note_rows(f"with {codes}", list(self._missing_rows))
        if self._missing_codes and not self._missing_rows:
            self.note(f"no cell that was read contains {codes}")

    def is_missing(self, cell: Cell, row: Row | None = None) -> bool:
        """Whether a cell is empty, or contains a usual or a declared code for a missing value."""
        if is_missing(cell):
            return True
        if not self._missing_codes:
            return False
        declared = cell_text(cell).casefold() in self._missing_codes
        with contextlib.suppress(ValueError):
            declared = declared or parse_number(cell, self.decimal_mark) in self._missing_codes
        if declared and row:
            self._missing_rows[row.number] = None
        return declared

    def number(
        self, row: Row, column: int, unit: str = "", part: Cell | None = None
    ) -> float | None:
        """The number in a cell, or in a part of it; None when it is missing or has a problem.

        Where `unit` is mmHg, a value in kPa is converted.
        """
        cell = row.cells[column] if part is None else part
        if self.is_missing(cell, row):
            return None
        if unit == "mmHg" and self._unit(cell, column) == "kPa":
            self._kpa_columns[column] = None
            value = self.plain_number(row, column, "kPa", part)
            return None if value is None else round(value * KPA_IN_MMHG, 6)
        return self.plain_number(row, column, unit, part)

    def plain_number(
        self, row: Row, column: int, unit: str = "", part: Cell | None = None
    ) -> float | None:
        """As `number`, but without declared codes or conversions."""
        cell = row.cells[column] if part is None else part
        if is_missing(cell):
            return None
        try:
            return parse_number(cell, self.decimal_mark, unit)
        except ValueError as error:
            if isinstance(cell, str) and (cell.isalpha() or cell.startswith("#")):
                self.add_error(f"{error}{DECLARE_MISSING}", row, column, "missing")
            else:
                self.add_error(str(error), row, column)
            return None

    def moment(self, row: Row, column: int) -> tuple[dt.date | None, dt.time | None]:
        if not self.is_missing(row.cells[column], row):
            try:
                return parse_moment(cell_text(row.cells[column]), self.date_order)
            except ValueError as error:
                self.add_error(str(error), row, column)
        return None, None

    def _unit(self, cell: Cell, column: int) -> str:
        own = split_number(cell)[1] if isinstance(cell, str) else ""
        return own or split_header(self.table.header[column])[1]

    def _problem(self, text: str, row: Row | None, column: int | None, option: str = "") -> Problem:
        header = "" if column is None else self.table.header[column]
        return Problem(self.table.name, text, row.number if row else None, header, option)

    def _evidence(
        self, columns: Sequence[int], judge: Callable[[str], str]
    ) -> tuple[str, Place | None]:
        """What most cells prove, and the first cell that could be read either way."""
        votes: Counter[str] = Counter()
        doubtful = None
        for column in columns:
            for cell, count in Counter(row.cells[column] for row in self.table.rows).items():
                verdict = judge(cell) if isinstance(cell, str) else ""
                if verdict == "?" and not doubtful:
                    doubtful = next(r for r in self.table.rows if r.cells[column] == cell), column
                elif verdict not in ("", "?"):
                    votes[verdict] += count
        return max(votes, key=votes.__getitem__, default=""), doubtful

    def _decimal_mark(self, columns: Sequence[int]) -> str:
        mark, doubtful = self._evidence(columns, _decimal_evidence_of_parts)
        if mark or not doubtful:
            return mark or "."
        row, column = doubtful
        written = "," if "," in str(row.cells[column]) else "."
        if not (written == "." and self.table.separator == ","):
            cause = f"{quoted(row.cells[column])} may have a decimal mark or a thousands separator"
            self.add_error(f"{cause}; choose the decimal mark", row, column, "decimal")
        return written

    def _date_order(self, columns: Sequence[int]) -> str:
        order, doubtful = self._evidence(columns, order_evidence)
        if doubtful and not order:
            row, column = doubtful
            cause = f"{quoted(row.cells[column])} may have the day or the month first"
            advice = "and no other date shows which; choose the order"
            self.add_error(f"{cause}, {advice}", row, column, "dates")
        return order or "day-first"

    def _check_half_converted(self, column: int) -> None:
        """A spreadsheet in another locale converts 01/02 wrongly and leaves 13/02 as text."""
        cells = [(row, row.cells[column]) for row in self.table.rows]
        if not any(isinstance(cell, SheetDate) for _, cell in cells):
            return
        for row, cell in cells:
            if order_evidence(cell_text(cell)):
                cause = f"{quoted(cell)} is text among date cells, whose day and month"
                advice = "may have been swapped; check them, and make the whole column dates"
                self.add_error(f"{cause} {advice}", row, column)
                return


def _spellings(codes: Iterable[str]) -> set[Cell]:
    """Each code as text and, if it is one, as a number, so that 999 also matches 999.0."""
    spellings: set[Cell] = set()
    for code in codes:
        spellings.add(code.casefold())
        with contextlib.suppress(ValueError):
            spellings.add(parse_number(code, "."))
    return spellings


def _decimal_evidence_of_parts(text: str) -> str:
    return decimal_evidence(text) or next(filter(None, map(decimal_evidence, text.split("/"))), "")

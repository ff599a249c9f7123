"""Two numeric columns of any table, for a method comparison."""

import math
from dataclasses import dataclass

from studies.tables.cells import CellReader
from studies.tables.fields import names_a_subject
from studies.tables.headers import compact, split_header
from studies.tables.marks import is_failure
from studies.tables.numbers import is_missing, split_number
from studies.tables.options import TableOptions
from studies.tables.outliers import outlier_warnings
from studies.tables.problems import TableError, refusal
from studies.tables.rows import cell_text
from studies.tables.table import Table, TableSource, read_table


@dataclass(frozen=True)
class ColumnPair:
    reference: tuple[float, ...]
    test: tuple[float, ...]
    subjects: tuple[str, ...] | None
    rows: tuple[int, ...]
    unit: str
    notes: tuple[str, ...]
    """What the user should be told, such as the rows left out for an empty cell."""
    repeating_column: str = ""
    """If no subject column was named, the header of one whose codes repeat."""
    warnings: tuple[str, ...] = ()
    """Values that lie far from the rest. They are among the notes too."""


def read_column_pair(
    source: TableSource,
    reference: str,
    test: str,
    subject: str | None = None,
    *,
    options: TableOptions | None = None,
    keep_incomplete: bool = False,
) -> ColumnPair:
    """Read the rows that have both numbers. Any other content is refused by row and column.

    With `keep_incomplete`, a row that has only one of them is kept, with NaN for the other.
    """
    wanted = {compact(name) for name in (reference, test, subject) if name}
    table = read_table(source, options=options, recognise=lambda text: compact(text) in wanted)
    columns = table.column(reference), table.column(test)
    if columns[0] == columns[1]:
        raise refusal(table.name, f"reference and test are both the column {reference!r}")
    subject_column = table.column(subject) if subject else None
    unit, converted_unit = _common_unit(table, columns)
    reader = CellReader(table, columns)
    kept, incomplete, failed = [], [], []
    for row in table.rows:
        failures = [is_failure(row.cells[column]) for column in columns]
        found = [
            None if failure else reader.number(row, column, converted_unit)
            for column, failure in zip(columns, failures, strict=True)
        ]
        if any(failures):
            failed.append(row.number)
        if found.count(None) > keep_incomplete:
            incomplete += [] if any(failures) else [row.number]
            continue
        code = "" if subject_column is None else cell_text(row.cells[subject_column])
        if subject_column is not None and is_missing(code):
            reader.add_error("the subject is missing", row, subject_column)
        kept.append((*(math.nan if n is None else n for n in found), code, row.number))
    if reader.problems:
        raise TableError(reader.problems)
    if not kept:
        raise refusal(table.name, f"no row has a number in both {reference!r} and {test!r}")
    reader.note_rows("left out for a missing value", incomplete)
    reader.note_rows("with a measurement that gave no reading", failed)
    reader.note_conversions()
    references, tests, codes, numbers = zip(*kept, strict=True)
    named = {table.header[columns[0]]: references, table.header[columns[1]]: tests}
    warnings = tuple(f"{table.name}, {text}" for text in outlier_warnings(named, numbers))
    return ColumnPair(
        references,
        tests,
        codes if subject else None,
        numbers,
        unit,
        (*warnings, *reader.notes),
        "" if subject else _repeating_column(table, set(numbers)),
        warnings,
    )


def _repeating_column(table: Table, used_rows: set[int]) -> str:
    rows = [row for row in table.rows if row.number in used_rows]
    for index, header in enumerate(table.header):
        if names_a_subject(header):
            codes = [code for row in rows if (code := cell_text(row.cells[index]))]
            if len(set(codes)) < len(codes):
                return header
    return ""


def _common_unit(table: Table, columns: tuple[int, int]) -> tuple[str, str]:
    """The unit of both columns, and the same again if some values must be converted to it."""
    # A last word such as the y of device_y is no unit, so only a bracket or a cell can conflict.
    headers = [table.header[column] for column in columns]
    suffixes = {split_header(header)[1] for header in headers}
    units = {split_header(header)[1] for header in headers if header.endswith((")", "]"))}
    cells = {row.cells[column] for row in table.rows for column in columns}
    units |= {split_number(cell)[1] for cell in cells if isinstance(cell, str)}
    units.discard("")
    if units | suffixes - {""} == {"kPa", "mmHg"}:
        return "mmHg", "mmHg"
    if len(units) > 1:
        found = " and ".join(sorted(units))
        raise refusal(table.name, f"{' and '.join(headers)} mix {found}; give them in one unit")
    return units.pop() if units else suffixes.pop() if len(suffixes) == 1 else "", ""

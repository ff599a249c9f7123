"""The measured values and the time of one reading, from the cells of a row."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence

from studies.measures import MEASURES, problems_with
from studies.tables.cells import DECLARE_MISSING, CellReader
from studies.tables.fields import BOTH_PRESSURES, ValueField
from studies.tables.headers import split_header
from studies.tables.marks import MAX_FAILURE_LENGTH, is_failure
from studies.tables.numbers import KPA_IN_MMHG, looks_like_a_code, split_number
from studies.tables.problems import quoted
from studies.tables.rows import Row

ValueColumns = Sequence[tuple[ValueField, int]]

MAX_KNOWN_CELLS = 2**17
SECONDS_IN = {"s": 1.0, "min": 60.0}
_TWO_PRESSURES = re.compile(r"([^/]*\d)\s*[/／]\s*(\d[^/]*)")
_PARTNERS = {"sbp": "dbp", "dbp": "sbp"}
_EPOCH = dt.datetime(1970, 1, 1)


def read_values(
    reader: CellReader, row: Row, columns: ValueColumns, measure: str
) -> dict[str, float] | None:
    """One reading's values: empty when it has none or failed, None when they have a problem.

    `measure` is what a single number means in a column whose header does not say.
    """
    known, cells = reader.known_values, row.cells
    values = dict(
        [known[key] for _, column in columns if (key := (column, cells[column])) in known]
    )
    if len(values) == len(columns) and not problems_with(values):
        return values
    return _read_new_values(reader, row, columns, measure)


def _read_new_values(
    reader: CellReader, row: Row, columns: ValueColumns, measure: str
) -> dict[str, float] | None:
    failed = {field.measure for field, column in columns if is_failure(row.cells[column])}
    # A cuff that finds no pulse rate has still measured the pressure.
    if failed - {"pulse", "map"}:
        return {}
    problems_before = len(reader.problems)
    values: dict[str, float] = {}
    places: dict[str, int] = {}
    for field, column in columns:
        found = _cell_values(reader, row, column, field.measure, measure)
        if len(found) == 1 and len(reader.known_values) < MAX_KNOWN_CELLS:
            reader.known_values[column, row.cells[column]] = next(iter(found.items()))
        for key, value in found.items():
            if values.setdefault(key, value) != value:
                reader.add_error(f"{key} is both {values[key]:g} and {value:g}", row, column)
            places[key] = column
    if len(reader.problems) == problems_before:
        for key, problem in problems_with(values).items():
            if looks_like_a_code(values[key]) and MEASURES[key].problem_with(values[key]):
                reader.add_error(problem + DECLARE_MISSING, row, places[key], "missing")
            else:
                reader.add_error(problem + _unit_hint(key, values[key]), row, places[key])
        for field, column in columns:
            if field.measure not in values and _PARTNERS.get(field.measure) in values:
                advice = "give both pressures, or leave both empty"
                reader.add_error(f"{field.measure.upper()} is missing; {advice}", row, column)
    return values if len(reader.problems) == problems_before else None


def failure_in(row: Row, columns: ValueColumns) -> str:
    """The first error code among a reading's cells, or nothing."""
    cells = (row.cells[column] for _, column in columns)
    return str(next(filter(is_failure, cells), ""))[:MAX_FAILURE_LENGTH]


def _cell_values(
    reader: CellReader, row: Row, column: int, key: str, default: str
) -> dict[str, float]:
    cell = row.cells[column]
    if reader.is_missing(cell, row) or is_failure(cell):
        return {}
    may_hold_both = key in ("", "sbp", BOTH_PRESSURES) and isinstance(cell, str) and len(cell) > 4
    if may_hold_both and (match := _TWO_PRESSURES.fullmatch(str(cell)[:80])):
        upper, lower = match.groups()
        if not split_number(upper)[1]:
            upper = f"{upper} {split_number(lower)[1]}".strip()
        sbp, dbp = (reader.number(row, column, "mmHg", part) for part in (upper, lower))
        if (sbp is None) != (dbp is None) and any(map(reader.is_missing, (upper, lower))):
            reader.add_error(f"{quoted(cell)} gives only one of the two pressures", row, column)
        return {} if sbp is None or dbp is None else {"sbp": sbp, "dbp": dbp}
    if not key:
        key = "pwv" if split_header(reader.table.header[column])[1] == "m/s" else default
    if key not in MEASURES:
        advice = "" if key else ", or name the measure in the header, as in R1 PWV"
        reader.add_error(f"found {quoted(cell)}; write it like 120/80{advice}", row, column)
        return {}
    value = reader.number(row, column, MEASURES[key].unit)
    return {} if value is None else {key: value}


def _unit_hint(key: str, value: float) -> str:
    if MEASURES[key].unit == "mmHg" and not MEASURES[key].problem_with(value * KPA_IN_MMHG):
        return "; if it is in kPa, add (kPa) to the column's name"
    if key == "pwv" and not MEASURES[key].problem_with(value / 100):
        return "; if it is in cm/s, divide by 100"
    return ""


def read_time(
    reader: CellReader, row: Row, columns: Mapping[str, int]
) -> tuple[dt.datetime | None, float | None]:
    """When a row was measured, and that time in seconds."""
    day = clock = None
    if "date" in columns:
        day, clock = reader.moment(row, columns["date"])
    if (column := columns.get("time")) is not None:
        if (unit := split_header(reader.table.header[column])[1]) in SECONDS_IN:
            elapsed = reader.plain_number(row, column, unit)
            return None, None if elapsed is None else elapsed * SECONDS_IN[unit]
        own_day, own_clock = reader.moment(row, column)
        day, clock = own_day or day, own_clock or clock
    if clock is None:
        return dt.datetime.combine(day, dt.time()) if day else None, None
    moment = dt.datetime.combine(day or _EPOCH, clock)
    seconds = (moment.replace(tzinfo=None) - _EPOCH) - (moment.utcoffset() or dt.timedelta())
    return moment if day else None, seconds.total_seconds()

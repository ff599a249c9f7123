"""The times of a device's export, as seconds on one clock."""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np

from processing.formats.recording import LOCAL_CLOCK, TIME_OF_DAY, UTC_CLOCK, on_clock
from processing.series.data import Floats, duration_text
from processing.series.options import TIME_UNITS
from studies.tables import Problem, Table, TableError
from studies.tables.cells import CellReader
from studies.tables.headers import split_header
from studies.tables.numbers import is_missing, split_number
from studies.tables.rows import Row, cell_text

DAY_S = 86_400
_EVEN_ROWS = 10
_UNIX_YEARS_S = (0.946e9, 4.1e9)  # 2000 to 2099
_ELAPSED = re.compile(r"(?:(\d+):)?(\d{1,2}):(\d\d(?:[.,]\d+)?)")
_HOURS = re.compile(r"(?:^|_)(?:h|hours?|hrs)$")


@dataclass(frozen=True, eq=False)
class Times:
    seconds: Floats
    clock: str = ""
    clock_s: float = 0.0


def is_numeric(table: Table, column: int) -> bool:
    cells = (row.cells[column] for row in table.rows)
    first = next((cell for cell in cells if not is_missing(cell)), 0)
    return not isinstance(first, str) or bool(split_number(first)[0])


def read_times(cells: CellReader, column: int, date_column: int | None, unit: str) -> Times:
    table = cells.table
    for row in table.rows:
        if is_missing(row.cells[column]):
            cells.add_error("the time is missing; fill it in, or delete the row", row, column)
    if is_numeric(table, column):
        times = _numbers(cells, column, unit)
    else:
        times = _moments(cells, column, date_column)
    if cells.problems:
        raise TableError(cells.problems)
    _repair_first_time(cells, column, times.seconds)
    if len(back := np.flatnonzero(np.diff(times.seconds) < 0)):
        before, after = table.rows[back[0]], table.rows[back[0] + 1]
        step_s = float(times.seconds[back[0]] - times.seconds[back[0] + 1])
        cause = (
            f"the time runs backwards, from {cell_text(before.cells[column])} to "
            f"{cell_text(after.cells[column])}; {_advice(step_s, len(back), len(table.rows))}"
        )
        raise TableError([Problem(table.name, cause, after.number, table.header[column])])
    return times


def _repair_first_time(cells: CellReader, column: int, seconds: Floats) -> None:
    """Some monitors stamp their first row before they reset their timer, as in 1, 0, 1, 2."""
    steps_s = np.diff(seconds[:_EVEN_ROWS])
    is_even = len(seconds) >= _EVEN_ROWS and steps_s[1] > 0 and np.allclose(steps_s[1:], steps_s[1])
    if is_even and np.isclose(steps_s[0], -steps_s[1]):
        seconds[0] = seconds[1] - steps_s[1]
        text = "the time runs backwards after this first row, which was placed one step earlier "
        cells.note(text + "than the second", cells.table.rows[0], column)


def _advice(step_s: float, count: int, rows: int) -> str:
    if count > rows / 2:
        return "the newest row seems to come first, so sort the rows by time"
    if 3300 < step_s <= 3600:
        return "if the clocks went back for winter time, export the times in UTC"
    size = duration_text(step_s) if step_s >= 1 else f"{step_s:.3g} s"
    return (
        f"check whether the clock was set back by {size}, the rows are out of order, or two "
        "recordings were joined"
    )


def _numbers(cells: CellReader, column: int, unit: str) -> Times:
    name, stated = split_header(cells.table.header[column])
    stated = stated or {"ms": "ms", "min": "min", "minutes": "min"}.get(name, "")
    unit = unit or ("h" if _HOURS.search(name) else stated)
    if unit not in ("", *TIME_UNITS):
        cells.add_error(f"{unit} is not a unit of time", None, column)
    numbers = (cells.plain_number(row, column, unit or "s") for row in cells.table.rows)
    values = np.array([np.nan if each is None else each for each in numbers])
    for scale in (1.0, 1e-3, 1e-6, 1e-9):
        if _UNIX_YEARS_S[0] <= values[0] * scale <= _UNIX_YEARS_S[1]:
            return Times((values - values[0]) * scale, UTC_CLOCK, float(values[0] * scale))
    if not unit and name not in ("s", "sec", "secs", "second", "seconds"):
        cells.note("the times have no unit, and were read as seconds", None, column)
    return Times(values * TIME_UNITS.get(unit, 1.0))


def _moments(cells: CellReader, column: int, date_column: int | None) -> Times:
    rows = cells.table.rows
    first = _ELAPSED.fullmatch(cell_text(rows[0].cells[column]))
    if first and date_column is None and not int(first[1] or 0) and not int(first[2]):
        form = "hours, minutes and seconds" if first[1] else "minutes and seconds"
        cells.note(f"the times start from zero, and were read as elapsed {form}", None, column)
        return Times(np.array([_elapsed(cells, row, column) for row in rows]))
    seconds, clocks = np.full(len(rows), np.nan), set()
    for index, row in enumerate(rows):
        day, time = cells.moment(row, column)
        if date_column is not None:
            day = day or cells.moment(row, date_column)[0]
        if day or time:
            moment = dt.datetime.combine(day or dt.date(1970, 1, 1), time or dt.time())
            seconds[index], clock = on_clock(moment)
            clocks.add(clock if day else TIME_OF_DAY)
    if len(clocks) > 1:
        cause = "some times have a date or a time zone and others do not; write them all alike"
        cells.add_error(cause, None, column)
    if clocks == {TIME_OF_DAY}:
        seconds += DAY_S * np.append(0, np.cumsum(np.diff(seconds) < -DAY_S / 2))
    return Times(np.round(seconds - seconds[0], 6), min(clocks, default=LOCAL_CLOCK), seconds[0])


def _elapsed(cells: CellReader, row: Row, column: int) -> float:
    if match := _ELAPSED.fullmatch(cell_text(row.cells[column])):
        return 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3].replace(",", "."))
    cells.add_error("this is not a time like those above it", row, column)
    return np.nan

"""A series from a device's own export: a table with a time and values in each row."""

import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from common.errors import InputError
from processing.series import columns as find
from processing.series.columns import measure_name
from processing.series.data import Floats, Kind, SeriesData, Stretch, phase_name
from processing.series.options import SeriesOptions
from processing.series.table_times import Times, is_numeric, read_times
from studies.measures import MEASURES
from studies.tables import Problem, Table, TableError
from studies.tables.cells import CellReader
from studies.tables.headers import known_unit, split_header
from studies.tables.numbers import KPA_IN_MMHG, is_missing, looks_like_a_code, split_number
from studies.tables.rows import cell_text

MIN_MEASUREMENT_GAP_S = 45.0
"""Rows that are usually further apart than this are separate measurements, as a cuff's are."""

_MIN_ROWS_IN_ANOTHER_UNIT = 5
_OTHER_UNITS = {
    "mmHg": {"kPa": lambda values: values * KPA_IN_MMHG},
    "bpm": {"Hz": lambda values: values * 60, "ms between beats": lambda values: 60_000 / values},
    "ms": {"seconds": lambda values: values * 1000},
}
_UNCONVERTED = re.compile(r"(?:^|_)(hz|cmh2o|mbar|hpa|pa|psi|mv|v)$")
_FAILURE = re.compile(r"(?i)e(?:rr(?:or)?)?[ .:_-]?\d*|[-?*]+")


def series_from_table(table: Table, measures: Sequence[str], options: SeriesOptions) -> SeriesData:
    time_column, date_column = find.time_columns(table, options)
    intervals, phases = find.interval_column(table), find.phase_column(table)
    taken = (time_column, date_column, phases, None if options.channel else intervals)
    columns = find.value_columns(table, measures, options.channel, taken)
    if intervals is not None and columns.get("pulse") == intervals:
        del columns["pulse"]
    if not {*columns, *["pulse"] * (intervals is not None)} & set(measures):
        wanted = " or ".join(map(measure_name, measures))
        raise InputError(
            f"{table.name}: no column is named as {wanted}; choose from: {table.listed_columns()}",
            setting="channel",
        )
    if time_column is None and intervals is None:
        raise InputError(
            f"{table.name}: there is no column of times; name one time_s, or choose from: "
            f"{table.listed_columns()}",
            setting="time_column",
        )
    numeric = [*columns.values(), *[intervals] * (intervals is not None)]
    dated = [column for column in (time_column, date_column) if column is not None]
    if time_column is not None and is_numeric(table, time_column):
        numeric, dated = [*numeric, time_column], []
    cells = CellReader(table, (column for column in numeric if column is not None), dated)
    values = {key: _read_measure(cells, column, key) for key, column in columns.items()}
    intervals_s = None if intervals is None else _read_intervals_s(cells, intervals)
    if time_column is not None:
        times = read_times(cells, time_column, date_column, options.time_unit)
    elif intervals_s is not None and np.isfinite(intervals_s).all():
        times = Times(np.cumsum(intervals_s) - intervals_s)
    else:
        cells.add_error("without a column of times, every interval must be given", None, intervals)
    if cells.problems:
        raise TableError(cells.problems)
    kind, durations_s = _kind_and_durations(times.seconds)
    used = list(columns.values())
    if intervals_s is not None and intervals is not None and "pulse" not in values:
        values["pulse"] = _plausible(cells, intervals, "pulse", 60 / intervals_s)
        used.append(intervals)
        if time_column is None:
            kind, durations_s = "beats", intervals_s
    if not any(np.isfinite(values[key]).any() for key in measures if key in values):
        raise InputError(f"{table.name}: it contains no value of {measure_name(measures[0])}")
    cells.note_conversions()
    ends_s = times.seconds + np.nan_to_num(durations_s)
    return SeriesData(
        table.name,
        kind,
        times.seconds,
        durations_s,
        values,
        float(times.seconds[0]),
        float(ends_s[-1]),
        f"column{'s' * (len(used) > 1)} {', '.join(table.header[column] for column in used)}",
        times.clock,
        float(times.clock_s),
        is_beat_timed=_is_beat_timed(times.seconds, values.get("pulse")),
        phases=() if phases is None else _phases(table, phases, times.seconds, ends_s),
        notes=tuple(cells.notes),
    )


def _kind_and_durations(times_s: Floats) -> tuple[Kind, Floats]:
    steps_s = np.diff(np.unique(times_s))
    if not len(steps_s) or np.median(steps_s) > MIN_MEASUREMENT_GAP_S:
        return "measurements", np.full(len(times_s), np.nan)
    return "values", np.full(len(times_s), round(float(np.median(steps_s)), 6))


def _is_beat_timed(times_s: Floats, pulse: Floats | None) -> bool:
    """A row for each beat comes at uneven times, which agree with the heart rate."""
    steps_s = np.diff(times_s)
    if len(steps_s) < 10 or not 0.23 < np.median(steps_s) < 2.4:
        return False
    if np.mean(np.abs(steps_s - np.median(steps_s)) < 0.0015) > 0.8:
        return False
    if pulse is None or not np.isfinite(pulse).any():
        return True
    return bool(abs(np.nanmedian(pulse) * np.median(steps_s) / 60 - 1) < 0.03)


def _read_measure(cells: CellReader, column: int, measure: str) -> Floats:
    unit, table = MEASURES[measure].unit, cells.table
    stated = _stated_unit(cells, column)
    is_kpa = (unit, stated) == ("mmHg", "kPa")
    if stated not in ("", unit) and not is_kpa:
        cause = f"its unit is {stated}, but {measure_name(measure)} must be in {unit}"
        raise TableError([Problem(table.name, cause, None, table.header[column])])
    if is_kpa:
        cells.note(f"converted from kPa to mmHg (1 kPa = {KPA_IN_MMHG:.4f} mmHg)", None, column)
    known: dict[object, float] = {}
    for row in table.rows:
        if (cell := row.cells[column]) not in known:
            is_absent = cells.is_missing(cell, row) or _FAILURE.fullmatch(cell_text(cell))
            number = None if is_absent else cells.plain_number(row, column, stated)
            known[cell] = np.nan if number is None else number
    values = np.array([known[row.cells[column]] for row in table.rows])
    return _plausible(cells, column, measure, values * KPA_IN_MMHG if is_kpa else values)


def _stated_unit(cells: CellReader, column: int) -> str:
    """From the header, the cells, or a column of units. They must all agree."""
    table = cells.table
    name, unit = split_header(table.header[column])
    unit = unit or (match[1] if (match := _UNCONVERTED.search(name)) else "")
    units_column = find.named_column(table, ("unit", "units"))
    for row in table.rows:
        cell = row.cells[column]
        own = split_number(cell)[1] if isinstance(cell, str) else ""
        if units_column is not None and not own and not is_missing(cell):
            own = known_unit(text := cell_text(row.cells[units_column])) or text
        if own and unit and own != unit:
            cause = f"the units are mixed: {own} here, and {unit} above; use one unit throughout"
            raise TableError([Problem(table.name, cause, row.number, table.header[column])])
        unit = unit or own
    return unit


def _read_intervals_s(cells: CellReader, column: int) -> Floats:
    numbers = (cells.number(row, column) for row in cells.table.rows)
    values = np.array([each or np.nan for each in numbers])
    unit = split_header(cells.table.header[column])[1]
    in_ms = unit == "ms" or (not unit and (values > 10).any())
    return np.where(values > 0, values / (1000 if in_ms else 1), np.nan)


def _plausible(cells: CellReader, column: int, measure: str, values: Floats) -> Floats:
    """A monitor writes 0 or another code while it has no value. Other outliers are kept.

    Dropping a device's wild values would flatter it, so they are moved to the edge of the range.
    """
    limits, table = MEASURES[measure], cells.table
    outside = (values < limits.lowest) | (values > limits.highest)
    codes = [each for each in np.unique(values[outside]) if looks_like_a_code(each) or each == 255]
    coded = outside & np.isin(values, codes)
    outside &= ~coded
    numbers = np.array([row.number for row in table.rows])
    span = f"{limits.lowest:g}-{limits.highest:g} {limits.unit}"
    count, given = int(outside.sum()), int(np.isfinite(values[~coded]).sum())
    for unit, convert in _OTHER_UNITS.get(limits.unit, {}).items():
        converted = convert(values[outside])
        fits = ((converted >= limits.lowest) & (converted <= limits.highest)).sum()
        is_substantial = count >= min(max(_MIN_ROWS_IN_ANOTHER_UNIT, 0.02 * given), given / 2)
        if count and is_substantial and fits >= 0.9 * count:
            mixed = "the units seem to be mixed: " * (count < 0.9 * given)
            cause = (
                f"{mixed}{count} of {given} values, such as {values[outside][0]:g}, are outside "
                f"{span} and look like {unit}; give every value in {limits.unit}"
            )
            advice = ", or name the unit in the header" * (unit == "kPa" and not mixed)
            where = int(numbers[outside][0]), table.header[column]
            raise TableError([Problem(table.name, cause + advice, *where)])
    if count > given / 2:
        cause = f"most values are outside {span}; check the column and its unit"
        raise TableError([Problem(table.name, cause, None, table.header[column])])
    name, listed = table.header[column], ", ".join(f"{code:g}" for code in codes)
    cells.note_rows(f"with {listed} in {name}, counted as no value", numbers[coded].tolist())
    text = f"with {name} outside {span}, counted at the edge of that range"
    cells.note_rows(text, numbers[outside].tolist())
    return np.where(coded, np.nan, np.clip(values, limits.lowest, limits.highest))


def _phases(table: Table, column: int, starts_s: Floats, ends_s: Floats) -> tuple[Stretch, ...]:
    found, first = [], 0
    for label, rows in groupby(phase_name(cell_text(row.cells[column])) for row in table.rows):
        last = first + len(list(rows)) - 1
        if label:
            found.append(Stretch(float(starts_s[first]), float(ends_s[last]) + 1e-6, label))
        first = last + 1
    return tuple(found)

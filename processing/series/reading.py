"""Reading a series from a device's files, whether they are a table of values or a recording."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from common.errors import InputError
from processing import formats
from processing.dsp.channel_names import likely_roles
from processing.dsp.signals import Signal
from processing.formats.registry import COLUMNS, GZIP_MAGIC, find_format
from processing.series.columns import has_measure_column, interval_column, time_columns
from processing.series.data import PRESSURES, TIMINGS, VERSION, SeriesData
from processing.series.options import TABLE, SeriesOptions
from processing.series.table_times import is_numeric, read_times
from processing.series.tables import series_from_table
from studies.measures import MEASURES
from studies.tables import Table, TableOptions, TableSource, read_table
from studies.tables.cells import CellReader
from studies.tables.sheets import is_workbook

_HEAD_BYTES = 32_768
_SHORTEST_TABLE_STEP_S = 0.1


def read_series(
    paths: Sequence[Path], measures: Sequence[str], options: SeriesOptions
) -> SeriesData:
    check_measures(measures)
    if len(paths) == 1 and paths[0].is_file() and _is_table_file(paths[0], measures, options):
        return series_of_table(table_of(paths[0], options), measures, options)
    from processing.series.recordings import series_from_recording  # Numba loads slowly.

    return series_from_recording(recording_of(paths, options), paths[0].name, measures, options)


def reader_version() -> str:
    """Of all the code on which a series' values depend."""
    from processing.dsp.registry import METHODS  # Numba loads slowly.

    methods = ("ecg", "heart-sounds", "oscillometric", "pulse-wave")
    return ", ".join(
        [f"series {VERSION}", *(f"{name} {METHODS[name].version}" for name in methods)]
    )


def check_measures(measures: Sequence[str]) -> None:
    for measure in measures:
        if measure not in MEASURES:
            allowed = ", ".join(MEASURES)
            raise InputError(f"there is no measure {measure!r}; allowed: {allowed}")


def recording_of(paths: Sequence[Path], options: SeriesOptions) -> formats.RecordingData:
    reading = formats.ReadOptions(
        time_column=options.time_column,
        time_unit=options.time_unit if options.time_unit != "h" else "",
        decimal_mark=options.decimal,
    )
    return formats.read_recording(paths, options.rate_hz, reading)


def table_of(source: TableSource, options: SeriesOptions, name: str = "") -> Table:
    reading = TableOptions(
        options.decimal, options.dates, sheet=options.sheet, missing=options.missing
    )
    return read_table(source, name=name, options=reading)


def series_of_table(table: Table, measures: Sequence[str], options: SeriesOptions) -> SeriesData:
    """A table with a timing in place of pressures gives pressure after calibration."""
    wants_pressure = any(measure in PRESSURES for measure in measures)
    if wants_pressure and not has_measure_column(table.header, PRESSURES):
        for timing in TIMINGS:
            if options.source == timing or has_measure_column(table.header, [timing]):
                return series_from_table(table, [timing], options)
    return series_from_table(table, measures, options)


def holds_values(table: Table, measures: Sequence[str], options: SeriesOptions) -> bool:
    """Whether the rows are a device's values, rather than the samples of a waveform."""
    if options.source == TABLE:
        return True
    is_named = has_measure_column(table.header, (*measures, *TIMINGS))
    has_waveform = any(likely_roles(Signal(np.empty(0), 1, n)) - {"other"} for n in table.header)
    column, date_column = time_columns(table, options)
    if column is None:
        is_named = is_named and not options.rate_hz
        return interval_column(table) is not None or (is_named and not has_waveform)
    head = replace(table, rows=table.rows[:200])
    with suppress(InputError):
        cells = CellReader(head, [column] if is_numeric(head, column) else [])
        times_s = read_times(cells, column, date_column, options.time_unit).seconds
        if len(times_s) > 1 and np.ptp(times_s) / (len(times_s) - 1) < _SHORTEST_TABLE_STEP_S:
            return False
    return is_named or not has_waveform or len(table.rows) < 100


def _is_table_file(path: Path, measures: Sequence[str], options: SeriesOptions) -> bool:
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if not head or head.startswith(GZIP_MAGIC):
        return False
    try:
        if is_workbook(head):
            return holds_values(table_of(path, options), measures, options)
        if find_format(formats.InputFile(path))[0] is not COLUMNS:
            return False
        if len(head) == _HEAD_BYTES:
            is_utf16 = head.startswith(b"\xff\xfe")
            head = head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1 + is_utf16]
        return holds_values(table_of(head, options, path.name), measures, options)
    except InputError as error:
        return options.source == TABLE or error.setting == "sheet" or _names_values(head, measures)


def _names_values(head: bytes, measures: Sequence[str]) -> bool:
    """For a text that is no readable table, so that the right reader explains why."""
    names = head.decode("latin-1").splitlines()[0].replace(";", ",").replace("\t", ",").split(",")
    return has_measure_column(names, measures)

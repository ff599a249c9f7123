"""Which columns of a device's export contain the time and each measure."""

import re
from collections.abc import Sequence

from common.errors import InputError
from processing.series.options import SeriesOptions
from studies.measures import MEASURES
from studies.tables import Table, TableError
from studies.tables.headers import split_header
from studies.tables.numbers import is_missing
from studies.tables.rows import cell_text

_WORDS = {
    "sbp": r"(?:fi|re|a|ni|i)?(?:sbp|sys(?:tolic|tole)?(?:bp)?)|(?:ni|a)?bp_?s(?:ys)?",
    "dbp": r"(?:fi|re|a|ni|i)?(?:dbp|dias?(?:tolic|tole)?(?:bp)?)|(?:ni|a)?bp_?d(?:ias?)?",
    "map": r"(?:fi|re|ni|i)?map|mbp|mean_?(?:arterial_?)?(?:pressure|bp)"
    r"|(?:(?:ni|a)?bp|art)_?m(?:ean)?",
    "pulse": r"pulse?(?:_?rate)?|hr|pr|heart_?rate|bpm",
}
_NOT_A_VALUE = re.compile(r"(?:^|_)(?:quality|confidence|status|flag|sd|sqi|unit|units)(?:_|$)")
_TIME = re.compile(r"(?:^|_)(?:t|time|times|timestamp|datetime|elapsed|zeit|uhrzeit|heure)(?:_|$)")
_TIME_ALONE = ("s", "sec", "secs", "second", "seconds", "ms", "min", "minutes", "date", "datum")
_INTERVAL = re.compile(r"(?:rr|rri|ibi|nn)(?:_?intervals?)?")
_PHASES = ("phase", "activity", "condition", "stage")


def names_measure(header: str, measure: str) -> bool:
    name, unit = split_header(header)
    if _NOT_A_VALUE.search(name) or _TIME.search(name):
        return False
    if measure == "pulse" and (unit == "bpm" or unit == "mmHg" or "pulse_pressure" in name):
        return unit == "bpm" and not re.search("resp|breath", name)
    return bool(re.search(rf"(?:^|_)(?:{_WORDS.get(measure, measure)})(?:_|$)", name))


def has_measure_column(header: Sequence[str], measures: Sequence[str]) -> bool:
    return any(names_measure(name, measure) for name in header for measure in measures)


def time_columns(table: Table, options: SeriesOptions) -> tuple[int | None, int | None]:
    """The column of times, and the column of dates if they stand apart."""
    names = [split_header(header)[0] for header in table.header]
    dates = next((index for index, name in enumerate(names) if name in ("date", "datum")), None)
    if options.time_column:
        found = [table.column(options.time_column)]
    else:
        found = [index for index, name in enumerate(names) if _TIME.search(name)]
        found = found or [index for index, name in enumerate(names) if name in _TIME_ALONE]
    return (found[0], dates if dates != found[0] else None) if found else (None, None)


def interval_column(table: Table) -> int | None:
    """The column of beat-to-beat intervals, which chest straps and finger cuffs export."""
    names = (split_header(header)[0] for header in table.header)
    return next((index for index, name in enumerate(names) if _INTERVAL.fullmatch(name)), None)


def named_column(table: Table, names: Sequence[str]) -> int | None:
    found = (i for i, header in enumerate(table.header) if split_header(header)[0] in names)
    return next(found, None)


def phase_column(table: Table) -> int | None:
    return named_column(table, _PHASES)


def value_columns(
    table: Table, measures: Sequence[str], chosen: str, taken: Sequence[int | None]
) -> dict[str, int]:
    """The column of each measure that the table contains. Heart rate is added if it is plain."""
    columns = _chosen_columns(table, measures, chosen)
    free = [i for i in range(len(table.header)) if i not in (*taken, *columns.values())]
    for measure in dict.fromkeys((*measures, "pulse")):
        found = [index for index in free if names_measure(table.header[index], measure)]
        if measure in columns or not found:
            continue
        if len(found) == 1:
            columns[measure] = found[0]
        elif measure in measures:
            names = " and ".join(table.header[index] for index in found)
            raise InputError(
                f"{table.name}: the columns {names} could each be {measure_name(measure)}; "
                "choose one",
                setting="channel",
            )
    if len(measures) == 1 and measures[0] not in columns:
        others = [
            index
            for index in free
            if not has_measure_column([table.header[index]], list(MEASURES))
            and split_header(table.header[index])[0] not in ("unit", "units")
            and _is_numeric(table, index)
        ]
        if len(others) == 1:
            columns[measures[0]] = others[0]
    return columns


def measure_name(measure: str) -> str:
    label = MEASURES[measure].label
    return label if label[:2].isupper() else label.lower()


def _chosen_columns(table: Table, measures: Sequence[str], chosen: str) -> dict[str, int]:
    try:
        if "=" in chosen:
            items = [item.partition("=") for item in re.split(r"[,;]", chosen) if item.strip()]
            named = {key.strip().lower(): name.strip() for key, _, name in items}
            if unknown := named.keys() - set(MEASURES):
                raise InputError(f"{min(unknown)!r} is not a measure; write it like sbp=NAME")
            return {key: table.column(name) for key, name in named.items()}
        if chosen and len(measures) > 1:
            raise InputError(f"say which measure {chosen!r} contains, as in {measures[0]}={chosen}")
        return {measures[0]: table.column(chosen)} if chosen else {}
    except TableError as error:
        raise InputError(str(error), setting="channel") from None


def _is_numeric(table: Table, index: int) -> bool:
    cells = (row.cells[index] for row in table.rows)
    first = next((cell for cell in cells if not is_missing(cell)), "")
    return cell_text(first)[:1].isdigit()

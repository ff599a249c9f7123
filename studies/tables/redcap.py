"""REDCap's raw export, which gives each repeating instrument of a record its own rows."""

from collections.abc import Sequence

from studies.tables.fields import REFERENCE, TEST, value_field
from studies.tables.headers import compact
from studies.tables.rows import Row

_EVENT = ("redcapeventname", "eventname")
_INSTRUMENT = ("redcaprepeatinstrument", "repeatinstrument")
_INSTANCE = ("redcaprepeatinstance", "repeatinstance")


def with_joined_instruments(header: Sequence[str], rows: list[Row]) -> tuple[list[Row], str]:
    """Where the reference and the test device have an instrument each, join equal instances.

    Returns the rows, and a note if any were joined.
    """
    event, instrument, instance = (_find(header, n) for n in (_EVENT, _INSTRUMENT, _INSTANCE))
    if instrument is None or instance is None:
        return rows, ""
    paired = {i: f for i, name in enumerate(header) if (f := value_field(name)) and not f.step}
    sides = [[i for i in paired if paired[i].role == role] for role in (REFERENCE, TEST)]

    def filled_sides(row: Row) -> list[bool]:
        return [any(row.cells[index] != "" for index in side) for side in sides]

    if any(all(filled_sides(row)) for row in rows):
        return rows, ""
    joined: list[Row] = []
    waiting: dict[tuple[object, ...], int] = {}
    for row in rows:
        key = row.cells[0], "" if event is None else row.cells[event], row.cells[instance]
        if not any(filled_sides(row)) or row.cells[instance] == "":
            joined.append(row)
        elif key in waiting and filled_sides(first := joined[waiting[key]]) != filled_sides(row):
            cells = (b if a == "" else a for a, b in zip(first.cells, row.cells, strict=True))
            joined[waiting.pop(key)] = Row(first.number, tuple(cells))
        else:
            waiting[key] = len(joined)
            joined.append(row)
    note = "the reference's and the test device's instruments were paired by their instance numbers"
    return joined, note if len(joined) < len(rows) else ""


def _find(header: Sequence[str], names: tuple[str, ...]) -> int | None:
    return next((index for index, name in enumerate(header) if compact(name) in names), None)

"""The columns that other features have claimed, and what those features would store."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from studies.access import Access
from studies.imports.choices import ImportMessages
from studies.imports.hooks import ExtraColumns, ExtraRecord, ExtraRow, column_handlers
from studies.imports.people import Person
from studies.imports.session_assignment import AssignedSession
from studies.imports.source import Source
from studies.tables import TableError
from studies.tables.cells import CellReader
from studies.tables.rows import Row, cell_text


def extra_fields(access: Access) -> dict[str, dict[str, str]]:
    """For each feature's title, the labels of its fields by their keys in a mapping."""
    return {
        handler.title: {f"{handler.name}:{key}": label for key, label in fields.items()}
        for handler in column_handlers
        if (fields := handler.fields(access))
    }


def extra_records(
    access: Access,
    source: Source,
    people: Mapping[str, Person],
    sessions: Mapping[str, Sequence[AssignedSession]],
    messages: ImportMessages,
) -> list[ExtraRecord]:
    """`people` and `sessions` are by the file's code, and include those that would be added."""
    fields = {column.field: i for i, column in enumerate(c for c in source.columns if c.stored)}
    claimed: dict[str, dict[str, int]] = defaultdict(dict)
    for field, index in fields.items():
        name, colon, key = field.partition(":")
        if colon:
            claimed[name][key] = index
    rows = _placed_rows(source, fields, people, sessions) if claimed else []
    records: list[ExtraRecord] = []
    for handler in column_handlers:
        if columns := claimed.get(handler.name):
            filled = [r for r in rows if any(r.row.cells[i] != "" for i in columns.values())]
            try:
                reader = _reader(source, fields, list(columns.values()))
                records += handler.plan(access, ExtraColumns(columns, filled, reader))
            except TableError as error:
                messages.problems += error.problems
                continue
            messages.problems += reader.problems
            messages.add_notes(reader.notes)
    return records


def _reader(source: Source, fields: Mapping[str, int], own: list[int]) -> CellReader:
    """The decimal mark and the order of dates are those of the whole file."""
    dates = [fields[key] for key in ("date", "time", "consented_on") if key in fields]
    numbers = [index for key, index in fields.items() if key != "subject"]
    return CellReader(source.table, numbers, [*dates, *own])


def _placed_rows(
    source: Source,
    fields: Mapping[str, int],
    people: Mapping[str, Person],
    sessions: Mapping[str, Sequence[AssignedSession]],
) -> list[ExtraRow]:
    def text(row: Row, key: str) -> str:
        return cell_text(row.cells[fields[key]]) if key in fields else ""

    by_row = {
        entry.row.row: assigned.first
        for own in sessions.values()
        for assigned in own
        for _, entry in assigned.added
    }
    rows = []
    for row in source.table.rows:
        code = text(row, "subject") if "subject" in fields else next(iter(people), "")
        if code in people:
            label = text(row, "session")
            own = [s for s in sessions[code] if s.first is s and (not label or label in s.labels)]
            found = by_row.get(row.number) or (own[0] if len(own) == 1 else None)
            rows.append(ExtraRow(row, people[code].record, found.record if found else None))
    return rows

"""A file whose format and mapping are known, cut down to the columns that may be stored."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

from studies.imports import formats
from studies.imports.choices import Choices, ImportMessages
from studies.imports.formats import TABLE, ImportFormat
from studies.tables import Readings, Table, TableError, interpret, read_table
from studies.tables.fields import SUBJECT_NUMBERS, field_key, map_columns, value_field
from studies.tables.headers import compact
from studies.tables.interpreter import ignored_columns_note, spread_columns
from studies.tables.readings import recogniser
from studies.tables.rows import Row, cell_text


@dataclass(frozen=True)
class Column:
    header: str
    field: str
    identifying: bool
    stored: bool
    example: str
    """Empty for an identifying column."""


@dataclass(frozen=True)
class Source:
    format: ImportFormat
    table: Table
    """Only the stored columns."""
    columns: tuple[Column, ...]
    mapping: Mapping[str, str]

    @property
    def possible_readings(self) -> int:
        """How many readings there are if every cell is filled; a subject's row counts as one."""
        fields = filter(None, (value_field(column.field) for column in self.columns))
        in_a_row = {(field.role, field.step, field.observer) for field in fields}
        return len(self.table.rows) * max(len(in_a_row), 1)


def open_source(
    data: bytes,
    choices: Choices,
    earlier_mappings: Iterable[Mapping[str, str]],
    known_codes: Collection[str],
    messages: ImportMessages,
    extra_fields: Mapping[str, str] | None = None,
) -> Source:
    """`earlier_mappings` come newest first, and `known_codes` are the study's, in lower case.

    `extra_fields` are the labels of the fields that other features import, by their keys.
    """
    earlier = list(earlier_mappings) if choices.mapping is None else [choices.mapping]
    named = recogniser({header: header for mapping in earlier for header in mapping.values()})
    table = read_table(
        data,
        name=messages.file,
        options=choices.options,
        recognise=lambda text: named(text) or formats.is_format_header(text),
    )
    kind = formats.format_of(table)
    if kind.one_person:
        # Such a file is usually named after its patient.
        notes = tuple(note.replace(table.name, "the file") for note in table.notes)
        table = replace(table, name=f"{kind.name} export", notes=notes)
        messages.file = table.name
    given = choices.mapping
    if given is None:
        given = _remembered(table, earlier) if kind is TABLE else _usual(table, kind, known_codes)
    extra = _extra_columns(table, given, extra_fields or {}, messages)
    own = {key: header for key, header in given.items() if ":" not in key}
    own = {field_key(table.header[index]): "" for index in extra} | own
    fields = _fields(table, {key: own[key] for key in own if key}, kind, messages)
    fields |= {index: key for index, key in extra.items() if index not in fields}
    _refuse_identifying(table, fields, messages)
    keep = [
        i for i, header in enumerate(table.header) if i in fields or compact(header) in kind.kept
    ]
    columns = tuple(
        _column(table, index, fields.get(index, ""), index in keep)
        for index in range(len(table.header))
    )
    ignored = (c for i, c in enumerate(columns) if not c.stored and not table.is_blank_column(i))
    if kind is TABLE and (headers := tuple(column.header for column in ignored)):
        messages.note(ignored_columns_note(headers))
        if spread_columns(table):
            messages.note(
                "the SD and range of the reference's beats are not stored, so the study may get "
                "another result than pulsegrade grade gives for this file; upload the recordings "
                "to have them used"
            )
    kept = replace(
        table,
        header=tuple(table.header[index] for index in keep),
        rows=tuple(Row(row.number, tuple(row.cells[i] for i in keep)) for row in table.rows),
        preamble=(),
        options=replace(table.options, dates=table.options.dates or kind.dates),
    )
    mapping = {key: "" for header in table.header if (key := field_key(header))}
    mapping |= {key: "" for key, header in given.items() if ":" in key and not header}
    return Source(
        kind, kept, columns, mapping | {key: table.header[i] for i, key in fields.items()}
    )


def _remembered(table: Table, earlier: list[Mapping[str, str]]) -> Mapping[str, str]:
    """The mapping that names most of these columns and no others; the newest of equals."""
    headers = set(map(compact, table.header))

    def named(mapping: Mapping[str, str]) -> set[str]:
        return {compact(header) for header in mapping.values() if header}

    fitting = (mapping for mapping in earlier if named(mapping) <= headers)
    best = max(fitting, key=lambda mapping: len(named(mapping)), default={})
    # Where the headers were recognised, there is nothing to remember.
    return {key: header for key, header in best.items() if field_key(header) != key}


def _usual(table: Table, kind: ImportFormat, known_codes: Collection[str]) -> dict[str, str]:
    mapping = kind.mapping(table)

    def matches(header: str) -> int:
        column = table.column(header)
        return sum(cell_text(row.cells[column]).casefold() in known_codes for row in table.rows)

    # SphygmoCor has two columns for a code; the one that contains the study's codes is meant.
    others = [h for h in table.header if compact(h) in kind.fields.get("subject", ())]
    if "subject" in mapping:
        mapping["subject"] = max([mapping["subject"], *others], key=matches)
    return mapping


def _fields(
    table: Table, mapping: Mapping[str, str], kind: ImportFormat, messages: ImportMessages
) -> dict[int, str]:
    """Each mapped column's field. A device's other columns are never guessed at."""
    if kind is not TABLE:
        mapping = {key: "" for h in table.header if (key := field_key(h))} | dict(mapping)
    try:
        fields = {column: key for key, column in map_columns(table, mapping).items()}
    except TableError as error:
        messages.problems += error.problems
        chosen = {header: key for key, header in mapping.items()}
        guessed = ((i, chosen.get(h) or field_key(h)) for i, h in enumerate(table.header))
        fields = {index: key for index, key in guessed if key}
    return fields


def _extra_columns(
    table: Table, mapping: Mapping[str, str], labels: Mapping[str, str], messages: ImportMessages
) -> dict[int, str]:
    """The columns that other features claim: as the mapping says, and otherwise by header."""
    unrecognised = {
        compact(header): index
        for index, header in enumerate(table.header)
        if not (field_key(header) or header in mapping.values())
    }
    columns: dict[int, str] = {}
    for key, label in labels.items():
        if key not in mapping:
            names = compact(key.partition(":")[2]), compact(label)
            found = [unrecognised.pop(name) for name in names if name in unrecognised]
            allowed = [i for i in found if not formats.is_barred(table.header[i], key)]
            columns |= dict.fromkeys(allowed[:1], key)
        elif mapping[key]:
            try:
                columns[table.column(mapping[key])] = key
            except TableError as error:
                messages.problems += error.problems
    return columns


def _refuse_identifying(table: Table, fields: dict[int, str], messages: ImportMessages) -> None:
    for index in [i for i, key in fields.items() if formats.is_barred(table.header[i], key)]:
        cause = f"it may identify a person, so it cannot be the {fields.pop(index)}"
        messages.add_error(f"{cause}; use a column of codes", column=table.header[index])


def _column(table: Table, index: int, field: str, stored: bool) -> Column:
    identifying = formats.is_barred(table.header[index], field)
    cells = (cell_text(row.cells[index]) for row in table.rows)
    example = "" if identifying else next(filter(None, cells), "")[:30]
    return Column(table.header[index], field, identifying, stored, example)


def understand(
    source: Source, choices: Choices, measure: str, messages: ImportMessages
) -> Readings | None:
    """The source's subjects and readings, or None where its columns do not allow that."""
    table = source.table
    mapping = {key: header for key, header in source.mapping.items() if ":" not in key}
    if source.format is not TABLE:
        table = _device_rows(source, choices, messages)
    if not mapping.get("subject"):
        if not choices.subject_code:
            messages.ask(
                "say which column contains the subject, or whose file this is", "subject_code"
            )
            return None
        mapping["subject"] = "subject code given"
        rows = tuple(Row(row.number, (*row.cells, choices.subject_code)) for row in table.rows)
        table = replace(table, header=(*table.header, mapping["subject"]), rows=rows)
    try:
        found = interpret(table, mapping, measure=measure)
    except TableError as error:
        messages.problems += error.problems
        return None
    messages.problems += found.problems
    # The columns that were dropped have been named already, and those that remain are stored.
    messages.add_notes(found.notes[:-1] if found.ignored_columns else found.notes)
    for key, header in mapping.items():
        if header and key not in found.columns:
            messages.note(f"the column {header} is not used in a table of this layout")
    return found


def _device_rows(source: Source, choices: Choices, messages: ImportMessages) -> Table:
    """Oldest first, with zeros as empty cells and without the measurements in doubt."""
    table = source.table
    fields = [column.field for column in source.columns if column.stored]
    numbers = {i for i, key in enumerate(fields) if key in SUBJECT_NUMBERS or value_field(key)}
    numbers -= {index for index, key in enumerate(fields) if key == "aix"}
    rows = []
    for row in reversed(table.rows) if source.format.newest_first else table.rows:
        if reason := formats.doubt(table, row):
            outcome = "kept" if choices.keep_doubtful else "left out"
            messages.note(f"row {row.number} is {outcome}: {reason}")
            if not choices.keep_doubtful:
                continue
        cells = (
            "" if i in numbers and formats.is_zero(row, i) else c for i, c in enumerate(row.cells)
        )
        rows.append(Row(row.number, tuple(cells)))
    return replace(table, rows=tuple(rows))

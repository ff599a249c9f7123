"""Answers from the columns of an imported table. An import never replaces a stored answer."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from common.errors import InputError
from studies import times
from studies.access import Access
from studies.case_report_forms import answers
from studies.case_report_forms.definition import SEPARATOR, SESSION, FormField
from studies.case_report_forms.services import current_fields
from studies.changes import BulkChange, Change
from studies.imports.hooks import ExtraColumns, ExtraRecord, ExtraRow
from studies.models import CaseReportAnswer, Protocol, Session, Subject
from studies.tables.cells import CellReader
from studies.tables.headers import known_unit, split_header
from studies.tables.rows import Row, cell_text

_YES_NO = dict.fromkeys(("yes", "y", "true", "1", "checked"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "unchecked"), False
)
_COMPOUND_UNIT = re.compile(r"[(\[]([^()\[\]]*/[^()\[\]]*)[)\]]")


@dataclass
class _Found:
    """What the file says about one subject or session."""

    owner: answers.Owner
    values: dict[str, Any] = field(default_factory=dict)
    rows: dict[str, Row] = field(default_factory=dict)
    """The first row that gave each answer."""


def importable_fields(access: Access) -> dict[str, str]:
    """Repeating rows have one entry for each of their columns."""
    return {
        key: part.title if part is each else f"{each.label}: {part.title}"
        for each in _asked(access)
        for key, part in _parts(each).items()
    }


def plan(access: Access, table: ExtraColumns) -> Iterator[ExtraRecord]:
    columns: dict[FormField, dict[FormField, int]] = {}
    for each in _asked(access):
        for key, part in _parts(each).items():
            if key in table.columns:
                columns.setdefault(each, {})[part] = table.columns[key]
    for parts in columns.values():
        for part, index in parts.items():
            _check_unit(part, table.reader, index)
    found: dict[int, _Found] = {}
    today = max(map(times.today, access.sites()))
    for row in table.rows:
        for each, parts in columns.items():
            _read(each, parts, row, table.reader, found, today)
    rows = answers.visible_answers(access).values_list("subject", "session", "name", "value")
    stored: dict[tuple[int, int | None, str], Any] = {row[:3]: row[3] for row in rows}
    protocol = access.study.current_protocol()
    for one in found.values():
        new = dict(_new_answers(one, columns, stored, table.reader, today))
        if new:
            yield _record(one.owner, new, protocol)


def _asked(access: Access) -> list[FormField]:
    return [each for each in current_fields(access.study) if not each.is_retired]


def _parts(each: FormField) -> dict[str, FormField]:
    return {f"{each.name}.{c.name}": c for c in each.columns} or {each.name: each}


def _check_unit(part: FormField, reader: CellReader, index: int) -> None:
    header = reader.table.header[index]
    compound = _COMPOUND_UNIT.search(header)
    stated = split_header(header)[1] or (compound[1].strip() if compound else "")
    expected = known_unit(part.unit) or part.unit
    is_converted = (stated, expected) == ("kPa", "mmHg")
    if stated and expected and stated.casefold() != expected.casefold() and not is_converted:
        reader.add_error(f"its unit ({stated}) is not that of {part.title}", None, index)


def _read(
    each: FormField,
    parts: Mapping[FormField, int],
    placed: ExtraRow,
    reader: CellReader,
    found: dict[int, _Found],
    today: date,
) -> None:
    row, column = placed.row, next(iter(parts.values()))
    cells = {part.name: _cell(part, reader, row, index, today) for part, index in parts.items()}
    if not (cells := {name: cell for name, cell in cells.items() if cell is not None}):
        return
    owner = placed.session if each.level == SESSION else placed.subject
    if owner is None:
        advice = "give the number of an existing session in a session column"
        reader.add_error(f"{each.label} belongs to a session; {advice}", row, column)
        return
    one = found.setdefault(id(owner), _Found(owner))
    first = one.rows.setdefault(each.name, row)
    if each.kind == "rows":
        # A table of readings repeats a subject's details in every row.
        if cells not in (rows := one.values.setdefault(each.name, [])):
            rows.append(cells)
    elif (earlier := one.values.setdefault(each.name, cells[each.name])) != cells[each.name]:
        cause = f"{each.text(cells[each.name])} differs from {each.text(earlier)}"
        reader.add_error(f"{cause} in row {first.number}, for the same {each.level}", row, column)


def _cell(part: FormField, reader: CellReader, row: Row, index: int, today: date) -> Any:
    text = cell_text(row.cells[index])
    is_choice = text.casefold() in map(str.casefold, part.choices)
    if not is_choice and reader.is_missing(row.cells[index], row):
        return None
    value: Any = text
    if part.kind == "number":
        value = reader.number(row, index, known_unit(part.unit) or part.unit)
    elif part.kind == "date":
        value = reader.moment(row, index)[0]
        if value is None and not any(p.row == row.number for p in reader.problems):
            value = text
    elif part.kind == "yes_no":
        value = _YES_NO.get(text.casefold(), text)
    elif part.kind == "multiple":
        value = [each for each in text.split(SEPARATOR) if each.strip()]
    try:
        return part.clean(value, today)
    except InputError as error:
        reader.add_error(str(error).removesuffix("."), row, index)
        return None


def _new_answers(
    one: _Found,
    columns: Mapping[FormField, Mapping[FormField, int]],
    stored: Mapping[tuple[int, int | None, str], Any],
    reader: CellReader,
    today: date,
) -> Iterator[tuple[FormField, Any]]:
    owner, subject = one.owner, answers.subject_of(one.owner)
    session_id = owner.pk if isinstance(owner, Session) else None
    for each, parts in columns.items():
        if each.name not in one.values:
            continue
        value, key = one.values[each.name], (subject.pk, session_id, each.name)
        try:
            if owner.pk is None or key not in stored:
                if subject.status == Subject.Status.WITHDRAWN:
                    raise InputError(f"no data can be entered for {subject} (withdrawn)")
                yield each, each.clean(value, today)
            elif stored[key] != value:
                shown = each.text(stored[key]) or "an answer that was cleared"
                raise InputError(
                    f"{each.text(value)} differs from what is stored for {_name(owner)} ({shown}); "
                    "to change that, edit the case report form"
                )
        except InputError as error:
            column = next(iter(parts.values()))
            reader.add_error(str(error).removesuffix("."), one.rows[each.name], column)


def _name(owner: answers.Owner) -> str:
    return str(owner) if isinstance(owner, Session) else f"subject {owner}"


def _record(owner: answers.Owner, new: Mapping[FormField, Any], protocol: Protocol) -> ExtraRecord:
    def save(change: Change) -> None:
        bulk, place = BulkChange(), answers.place_of(owner)
        for each, value in new.items():
            row = CaseReportAnswer(**place, protocol=protocol, name=each.name, value=value)
            bulk.add(row, answers.ENTERED, owner)
        bulk.save(change)

    texts = ". ".join(f"{each.title}: {each.text(value)}" for each, value in new.items())
    where = f"Session {owner.number}. " if isinstance(owner, Session) else ""
    return ExtraRecord(answers.subject_of(owner), where + texts, save)

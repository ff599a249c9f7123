"""Changing the fields of a study's case report form. Each change revises the protocol."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from django.db import models

from audit.models import User
from common.errors import ConflictError, FieldsError, InputError
from studies.case_report_forms.definition import (
    LEVELS,
    SECTION,
    FormField,
    fields_of,
    variable_name,
)
from studies.case_report_forms.standard_fields import STANDARD_FIELDS
from studies.changes import changing
from studies.models import CaseReportAnswer, Session, Study, Subject
from studies.roles import Action
from studies.setup.services import revise_protocol
from studies.tables.fields import field_key

MAX_INPUTS = 600
"""For each level. Django refuses a request with more than 1,000 fields."""
_OTHER_BUILT_IN_NAMES = {"consent_forms", "protocol_version", "time_zone", "fields"}
_FIXED_BY_ANSWERS = {"kind": "type", "level": "level", "unit": "unit"}


def current_fields(study: Study, level: str = "") -> list[FormField]:
    return fields_of(study.current_protocol().definition, level)


def add_field(user: User, study: Study, settings: Mapping[str, Any], reason: str = "") -> FormField:
    """`settings` are those of a `FormField`, as JSON. Without a name, the label gives one."""
    with _editing(user, study, reason) as fields:
        name = _new_name(settings.get("name", ""), settings.get("label", ""), fields)
        fields.append(field := _checked({**settings, "name": name}, fields))
    return field


def add_standard_fields(
    user: User, study: Study, names: Iterable[str], reason: str = ""
) -> list[FormField]:
    """Add the predefined fields of those `STANDARD_FIELDS` that the form does not yet have."""
    with _editing(user, study, reason) as fields:
        count = len(fields)
        for name in names:
            if name not in STANDARD_FIELDS:
                raise FieldsError({"names": f"Choose from {', '.join(STANDARD_FIELDS)}."})
            fields += missing_standard_fields(name, fields)
    return fields[count:]


def missing_standard_fields(name: str, present: Sequence[FormField]) -> list[FormField]:
    return [
        field
        for field in STANDARD_FIELDS[name].fields
        if not any(_clashes(field, each) for each in present)
    ]


def edit_field(
    user: User,
    study: Study,
    name: str,
    changes: Mapping[str, Any],
    reason: str = "",
    fingerprint: str | None = None,
) -> FormField:
    """No change may alter the meaning of an answer that is already stored."""
    with _editing(user, study, reason, fingerprint) as fields:
        index = _index_of(name, fields)
        old, others = fields[index], fields[:index] + fields[index + 1 :]
        new = _checked({**old.to_json(), **changes, "name": name}, others)
        values = list(_answers_to(study, name).values_list("value", flat=True))
        if values and (problems := dict(_changes_of_meaning(old, new, values))):
            raise FieldsError(problems)
        fields[index] = new
    return new


def remove_field(user: User, study: Study, name: str, reason: str = "") -> None:
    """A field that has answers is retired instead, so that they can still be read."""
    with _editing(user, study, reason) as fields:
        index = _index_of(name, fields)
        if has_answers(study, name):
            fields[index] = replace(fields[index], is_retired=True)
        else:
            del fields[index]


def reorder_fields(user: User, study: Study, names: Sequence[str], reason: str = "") -> None:
    with _editing(user, study, reason) as fields:
        if sorted(names) != sorted(field.name for field in fields):
            raise ConflictError("The fields have changed in the meantime. Open the page again.")
        fields.sort(key=lambda field: names.index(field.name))


def has_answers(study: Study, name: str) -> bool:
    return _answers_to(study, name).exists()


def _answers_to(study: Study, name: str) -> models.QuerySet[CaseReportAnswer]:
    return CaseReportAnswer.objects.filter(subject__study=study, name=name)


@contextmanager
def _editing(
    user: User, study: Study, reason: str, fingerprint: str | None = None
) -> Iterator[list[FormField]]:
    """Yields the list of fields, and saves whatever was done to it."""
    with changing(user, study, Action.SET_UP):
        definition = study.current_protocol().definition
        fields = fields_of(definition)
        yield fields
        for level in LEVELS:
            asked = (each for each in fields if each.level == level and not each.is_retired)
            if sum(field.input_count for field in asked) > MAX_INPUTS:
                raise InputError(
                    f"The {level}'s form would be too long to send. Remove a field, or use fewer "
                    "columns in repeating rows."
                )
        sections = definition.sections_with(SECTION, [field.to_json() for field in fields])
        revise_protocol(user, study, {"sections": sections}, reason, fingerprint)


def _index_of(name: str, fields: Sequence[FormField]) -> int:
    names = [field.name for field in fields]
    if name not in names:
        raise ConflictError(f"The case report form no longer has a field {name}.")
    return names.index(name)


def _checked(settings: Mapping[str, Any], others: Sequence[FormField]) -> FormField:
    columns = [dict(column) for column in settings.get("columns", ())]
    for column in columns:
        taken = [each.get("name", "") for each in columns]
        column["name"] = column.get("name") or variable_name(column["label"], taken)
    field = FormField.from_json({**settings, "columns": columns})
    field.check()
    if any(_clashes(field, each) for each in others):
        raise FieldsError({"label": f"There is already a field called “{field.label}”."})
    return field


def _clashes(field: FormField, other: FormField) -> bool:
    return field.name == other.name or field.label.casefold() == other.label.casefold()


def _new_name(wanted: str, label: str, fields: Iterable[FormField]) -> str:
    """Fields are imported and exported beside the built-in columns, so they avoid those names."""
    built_in = {each.name for model in (Subject, Session) for each in model._meta.fields}
    taken = {field.name for field in fields} | built_in | _OTHER_BUILT_IN_NAMES
    if wanted in taken or field_key(wanted):
        raise FieldsError({"name": f"The name {wanted} is already in use. Choose another."})
    name = wanted or variable_name(label, taken)
    return variable_name(f"form {label}", taken) if field_key(name) else name


def _changes_of_meaning(
    old: FormField, new: FormField, values: list[Any]
) -> Iterator[tuple[str, str]]:
    for name, word in _FIXED_BY_ANSWERS.items():
        if getattr(old, name) != getattr(new, name):
            advice = "Remove it, and add a field with another label."
            yield name, f"“{old.label}” has answers, so its {word} cannot change. {advice}"
    if old.kind != new.kind:
        return
    values = [value for value in values if value is not None]
    used = [each for value in values for each in value] if old.kind == "multiple" else values
    for choice in old.choices:
        if choice in used and choice not in new.choices:
            yield "choices", f"“{choice}” has been chosen as an answer, so it must stay as it is."
    columns = {column.name: column for column in new.columns}
    for column in old.columns:
        if cells := [row[column.name] for rows in values for row in rows if column.name in row]:
            if column.name not in columns:
                yield "columns", f"The column “{column.label}” has answers, so it must stay."
                continue
            for _, problem in _changes_of_meaning(column, columns[column.name], cells):
                yield "columns", problem

"""Fields and answers as plain tables, for exports and dossiers. No Django."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from studies.case_report_forms.definition import SEPARATOR, FormField

ANSWERS = "studies.casereportanswer"
"""The key of the answers in this feature's part of a study's record."""

Table = tuple[list[str], list[list[object]]]


def cell_of(field: FormField, value: Any) -> object:
    """An answer as one cell. Repeating rows are listed in full in a table of their own."""
    return field.text(value) if isinstance(value, list) else value


def data_dictionary(fields: Iterable[FormField]) -> Table:
    header = ["variable", "label", "level", "type", "unit", "minimum", "maximum", "choices"]
    return [*header, "is_required", "is_retired"], list(_dictionary_rows(fields))


def _dictionary_rows(fields: Iterable[FormField]) -> Iterator[list[object]]:
    for field in fields:
        columns = [(f"{field.name}_{column.name}", column) for column in field.columns]
        for name, part in [(field.name, field), *columns]:
            label = field.label if part is field else f"{field.label}: {part.label}"
            limits = [part.unit, part.minimum, part.maximum, f"{SEPARATOR} ".join(part.choices)]
            yield [name, label, field.level, part.kind, *limits, part.is_required, field.is_retired]


def rows_table(field: FormField, answers: Iterable[tuple[Sequence[object], Any]]) -> Table:
    """One line for each repeating row. Each answer comes with its subject and session."""
    names = [column.name for column in field.columns]
    places = ["subject", "session"][: 1 + (field.level == "session")]
    return [*places, *(f"{field.name}_{name}" for name in names)], [
        [*place[: len(places)], *map(row.get, names)]
        for place, rows in answers
        for row in rows or ()
    ]

"""The answers of the case report form, as the characteristics that a report summarises."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from studies.case_report_forms.definition import SESSION, SUMMARISED_KINDS, FormField, fields_of
from studies.case_report_forms.tables import ANSWERS
from validation.snapshot.record import StudyRecord
from validation.standards.inputs import Characteristic

Answers = Mapping[str, Mapping[str, Any]]
"""By subject code, and then by session number, which is empty for a subject's own answer."""

_HAS_ROWS = "at least one entry"


def characteristics_of(record: StudyRecord) -> tuple[Characteristic, ...]:
    answers: dict[str, dict[str, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
    for row in record.parts.get("case_report_forms", {}).get(ANSWERS, ()):
        session = record.sessions_by_id.get(row["session"])
        if row["value"] is not None:
            label = str(session.number) if session else ""
            answers[row["name"]][record.codes[row["subject"]]][label] = row["value"]
    return tuple(
        characteristic
        for field in fields_of(record.definition)
        if field.kind in SUMMARISED_KINDS and field.name in answers
        for characteristic in _characteristics(field, answers[field.name])
    )


def _characteristics(field: FormField, answers: Answers) -> Iterator[Characteristic]:
    """Repeating rows give one for having any row, and one for each column of choices."""
    categories = {"yes_no": ("Yes", "No"), "rows": (_HAS_ROWS,)}.get(field.kind, field.choices)
    whole = Characteristic(
        field.title,
        {
            code: {session: _value(field, value) for session, value in own.items()}
            for code, own in answers.items()
        },
        categories,
        field.level == SESSION,
        field.is_subgroup,
        field.cut_points,
    )
    yield whole
    for column in (column for column in field.columns if column.kind == "choice"):
        values = {
            code: {
                session: chosen
                for session, rows in own.items()
                if (chosen := tuple(row[column.name] for row in rows if column.name in row))
            }
            for code, own in answers.items()
        }
        label = f"{field.label}, {column.label}"
        yield replace(whole, label=label, values=values, categories=column.choices)


def _value(field: FormField, value: Any) -> float | tuple[str, ...]:
    if field.kind == "number":
        return float(value)
    if field.kind == "multiple":
        return tuple(value)
    return (_HAS_ROWS if field.kind == "rows" else field.text(value),)

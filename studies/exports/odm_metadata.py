"""What an ODM export defines: its events, item groups and items."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from studies.case_report_forms.definition import SESSION, SUBJECT, FormField
from studies.exports.tables import SUBJECT_DETAILS
from studies.measures import MEASURES

EVENTS = {
    "ENROLMENT": ("No", "Scheduled"),
    "SESSION": ("Yes", "Scheduled"),
    "LOG": ("No", "Common"),
}
"""Whether each repeats, and its type."""

_EVENT_OF_LEVEL = {SUBJECT: "ENROLMENT", SESSION: "SESSION"}
_DATA_TYPES = {"number": "float", "yes_no": "boolean", "date": "date"}
_SUBJECT_UNITS = {name: name[-2:] for name in SUBJECT_DETAILS if name[-3:] in ("_cm", "_mm", "_kg")}
_SUBJECT_UNITS |= {
    "age": "years",
    "screening_sbp": "mmHg",
    "screening_dbp": "mmHg",
    "screening_pulse": "bpm",
    "stated_bmi": "kg/m²",
}


@dataclass(frozen=True)
class Item:
    name: str
    data_type: str
    unit: str = ""
    question: str = ""
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Group:
    """An item group, on a form of its own."""

    event: str
    repeating: bool
    items: Sequence[Item]


def groups_for(fields: Sequence[FormField]) -> dict[str, Group]:
    """The built-in groups, and those of the case report form."""
    groups = _built_in_groups()
    for level, event in _EVENT_OF_LEVEL.items():
        own = [field for field in fields if field.level == level]
        if items := _form_items(field for field in own if field.kind != "rows"):
            groups[form_group(level)] = Group(event, False, items)
        for field in (field for field in own if field.kind == "rows"):
            groups[rows_group(field)] = Group(event, True, _form_items(field.columns))
    return groups


def form_group(level: str) -> str:
    return f"{level.upper()}_FORM"


def rows_group(field: FormField) -> str:
    return f"ROWS_{field.name.upper()}"


def _form_items(fields: Iterable[FormField]) -> list[Item]:
    return [
        Item(
            field.name,
            _DATA_TYPES.get(field.kind, "text"),
            field.unit,
            field.label,
            field.minimum,
            field.maximum,
            field.choices if field.kind == "choice" else (),
        )
        for field in fields
    ]


def _items(**names_by_type: str) -> list[Item]:
    return [Item(name, kind) for kind, names in names_by_type.items() for name in names.split()]


def _built_in_groups() -> dict[str, Group]:
    subject = [Item(name, "float", unit) for name, unit in _SUBJECT_UNITS.items()]
    subject += _items(text="sex group conditions status status_reason exclusion_reason")
    session = _items(
        datetime="opened_at closed_at",
        date="visit_date",
        text="protocol cuff reference_operator test_operator",
    )
    reading = _items(text="step role device unit observer origin why_not_counted")
    reading += [Item(key, "float", measure.unit) for key, measure in MEASURES.items()]
    reading += _items(
        text="failure invalid_reason repeat_reason entered_by",
        integer="attempt",
        boolean="is_simulated",
        datetime="taken_at entered_at",
    )
    incident = _items(
        text="kind description relation outcome severity action_taken resolution",
        date="occurred_on ended_on",
        boolean="is_serious",
    )
    return {
        "SUBJECT": Group("ENROLMENT", False, subject),
        "CONSENT": Group("ENROLMENT", True, _items(text="form", date="signed_on")),
        "SESSION": Group("SESSION", False, session),
        "READING": Group("SESSION", True, reading),
        "INCIDENT": Group("LOG", True, incident),
    }

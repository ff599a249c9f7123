"""The import page's choices, and its drop-down list for each column."""

from collections.abc import Mapping
from typing import Any

from django import forms

from common.errors import InputError
from common.forms import DateInput
from studies.access import Access
from studies.imports.choices import Choices
from studies.imports.source import NOT_IMPORTED
from studies.measures import MEASURES
from studies.protocols.definition import REFERENCE, TEST, Definition
from studies.tables import TableOptions
from studies.tables.fields import BOTH_PRESSURES, NAMES, SUBJECT_NUMBERS, ValueField, field_key

_FROM_FILE = ("", "As the file shows")
_LABELS = {
    "subject": "Subject code",
    "time": "Time, or date and time",
    "consented_on": "Date of consent",
    "serial": "Serial number",
} | {key: measure.label for key, measure in SUBJECT_NUMBERS.items()}


class ChoicesForm(forms.Form):
    subject_code = forms.CharField(
        label="Whose file this is",
        max_length=40,
        required=False,
        help_text="The subject's code, for a file without a subject column.",
    )
    consented_on = forms.DateField(
        label="Date of consent",
        required=False,
        widget=DateInput(),
        help_text="Enrols the subjects who are new, unless a column gives each one's date.",
    )
    site: Any = forms.ModelChoiceField(None, label="Site of new subjects", required=False)
    device: Any = forms.ModelChoiceField(
        None, required=False, help_text="Where the file does not say which device it is from."
    )
    dates = forms.ChoiceField(
        label="01/02/2025 means",
        required=False,
        choices=[_FROM_FILE, ("day-first", "1 February"), ("month-first", "January 2")],
    )
    decimal = forms.ChoiceField(
        label="Decimal mark",
        required=False,
        choices=[_FROM_FILE, ("point", "Point, as in 7.25"), ("comma", "Comma, as in 7,25")],
    )
    sheet = forms.CharField(max_length=100, required=False, help_text="Its name in the workbook.")
    encoding = forms.CharField(max_length=40, required=False, help_text="Such as cp1250.")
    day = forms.DateField(label="Only readings of this day", required=False, widget=DateInput())
    new_session = forms.BooleanField(
        label="These readings are from a new session, not from one that is stored", required=False
    )
    keep_doubtful = forms.BooleanField(
        label="Keep measurements that the device marks as doubtful", required=False
    )

    def __init__(self, access: Access, data: Any) -> None:
        super().__init__(data)
        fields: Any = self.fields
        fields["site"].queryset = access.sites()
        fields["device"].queryset = access.devices()


def choices_from(values: Mapping[str, Any], mapping: Mapping[str, str] | None) -> Choices:
    """From a form's or a serializer's values."""
    rest = dict(values)
    options = TableOptions(
        *(rest.pop(name, "") for name in ("decimal", "dates", "encoding", "sheet"))
    )
    return Choices(mapping, options, **rest)


def posted_mapping(headers: list[str], keys: list[str]) -> dict[str, str]:
    """The drop-down lists as a mapping. What no list names is switched off."""
    mapping = {key: "" for header in headers if (key := field_key(header))}
    for header, key in zip(headers, keys, strict=False):
        if key and mapping.get(key):
            raise InputError(f"{mapping[key]} and {header} are both set to {key}; change one.")
        if key:
            mapping[key] = header
    return mapping


def field_groups(definition: Definition, in_use: list[str]) -> dict[str, dict[str, str]]:
    """The fields that a column can be set to, by group, each with its label."""
    measures = {key: MEASURES[key].label for key in (*definition.measures, "pulse")}
    if "sbp" in measures:
        measures[BOTH_PRESSURES] = "SBP/DBP in one cell"
    across = {
        ValueField(key, step.role, step.name, observer).key: f"{step.name} {observer} {label}"
        for step in definition.steps
        for observer in ("AB" if definition.two_observers and step.role == REFERENCE else [""])
        for key, label in measures.items()
    }
    groups = {
        "Subject and visit": {
            key: _LABELS.get(key, key.capitalize()) for key in NAMES if key not in NOT_IMPORTED
        },
        "One reading a row": {key: each.label for key, each in MEASURES.items()} | measures,
        "One pair a row": {
            ValueField(key, role).key: f"{role.capitalize()} {label}"
            for role in (REFERENCE, TEST)
            for key, label in measures.items()
        },
        "Steps across": across,
    }
    offered = {key for group in groups.values() for key in group}
    if others := {
        key: key.replace("_", " ").upper() for key in in_use if key and key not in offered
    }:
        groups["From the headers"] = others
    return groups

"""Forms for defining fields, and for answering them."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from django import forms

from common.forms import EDIT_REASONS, paragraph, reason_field
from studies.case_report_forms.answers import revision_of_answers
from studies.case_report_forms.definition import (
    COLUMN_KINDS,
    KINDS,
    LEVELS,
    MAX_COLUMNS,
    MAX_LENGTHS,
    MAX_NAME_LENGTH,
    SEPARATOR,
    SUBJECT,
    SUMMARISED_KINDS,
    FormField,
    number_text,
)
from studies.case_report_forms.inputs import answer_inputs, missing_answers
from studies.case_report_forms.services import missing_standard_fields
from studies.case_report_forms.standard_fields import STANDARD_FIELDS
from studies.imports.formats import is_identifying
from studies.models import CaseReportAnswer
from studies.readings.fields import MeasureField, parse_number

AMENDMENT_REASONS = (
    "Protocol amendment",
    "Omitted during set-up",
    "Requested by the sponsor",
    "Requested by the ethics committee",
)
KINDS_USING = {
    "unit": ("number",),
    "minimum": ("number",),
    "maximum": ("number",),
    "cut_points": ("number",),
    "choices": ("choice", "multiple"),
    "columns": ("rows",),
    "allows_future": ("date",),
    "is_subgroup": SUMMARISED_KINDS,
}
"""The types of field to which a setting applies. The page hides it for the others."""


class NewVersionForm(forms.Form):
    """Asks for a reason once a change makes a new version of the protocol."""

    def __init__(self, data: Any, *, needs_reason: bool, **kwargs: Any) -> None:
        super().__init__(data, **kwargs)
        if needs_reason:
            self.fields["reason"] = reason_field("Reason for change", AMENDMENT_REASONS)


class StandardFieldsForm(NewVersionForm):
    names = forms.MultipleChoiceField(
        label="Fields to add",
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": "Choose at least one."},
    )

    def __init__(self, data: Any, present: Sequence[FormField], *, needs_reason: bool) -> None:
        super().__init__(data, needs_reason=needs_reason)
        self.offered = [
            (name, f"{each.title}: {each.description}")
            for name, each in STANDARD_FIELDS.items()
            if missing_standard_fields(name, present)
        ]
        self.fields["names"].choices = self.offered  # type: ignore[attr-defined]


class OrderForm(NewVersionForm):
    def __init__(self, data: Any, fields: Sequence[FormField], *, needs_reason: bool) -> None:
        super().__init__(data, needs_reason=needs_reason)
        self.names = {f"position_{field.name}": field.name for field in fields}
        for position, (key, field) in enumerate(zip(self.names, fields, strict=True), 1):
            self.fields[key] = forms.FloatField(label=field.label, initial=position)
        self.order_fields(list(self.names))

    def ordered_names(self) -> list[str]:
        return [self.names[key] for key in sorted(self.names, key=self.cleaned_data.__getitem__)]


class FieldForm(NewVersionForm):
    label = forms.CharField(max_length=MAX_LENGTHS["label"])
    kind = forms.ChoiceField(label="Type", choices=list(KINDS.items()))
    level = forms.ChoiceField(label="Asked", choices=list(LEVELS.items()), initial=SUBJECT)
    unit = forms.CharField(max_length=MAX_LENGTHS["unit"], required=False)
    minimum = MeasureField(required=False, widget=forms.TextInput)
    maximum = MeasureField(required=False, widget=forms.TextInput)
    choices = forms.CharField(widget=paragraph(5), required=False, help_text="One on each line.")
    allows_future = forms.BooleanField(label="Allow dates in the future", required=False)
    is_required = forms.BooleanField(
        label="Required", required=False, help_text="Leaving it empty must be confirmed."
    )
    is_subgroup = forms.BooleanField(label="Report accuracy by subgroup", required=False)
    cut_points = forms.CharField(
        label="Subgroups begin at",
        required=False,
        max_length=200,
        help_text="For example, 25; 30. If empty, the subjects are divided into thirds.",
    )
    help = forms.CharField(label="Help text", max_length=MAX_LENGTHS["help"], required=False)
    name = forms.CharField(
        label="Variable name",
        max_length=MAX_NAME_LENGTH,
        required=False,
        help_text="The column in exports and imports. If empty, it is made from the label.",
    )
    fingerprint = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(
        self, data: Any, field: FormField | None, fingerprint: str, *, needs_reason: bool
    ) -> None:
        initial = {"fingerprint": fingerprint, **(_as_typed(field) if field else {})}
        super().__init__(data, needs_reason=needs_reason, initial=initial)
        self.edited = field
        self.fields["choices"].always_has_value = True  # type: ignore[attr-defined]
        if field:
            self.fields["name"].disabled = True
            self.fields["name"].help_text = "The column in exports and imports."
        for index in range(MAX_COLUMNS):
            self._add_column_fields(index)

    def _add_column_fields(self, index: int) -> None:
        parts: dict[str, forms.Field] = {
            "label": forms.CharField(max_length=MAX_LENGTHS["label"]),
            "kind": forms.ChoiceField(choices=[(kind, KINDS[kind]) for kind in COLUMN_KINDS]),
            "unit": forms.CharField(max_length=MAX_LENGTHS["unit"]),
            "choices": forms.CharField(max_length=2000),
        }
        for part, field in parts.items():
            field.required = False
            word = "type" if part == "kind" else part
            field.widget.attrs["aria-label"] = f"Column {index + 1}, {word}"
            self.fields[f"column_{index}_{part}"] = field

    def setting_groups(self) -> list[tuple[str, list[forms.BoundField]]]:
        """The fields in order, grouped by the types that they apply to; "" stands for all."""
        groups: list[tuple[str, list[forms.BoundField]]] = []
        for field in self.visible_fields():
            kinds = " ".join(KINDS_USING.get(field.name, ()))
            if not field.name.startswith("column_"):
                if not groups or groups[-1][0] != kinds:
                    groups.append((kinds, []))
                groups[-1][1].append(field)
        return groups

    def column_rows(self) -> list[list[forms.BoundField]]:
        parts = ("label", "kind", "unit", "choices")
        return [[self[f"column_{i}_{part}"] for part in parts] for i in range(MAX_COLUMNS)]

    def clean_choices(self) -> list[str]:
        return _split(self.cleaned_data["choices"], "\n")

    def clean_cut_points(self) -> list[float]:
        text = self.cleaned_data["cut_points"].replace(", ", " ").replace(SEPARATOR, " ")
        return [parse_number(each) for each in text.split()]

    def clean(self) -> None:
        """What was typed into the table of columns is never dropped without a word."""
        data = self.cleaned_data
        for index in range(MAX_COLUMNS if data.get("kind") == "rows" else 0):
            prefix = f"column_{index}_"
            for part, kind in (("unit", "number"), ("choices", "choice")):
                if data.get(prefix + part) and data.get(f"{prefix}label") == "":
                    self.add_error(f"{prefix}label", "Enter a label, or empty this row.")
                elif data.get(prefix + part) and data.get(f"{prefix}kind") != kind:
                    self.add_error(
                        prefix + part, f"Set the type to “{KINDS[kind]}”, or empty this."
                    )

    def settings(self) -> dict[str, Any]:
        """A setting that does not apply to the chosen type has its default value."""
        data = self.cleaned_data | {"columns": list(self._columns()), "is_retired": False}
        blank = FormField("", "", "")
        return {
            name: value if data["kind"] in KINDS_USING.get(name, KINDS) else getattr(blank, name)
            for name, value in data.items()
            if name in FormField.__dataclass_fields__
        }

    def _columns(self) -> Iterator[dict[str, Any]]:
        """An existing column keeps its name, and the settings that this page does not show."""
        old = self.edited.columns if self.edited else ()
        for index in range(MAX_COLUMNS):
            label, kind, unit, choices = (
                self.cleaned_data[f"column_{index}_{part}"]
                for part in ("label", "kind", "unit", "choices")
            )
            if not label:
                continue
            kind = kind or "text"
            before = next((each for each in old if each.label == label), None)
            if before is None and index < len(old) and old[index].label not in self._labels():
                before = old[index]
            kept = before.to_json() if before and before.kind == kind else {}
            yield kept | {
                "name": before.name if before else "",
                "label": label,
                "kind": kind,
                "unit": unit if kind == "number" else "",
                "choices": _split(choices, SEPARATOR) if kind == "choice" else [],
            }

    def _labels(self) -> list[str]:
        return [self.cleaned_data[f"column_{index}_label"] for index in range(MAX_COLUMNS)]

    def unlikely_values(self) -> Iterator[str]:
        label = self.cleaned_data["label"]
        if "label" in self.changed_data and is_identifying(label):
            yield (
                f"“{label}” may identify a person. Answers go into exports and dossiers, and "
                "cannot be deleted from the audit trail."
            )


def _split(text: str, separator: str) -> list[str]:
    return [part for each in text.split(separator) if (part := " ".join(each.split()))]


def _as_typed(field: FormField) -> dict[str, Any]:
    initial: dict[str, Any] = field.to_json() | {
        "choices": "\n".join(field.choices),
        "cut_points": f"{SEPARATOR} ".join(map(number_text, field.cut_points)),
    }
    initial |= {k: number_text(initial[k]) for k in ("minimum", "maximum") if k in initial}
    for index, column in enumerate(field.columns):
        parts = column.to_json() | {"choices": f"{SEPARATOR} ".join(column.choices)}
        initial |= {f"column_{index}_{part}": value for part, value in parts.items()}
    return initial


class AnswersForm(forms.Form):
    revision = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(
        self,
        data: Any,
        fields: Sequence[FormField],
        stored: Mapping[str, CaseReportAnswer],
        today: date,
    ) -> None:
        super().__init__(data, initial={"revision": revision_of_answers(stored.values())})
        values = {name: answer.value for name, answer in stored.items()}
        self.fields.update(answer_inputs(fields, today, values))
        if stored:
            self.fields["reason"] = reason_field(
                "Reason for change",
                EDIT_REASONS,
                required=False,
                help_text="Needed only if you change an answer that was already saved.",
            )

    def unlikely_values(self) -> Iterator[str]:
        return missing_answers(self)

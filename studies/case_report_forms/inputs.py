"""The Django form field and widget for each type of answer."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms

from common.errors import InputError
from common.forms import DateInput, paragraph
from studies.case_report_forms.definition import MAX_ROWS, FormField
from studies.readings.fields import parse_number

PREFIX = "answer_"
_YES_NO = {"yes": True, "no": False}


class RowsInput(forms.Widget):
    """A table with every row that can be entered. A script hides the empty ones."""

    template_name = "studies/case_report_forms/rows_input.html"
    use_fieldset = True

    def __init__(self, field: FormField) -> None:
        super().__init__()
        self.field = field

    def value_from_datadict(self, data: Any, files: Any, name: str) -> list[dict[str, str]]:
        return [
            {c.name: data.get(f"{name}-{index}-{c.name}", "") for c in self.field.columns}
            for index in range(MAX_ROWS)
        ]

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        rows: list[Mapping[str, Any]] = [*(value or ()), *[{}] * MAX_ROWS][:MAX_ROWS]
        cells = [list(self._cells(name, index, row)) for index, row in enumerate(rows)]
        return {"field": self.field, "rows": cells}

    def _cells(self, name: str, index: int, row: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
        for column in self.field.columns:
            yield {
                "name": f"{name}-{index}-{column.name}",
                "label": f"{self.field.label}, row {index + 1}, {column.title}",
                "kind": column.kind,
                "value": row.get(column.name) or "",
                "choices": _choices(column),
            }


class AnswerInput(forms.Field):
    """Cleans to the answer as it is stored. A missing required answer is confirmed, not refused."""

    def __init__(self, field: FormField, today: date, stored: Any = None) -> None:
        limits = field.range_text[:1].upper() + field.range_text[1:]
        super().__init__(
            label=field.title,
            required=False,
            widget=_widget(field),
            initial=_as_typed(field, stored),
            help_text=" ".join(filter(None, [field.help, limits and f"{limits}."])),
        )
        self.field, self.today, self.stored = field, today, stored
        self.always_has_value = field.is_required  # The label then omits "optional".
        self.choices, self.input_count = _choices(field), field.input_count
        self.column_titles = [column.title for column in field.columns]

    def clean(self, value: Any) -> Any:
        try:
            answer = _from_typed(self.field, value)
            return answer if answer == self.stored else self.field.clean(answer, self.today)
        except InputError as error:
            raise forms.ValidationError(str(error)) from error


def answer_inputs(
    fields: Iterable[FormField], today: date, stored: Mapping[str, Any]
) -> dict[str, AnswerInput]:
    """A retired field is shown only where it has an answer."""
    return {
        PREFIX + field.name: AnswerInput(field, today, stored.get(field.name))
        for field in fields
        if field.name in stored or not field.is_retired
    }


def answers_in(cleaned_data: Mapping[str, Any]) -> dict[str, Any]:
    return {k.removeprefix(PREFIX): v for k, v in cleaned_data.items() if k.startswith(PREFIX)}


def missing_answers(form: forms.BaseForm) -> Iterator[str]:
    for name, each in form.fields.items():
        is_needed = isinstance(each, AnswerInput) and each.field.is_required
        if is_needed and form.cleaned_data[name] is None and not each.field.is_retired:  # type: ignore[attr-defined]
            yield f"“{each.label}” is required, but has no answer."


def _choices(field: FormField) -> list[tuple[str, str]]:
    if field.kind == "yes_no":
        return [("yes", "Yes"), ("no", "No")]
    return [(choice, choice) for choice in field.choices]


def _widget(field: FormField) -> forms.Widget:
    match field.kind:
        case "choice" | "yes_no":
            return forms.Select(choices=[("", "Not answered"), *_choices(field)])
        case "multiple":
            return forms.CheckboxSelectMultiple(choices=_choices(field))
        case "date":
            return DateInput()
        case "text":
            return paragraph(2)
        case "rows":
            return RowsInput(field)
    # A tablet's decimal keypad has no minus sign.
    is_positive = field.minimum is not None and field.minimum >= 0
    return forms.TextInput({"inputmode": "decimal"} if is_positive else None)


def _as_typed(field: FormField, value: Any) -> Any:
    if value is None:
        return None
    if field.kind == "rows":
        return [{c.name: _as_typed(c, row.get(c.name)) for c in field.columns} for row in value]
    if field.kind == "yes_no":
        return "yes" if value else "no"
    return format(Decimal(str(value)), "f") if field.kind == "number" else value


def _from_typed(field: FormField, typed: Any) -> Any:
    typed = typed.strip() if isinstance(typed, str) else typed
    if not typed:
        return None
    if field.kind == "rows":
        rows = [_row_from_typed(field, number, row) for number, row in enumerate(typed, 1)]
        while rows and not rows[-1]:
            rows.pop()
        return rows or None
    if field.kind == "number":
        return _number_from_typed(typed)
    return _YES_NO.get(typed, typed) if field.kind == "yes_no" else typed


def _number_from_typed(text: str) -> float:
    whole, comma, decimals = text.lstrip("-").partition(",")
    if comma and len(decimals) == 3 and whole.strip("0"):
        meanings = f"{text.replace(',', '')} or {text.replace(',', '.')}"
        raise InputError(f"{text} can be read in two ways. Enter {meanings}.")
    try:
        return parse_number(text)
    except forms.ValidationError:
        raise InputError("Enter a number.") from None


def _row_from_typed(field: FormField, number: int, row: Mapping[str, str]) -> dict[str, Any]:
    cells = {}
    for column in field.columns:
        try:
            cells[column.name] = _from_typed(column, row[column.name])
        except InputError as error:
            raise InputError(f"Row {number}, {column.label}: {error}") from error
    return {name: cell for name, cell in cells.items() if cell is not None}

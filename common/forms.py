"""Shared form fields, and helpers that show a form and pass its data to a service."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import DateField, Field, Model, TextField
from django.forms.renderers import TemplatesSetting
from django.forms.utils import pretty_name
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from common.errors import FieldsError, InputError

EDIT_REASONS = (
    "Typing error",
    "Transcription error",
    "Checked against the source document",
    "New information",
    "Answer to a query",
)


class Renderer(TemplatesSetting):
    form_template_name = "common/fields.html"
    field_template_name = "common/field.html"


class DateInput(forms.DateInput):
    input_type = "date"

    def __init__(self) -> None:
        super().__init__(format="%Y-%m-%d")


class DateTimeInput(forms.DateTimeInput):
    input_type = "datetime-local"

    def __init__(self) -> None:
        super().__init__({"step": 1}, format="%Y-%m-%dT%H:%M:%S")


def paragraph(rows: int = 3) -> forms.Textarea:
    return forms.Textarea(attrs={"rows": rows})


class ReasonInput(forms.Textarea):
    """A list of common reasons above a text box. The value is the choice, the text, or both."""

    template_name = "common/reason_input.html"

    def __init__(self, choices: Sequence[str]) -> None:
        super().__init__({"rows": 2, "placeholder": "Details, or another reason"})
        self.reasons = tuple(choices)

    def use_required_attribute(self, initial: Any) -> bool:
        return False

    def value_from_datadict(self, data: Any, files: Any, name: str) -> str:
        choice, text = data.get(f"{name}_choice", ""), (data.get(name) or "").strip()
        return ": ".join(filter(None, [choice if choice in self.reasons else "", text]))

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        value = value or ""
        chosen = next((each for each in self.reasons if f"{value}: ".startswith(f"{each}: ")), "")
        context = super().get_context(name, value[len(chosen) + 2 :] if chosen else value, attrs)
        context["widget"] |= {"reasons": self.reasons, "chosen": chosen}
        return context


def reason_field(
    label: str = "Reason",
    choices: Sequence[str] = (),
    *,
    required: bool = True,
    help_text: str = "Kept in the audit trail.",
) -> forms.CharField:
    """Free text, with a pick-list above it if there are `choices`. It cleans to one string."""
    return forms.CharField(
        label=label,
        max_length=1000,
        required=required,
        widget=ReasonInput(choices) if choices else paragraph(2),
        help_text=help_text,
        error_messages={"required": "Choose a reason or type one."} if choices else None,
    )


class ReasonForm(forms.Form):
    """Pass `reasons`, or set it on a subclass, to offer a pick-list."""

    reasons: Sequence[str] = ()
    reason = reason_field()

    def __init__(self, *args: Any, reasons: Sequence[str] = (), **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if choices := reasons or self.reasons:
            field = self.fields["reason"]
            self.fields["reason"] = reason_field(
                str(field.label), choices, required=field.required, help_text=str(field.help_text)
            )


class CorrectionForm(ReasonForm):
    reason = reason_field("Reason for change", EDIT_REASONS)
    revision = forms.IntegerField(widget=forms.HiddenInput)


def model_form(
    model: type[Model], names: Sequence[str], base: type[forms.Form] = forms.Form
) -> type[forms.Form]:
    """A plain form with a model's labels and limits. Saving is left to a service."""
    made = forms.fields_for_model(model, list(names), formfield_callback=_form_field)
    fields = {name: made[name] for name in names}
    return type(f"{model.__name__}Form", (base,), {**fields, "field_order": list(names)})


def _form_field(field: Field, **options: Any) -> forms.Field | None:
    if isinstance(field, TextField):
        options["widget"] = paragraph()
    elif isinstance(field, DateField):
        options["widget"] = DateInput()
    return field.formfield(**options)


def label_table_row(form: forms.BaseForm) -> None:
    """Name each field of a formset's row for screen readers, since a table has no labels."""
    number = (form.prefix or "").rpartition("-")[2]
    row = f", row {int(number) + 1}" if number.isdecimal() else ""
    for field in form:
        field.field.widget.attrs["aria-label"] = f"{field.label}{row}"


def initial_from(row: Model, names: Sequence[str]) -> dict[str, Any]:
    """A row's values as a form shows them: 44 and not 44.0."""
    return {name: as_typed(getattr(row, name)) for name in names}


def as_typed(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def posted(request: HttpRequest) -> Any:
    """The data to bind a form to; unlike `request.POST or None`, an empty post counts."""
    return request.POST if request.method == "POST" else None


@dataclass(frozen=True)
class Confirmation:
    """What `common/confirmation.html` asks the user to confirm."""

    warnings: list[str]
    digest: str
    is_given: bool


def confirm(form: forms.BaseForm, warnings: Iterable[str]) -> bool:
    """Whether the user has confirmed these warnings. If not, the form now asks them to.

    A confirmation covers only the warnings that were shown, so a new one is asked about again.
    """
    texts = list(dict.fromkeys(warnings))
    if not texts:
        return True
    digest = hashlib.sha256("\n".join(texts).encode()).hexdigest()[:16]
    is_given = form.data.get("confirmed") == digest
    form.confirmation = Confirmation(texts, digest, is_given)  # type: ignore[attr-defined]
    if not is_given:
        form.add_error(None, "Nothing has been saved yet. Check the values, then save again.")
    return is_given


def submit(form: forms.BaseForm, action: Callable[[dict[str, Any]], Any]) -> Any:
    """Run `action` on a valid form. If it raises an input error, show that and return None.

    A form may have a method `unlikely_values()`, which yields sentences for the user to
    confirm first.
    """
    if not form.is_valid() or not confirm(form, getattr(form, "unlikely_values", tuple)()):
        return None
    try:
        return action(dict(form.cleaned_data))
    except FieldsError as error:
        for name, problem in error.problems.items():
            if name in form.fields:
                form.add_error(name, problem)
            else:
                form.add_error(None, f"{pretty_name(name)}: {problem}")
    except InputError as error:
        form.add_error(None, str(error))
    return None


def form_page(
    request: HttpRequest,
    form: forms.BaseForm,
    action: Callable[[dict[str, Any]], Any],
    *,
    title: str,
    button: str = "Save",
    done: str = "Saved.",
    back: str,
    template: str = "common/form_page.html",
    **context: Any,
) -> HttpResponse:
    """Show a form; once `action` succeeds, go to the page of what it returns, or else `back`."""
    result = submit(form, action)
    if form.is_bound and not form.errors:
        messages.success(request, done)
        return redirect(result if hasattr(result, "get_absolute_url") else back)
    context |= {"form": form, "title": title, "button": button, "back": back}
    return render(request, template, context, status=400 if form.errors else 200)

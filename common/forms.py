"""One way to draw a form, and one way to hand its data to a service."""

from collections.abc import Callable, Sequence
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import DateField, Field, Model, TextField
from django.forms.renderers import TemplatesSetting
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from common.errors import FieldsError, InputError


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


def reason_field(label: str = "Reason") -> forms.CharField:
    return forms.CharField(
        label=label, max_length=1000, widget=paragraph(2), help_text="Kept in the audit trail."
    )


class ReasonForm(forms.Form):
    reason = reason_field()


class CorrectionForm(ReasonForm):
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


def initial_from(row: Model, names: Sequence[str]) -> dict[str, Any]:
    """A row's values as a form shows them: 44 and not 44.0."""
    return {name: as_typed(getattr(row, name)) for name in names}


def as_typed(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def posted(request: HttpRequest) -> Any:
    """The data to bind a form to; unlike `request.POST or None`, an empty post counts."""
    return request.POST if request.method == "POST" else None


def submit(form: forms.BaseForm, action: Callable[[dict[str, Any]], Any]) -> Any:
    """Run `action` on a valid form. A refusal goes onto the form, and None is returned."""
    if not form.is_valid():
        return None
    try:
        return action(dict(form.cleaned_data))
    except FieldsError as error:
        for name, problem in error.problems.items():
            if name in form.fields:
                form.add_error(name, problem)
            else:
                form.add_error(None, f"{name}: {problem}")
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

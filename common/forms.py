"""One way to draw a form, and one way to hand its data to a service."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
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


def paragraph(rows: int = 3) -> forms.Textarea:
    return forms.Textarea(attrs={"rows": rows})


def reason_field(label: str = "Reason") -> forms.CharField:
    return forms.CharField(
        label=label, max_length=1000, widget=paragraph(2), help_text="Kept in the audit trail."
    )


class ReasonForm(forms.Form):
    reason = reason_field()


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

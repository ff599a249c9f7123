"""One reading: where it came from, its history, and correcting it."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from common.forms import ReasonForm, form_page, posted
from studies.access import Access
from studies.base_views import study_view
from studies.counting import counted
from studies.extensions import render_panels
from studies.measures import MEASURES
from studies.models import Reading
from studies.readings import services
from studies.readings.forms import reading_correction_form, take_values
from studies.roles import Action


@study_view()
def reading(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.readings(), pk=pk)
    is_blinded = shown.session_id in access.observed_session_ids
    context = {
        "title": f"Reading {shown.step} of {shown.session.subject}",
        "reading": shown,
        "values": [
            (each, shown.values[key]) for key, each in MEASURES.items() if key in shown.values
        ],
        "counts": shown in counted(shown.session.readings.filter(step=shown.step)),
        "may_change": access.allows(Action.RECORD) and not is_blinded and not shown.is_void,
        "queries": access.queries().filter(reading=shown),
        "panels": render_panels("reading", request, access, shown),
    }
    return render(request, "studies/readings/reading.html", context)


@study_view(Action.RECORD)
def correct_reading(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.readings(), pk=pk)
    form = reading_correction_form(posted(request), shown)

    def save(data: dict[str, Any]) -> Reading:
        # The field has no fractions of a second, so an untouched time would count as a change.
        if "taken_at" not in form.changed_data:
            del data["taken_at"]
        values = take_values(data)
        return services.correct_reading(access.user, shown, values, **data)

    return form_page(
        request,
        form,
        save,
        title=f"Correct {shown}",
        lead="The old value stays in the history.",
        back=shown.get_absolute_url(),
    )


@study_view(Action.RECORD)
def void_reading(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.readings(), pk=pk)
    return form_page(
        request,
        ReasonForm(posted(request)),
        lambda data: services.void_reading(access.user, shown, **data),
        title=f"Void {shown}",
        lead="It is kept but no longer counts. An earlier attempt at this step would count again.",
        button="Void reading",
        back=shown.get_absolute_url(),
    )

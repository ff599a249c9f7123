"""One reading: where it came from, its history, and editing or voiding it."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone

from common.forms import ReasonForm, form_page, posted
from studies import times
from studies.access import Access
from studies.base_views import study_view
from studies.extensions import render_panels
from studies.measures import MEASURES
from studies.models import Reading
from studies.readings import services
from studies.readings.forms import VOID_REASONS, ReadingCorrectionForm, take_values
from studies.roles import Action
from studies.sessions.progress import progress_of
from studies.sessions.table import why_not_counted


@study_view()
def reading(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = access.without_reasons(get_object_or_404(access.readings(), pk=pk))
    is_blinded = shown.session_id in access.observed_session_ids
    slot = next((s for s in progress_of(shown.session).slots if shown in s.readings), None)
    context = {
        "title": f"Reading {shown.step} of {shown.session.subject}",
        "reading": shown,
        "values": [
            (each, shown.values[key]) for key, each in MEASURES.items() if key in shown.values
        ],
        "why_not_counted": why_not_counted(slot, shown) if slot else "Not counted",
        "may_change": access.allows(Action.RECORD) and not is_blinded and not shown.is_void,
        "queries": access.queries().filter(reading=shown),
    }
    with timezone.override(times.zone_of(shown.session.subject.site)):
        context["panels"] = render_panels("reading", request, access, shown)
        return render(request, "studies/readings/reading.html", context)


@study_view(Action.RECORD)
def correct_reading(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.readings(), pk=pk)
    visible = access.readings().filter(session=shown.session_id)
    form = ReadingCorrectionForm(posted(request), shown, visible)

    def save(data: dict[str, Any]) -> Reading:
        values = take_values(data)
        return services.correct_reading(access.user, shown, values, **data)

    return form_page(
        request,
        form,
        save,
        title=f"Edit {shown}",
        template="studies/readings/edit.html",
        lead="The earlier value is kept in the audit trail.",
        back=shown.get_absolute_url(),
    )


@study_view(Action.RECORD)
def void_reading(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.readings(), pk=pk)
    return form_page(
        request,
        ReasonForm(posted(request), reasons=VOID_REASONS),
        lambda data: services.void_reading(access.user, shown, **data),
        title=f"Void {shown}",
        lead="The reading is kept, but no longer counts. If it was a repeat, the attempt that it "
        "replaced counts again. To fix a typing error, edit the reading instead.",
        button="Void reading",
        back=shown.get_absolute_url(),
    )

"""Protocol deviations, adverse events and device deficiencies."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone

from common.forms import CorrectionForm, form_page, initial_from, model_form, posted
from common.listing import Filter, list_page
from studies.access import Access
from studies.models import Incident
from studies.roles import Action
from studies.services import oversight
from studies.views.base import study_view

_ORDER = ["kind", "occurred_on", "unit", "description", "relation", "is_serious", "outcome"]


def _form(
    request: HttpRequest, access: Access, base: type[forms.Form], initial: dict
) -> forms.Form:
    form = model_form(Incident, _ORDER, base)(posted(request), initial=initial)
    unit: Any = form.fields["unit"]
    unit.queryset = access.units()
    unit.label_from_instance = lambda each: f"{each.model}, {each}"
    return form


@study_view()
def incident_list(request: HttpRequest, access: Access) -> HttpResponse:
    listing = list_page(
        request,
        access.incidents(),
        search=["description", "outcome", "subject__code"],
        filters=[
            Filter("kind", "Kind", Incident.Kind.choices),
            Filter("is_serious", "Serious", [(True, "Yes"), (False, "No")]),
        ],
    )
    context = {"title": "Deviations and events", "listing": listing}
    return render(request, "studies/incidents.html", context)


@study_view(Action.LOG_INCIDENT)
def new_incident(request: HttpRequest, access: Access) -> HttpResponse:
    initial = {"occurred_on": timezone.localdate(), "subject": request.GET.get("subject")}
    form = _form(request, access, forms.Form, initial)
    form.fields["subject"] = forms.ModelChoiceField(access.subjects(), required=False)
    form.order_fields(["kind", "subject"])
    return form_page(
        request,
        form,
        lambda data: oversight.log_incident(access.user, access.study, **data),
        title="Log a deviation, adverse event or deficiency",
        lead="The report lists it. Name no person.",
        back=reverse("incidents", args=[access.study.pk]),
    )


@study_view()
def incident(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.incidents(), pk=pk)
    return render(request, "studies/incident.html", {"title": str(shown), "incident": shown})


@study_view(Action.LOG_INCIDENT)
def correct_incident(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.incidents(), pk=pk)

    def save(data: dict[str, Any]) -> Incident:
        reason, revision = data.pop("reason"), data.pop("revision")
        return oversight.correct_incident(access.user, shown, data, reason, revision)

    form = _form(request, access, CorrectionForm, initial_from(shown, [*_ORDER, "revision"]))
    return form_page(request, form, save, title=f"Update: {shown}", back=shown.get_absolute_url())

"""Deviations, adverse events, device deficiencies and a monitor's queries."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone

from common.forms import (
    CorrectionForm,
    ReasonForm,
    form_page,
    initial_from,
    model_form,
    posted,
)
from common.listing import Filter, list_page
from studies.access import Access
from studies.base_views import study_view
from studies.models import Incident, Query, Reading, Subject
from studies.oversight import services
from studies.oversight.forms import AnswerForm
from studies.roles import Action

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
    return render(request, "studies/oversight/incidents.html", context)


@study_view(Action.LOG_INCIDENT)
def new_incident(request: HttpRequest, access: Access) -> HttpResponse:
    initial = {"occurred_on": timezone.localdate(), "subject": request.GET.get("subject")}
    form = _form(request, access, forms.Form, initial)
    form.fields["subject"] = forms.ModelChoiceField(access.subjects(), required=False)
    form.order_fields(["kind", "subject"])
    return form_page(
        request,
        form,
        lambda data: services.log_incident(access.user, access.study, **data),
        title="Log a deviation, adverse event or deficiency",
        lead="The report lists it. Name no person.",
        back=reverse("incidents", args=[access.study.pk]),
    )


@study_view()
def incident(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.incidents(), pk=pk)
    return render(
        request, "studies/oversight/incident.html", {"title": str(shown), "incident": shown}
    )


@study_view(Action.LOG_INCIDENT)
def correct_incident(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.incidents(), pk=pk)

    def save(data: dict[str, Any]) -> Incident:
        reason, revision = data.pop("reason"), data.pop("revision")
        return services.correct_incident(access.user, shown, data, reason, revision)

    form = _form(request, access, CorrectionForm, initial_from(shown, [*_ORDER, "revision"]))
    return form_page(request, form, save, title=f"Update: {shown}", back=shown.get_absolute_url())


@study_view()
def query_list(request: HttpRequest, access: Access) -> HttpResponse:
    listing = list_page(
        request,
        access.queries(),
        search=["question", "answer", "subject__code"],
        filters=[Filter("status", "Status", Query.Status.choices)],
    )
    return render(
        request, "studies/oversight/queries.html", {"title": "Queries", "listing": listing}
    )


@study_view(Action.RAISE_QUERY)
def new_query(request: HttpRequest, access: Access, pk: int, on_reading: bool) -> HttpResponse:
    about: Reading | Subject = (
        get_object_or_404(access.readings(), pk=pk)
        if on_reading
        else get_object_or_404(access.subjects(), pk=pk)
    )
    return form_page(
        request,
        model_form(Query, ["question"])(posted(request)),
        lambda data: services.raise_query(access.user, about, **data),
        title=f"Raise a query on {about}",
        button="Raise query",
        back=about.get_absolute_url(),
    )


@study_view()
def query(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.queries(), pk=pk)
    return render(request, "studies/oversight/query.html", {"title": str(shown), "query": shown})


@study_view(Action.ANSWER_QUERY)
def answer_query(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.queries(), pk=pk)
    return form_page(
        request,
        AnswerForm(posted(request)),
        lambda data: services.answer_query(access.user, shown, **data),
        title=f"Answer the {shown}",
        lead=shown.question,
        button="Answer",
        back=shown.get_absolute_url(),
    )


@study_view(Action.RAISE_QUERY)
def close_query(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.queries(), pk=pk)
    return form_page(
        request,
        forms.Form(posted(request)),
        lambda data: services.close_query(access.user, shown),
        title=f"Close the {shown}",
        button="Close query",
        back=shown.get_absolute_url(),
    )


@study_view(Action.RAISE_QUERY)
def reopen_query(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.queries(), pk=pk)
    return form_page(
        request,
        ReasonForm(posted(request)),
        lambda data: services.reopen_query(access.user, shown, **data),
        title=f"Reopen the {shown}",
        button="Reopen",
        back=shown.get_absolute_url(),
    )

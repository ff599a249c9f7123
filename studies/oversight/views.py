"""Deviations, adverse events, device deficiencies and a monitor's queries."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.template.loader import render_to_string
from django.urls import reverse

from common.forms import ReasonForm, form_page, model_form, posted
from common.listing import Filter, list_page
from studies import times
from studies.access import Access
from studies.base_views import study_view
from studies.models import Incident, Query, Reading, Study, Subject
from studies.oversight import amendments, services
from studies.oversight.forms import (
    AcknowledgementForm,
    AnswerForm,
    amendment_form,
    new_incident_form,
)
from studies.roles import Action

_REOPENING_REASONS = (
    "The answer is incomplete",
    "The data has not been edited",
    "Closed by mistake",
)


def serious_events_panel(request: HttpRequest, access: Access, study: Study) -> str:
    """A serious event stays on an investigator's overview until one of them acknowledges it."""
    if not access.has_role_for(Action.ASSESS_EVENT):
        return ""
    serious = access.incidents().filter(is_serious=True, acknowledged_at=None)
    events = list(serious.exclude(kind=Incident.Kind.DEVIATION))
    template = "studies/oversight/serious_events.html"
    return render_to_string(template, {"events": events}, request) if events else ""


@study_view()
def incident_list(request: HttpRequest, access: Access) -> HttpResponse:
    listing = list_page(
        request,
        access.incidents(),
        search=["description", "action_taken", "outcome", "subject__code"],
        filters=[
            Filter("kind", "Kind", Incident.Kind.choices),
            Filter("is_serious", "Serious", [(True, "Yes"), (False, "No")]),
        ],
    )
    for row in listing.page:
        row.first_kind = amendments.first_kind_label(row)
    context = {"title": "Deviations and events", "listing": listing}
    return render(request, "studies/oversight/incidents.html", context)


@study_view(Action.LOG_INCIDENT)
def new_incident(request: HttpRequest, access: Access) -> HttpResponse:
    today = times.today(access.sites()[0])
    initial = {"occurred_on": today, "subject": request.GET.get("subject")}
    return form_page(
        request,
        new_incident_form(access, posted(request), initial),
        lambda data: services.log_incident(access.user, access.study, **data),
        title="Log a deviation, adverse event or device deficiency",
        lead="It will appear in the report, so do not include anyone's name.",
        back=reverse("incidents", args=[access.study.pk]),
    )


@study_view()
def incident(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.incidents(), pk=pk)
    context = {
        "title": str(shown),
        "incident": shown,
        "first_description": amendments.first_values(shown)["description"],
        "first_kind": amendments.first_kind_label(shown),
        "is_automatic": amendments.is_automatic(shown),
        "amendments": amendments.amendments_of(shown),
    }
    return render(request, "studies/oversight/incident.html", context)


@study_view(Action.LOG_INCIDENT)
def correct_incident(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.incidents(), pk=pk)

    def save(data: dict[str, Any]) -> Incident:
        reason, revision = data.pop("reason"), data.pop("revision")
        return services.correct_incident(access.user, shown, data, reason, revision)

    return form_page(
        request,
        amendment_form(access, posted(request), shown),
        save,
        title=f"Amend: {shown}",
        lead="The original stays on record, and the report shows your amendment beside it.",
        back=shown.get_absolute_url(),
    )


@study_view(Action.ASSESS_EVENT)
def acknowledge(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.incidents(), pk=pk)
    return form_page(
        request,
        AcknowledgementForm(posted(request), initial={"revision": shown.revision}),
        lambda data: services.acknowledge_event(access.user, shown, **data),
        title=f"Acknowledge: {shown}",
        lead=shown.description,
        button="Acknowledge",
        done="The event is acknowledged.",
        back=shown.get_absolute_url(),
    )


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
        title=f"Raise a query about {about}",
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
        ReasonForm(posted(request), reasons=_REOPENING_REASONS),
        lambda data: services.reopen_query(access.user, shown, **data),
        title=f"Reopen the {shown}",
        button="Reopen",
        back=shown.get_absolute_url(),
    )

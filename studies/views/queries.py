"""A monitor's questions and their answers."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from common.forms import ReasonForm, form_page, model_form, paragraph, posted
from common.listing import Filter, list_page
from studies.access import Access
from studies.models import Query, Reading, Subject
from studies.roles import Action
from studies.services import oversight
from studies.views.base import study_view


class AnswerForm(forms.Form):
    answer = forms.CharField(
        max_length=2000, widget=paragraph(), help_text="If the value is wrong, correct it as well."
    )


@study_view()
def query_list(request: HttpRequest, access: Access) -> HttpResponse:
    listing = list_page(
        request,
        access.queries(),
        search=["question", "answer", "subject__code"],
        filters=[Filter("status", "Status", Query.Status.choices)],
    )
    return render(request, "studies/queries.html", {"title": "Queries", "listing": listing})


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
        lambda data: oversight.raise_query(access.user, about, **data),
        title=f"Raise a query on {about}",
        button="Raise query",
        back=about.get_absolute_url(),
    )


@study_view()
def query(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.queries(), pk=pk)
    return render(request, "studies/query.html", {"title": str(shown), "query": shown})


@study_view(Action.ANSWER_QUERY)
def answer_query(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(access.queries(), pk=pk)
    return form_page(
        request,
        AnswerForm(posted(request)),
        lambda data: oversight.answer_query(access.user, shown, **data),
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
        lambda data: oversight.close_query(access.user, shown),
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
        lambda data: oversight.reopen_query(access.user, shown, **data),
        title=f"Reopen the {shown}",
        button="Reopen",
        back=shown.get_absolute_url(),
    )

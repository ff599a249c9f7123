"""Listing, opening and closing sessions."""

from typing import Any

from django import forms as django_forms
from django.db.models import BooleanField, ExpressionWrapper, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from common.forms import ReasonForm, form_page, posted
from common.listing import Filter, list_page
from studies.access import Access
from studies.forms import sessions as forms
from studies.progress import progress_of
from studies.roles import Action
from studies.services import sessions
from studies.views.base import study_view


@study_view()
def session_list(request: HttpRequest, access: Access) -> HttpResponse:
    running = ExpressionWrapper(Q(closed_at=None), BooleanField())
    listing = list_page(
        request,
        access.sessions().select_related("opened_by").annotate(running=running),
        search=["subject__code"],
        filters=[
            Filter("running", "State", [(True, "Open"), (False, "Closed")]),
            Filter("subject__site", "Site", access.sites().values_list("pk", "name")),
        ],
    )
    return render(request, "studies/sessions.html", {"title": "Sessions", "listing": listing})


@study_view(Action.RECORD)
def new_session(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    subject = get_object_or_404(access.subjects(), pk=pk)
    definition = access.study.current_protocol().definition
    leads = {
        "You supervise. Named observers enter their readings from their own sign-ins, "
        "blind to each other and to the device.": definition.two_observers,
        "The operators change devices from one subject to the next.": definition.swap_operators,
        "This subject has had a session. In sequence and for PWV only one counts: the one with the "
        "most pairs, and of equals the last.": subject.sessions.exists(),
    }
    return form_page(
        request,
        forms.opening_form(posted(request), access.user, subject, definition),
        lambda data: sessions.open_session(access.user, subject, **data),
        title=f"Open a session for {subject}",
        lead=" ".join(text for text, applies in leads.items() if applies),
        button="Open session",
        done="The session is open.",
        back=subject.get_absolute_url(),
    )


@study_view(Action.RECORD)
def correct_session(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    session = get_object_or_404(access.sessions(), pk=pk)

    def save(data: dict[str, Any]) -> None:
        reason, revision = data.pop("reason"), data.pop("revision")
        sessions.correct_session(access.user, session, data, reason, revision)

    return form_page(
        request,
        forms.session_correction_form(posted(request), session),
        save,
        title=f"Correct {session}",
        back=session.get_absolute_url(),
        template="studies/correction.html",
        row=session,
    )


@study_view(Action.RECORD)
def close_session(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    session = get_object_or_404(access.sessions(), pk=pk)
    undone = progress_of(session).outstanding_names
    return form_page(
        request,
        (forms.ClosingForm if undone else django_forms.Form)(posted(request)),
        lambda data: sessions.close_session(access.user, session, **data),
        title=f"Close {session}",
        lead=f"Not done yet: {undone}." if undone else "Every step is done.",
        button="Close session",
        done="The session is closed.",
        back=session.get_absolute_url(),
    )


@study_view(Action.RECORD)
def reopen_session(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    session = get_object_or_404(access.sessions(), pk=pk)
    return form_page(
        request,
        ReasonForm(posted(request)),
        lambda data: sessions.reopen_session(access.user, session, **data),
        title=f"Reopen {session}",
        button="Reopen",
        done="The session is open again.",
        back=session.get_absolute_url(),
    )

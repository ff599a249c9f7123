"""Listing, opening and closing sessions, and guiding one step by step."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django import forms as django_forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import BooleanField, ExpressionWrapper, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import NoReverseMatch, reverse
from django.utils import timezone
from django_htmx.http import HttpResponseClientRedirect

from common.forms import ReasonForm, form_page, posted, submit
from common.listing import Filter, list_page
from studies.access import Access
from studies.base_views import study_view
from studies.counting import OBSERVERS
from studies.extensions import render_panels
from studies.models import Session
from studies.readings import services as reading_services
from studies.readings.forms import entry_form, take_values
from studies.roles import Action
from studies.sessions import forms, services
from studies.sessions.progress import SessionProgress, Slot, progress_of
from studies.sessions.services import operator_warnings
from studies.subjects.services import entry_refusal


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
    return render(
        request, "studies/sessions/sessions.html", {"title": "Sessions", "listing": listing}
    )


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
        lambda data: services.open_session(access.user, subject, **data),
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
        services.correct_session(access.user, session, data, reason, revision)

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
        lambda data: services.close_session(access.user, session, **data),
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
        lambda data: services.reopen_session(access.user, session, **data),
        title=f"Reopen {session}",
        button="Reopen",
        done="The session is open again.",
        back=session.get_absolute_url(),
    )


@dataclass(frozen=True)
class Guide:
    """One user's view of a session."""

    access: Access
    session: Session
    progress: SessionProgress
    chosen: Slot | None
    wants_paper: bool = False
    """The supervisor keys in this step for observers who cannot sign in."""

    @property
    def slot(self) -> Slot | None:
        return self.chosen or self.progress.next_slot

    @property
    def letter(self) -> str:
        """The user's letter while they are a blinded observer."""
        return self.session.observer_letter(self.access.user) if self.session.is_open else ""

    @cached_property
    def refusal(self) -> str | None:
        return entry_refusal(self.session.subject) if self.session.is_open else None

    @property
    def takes_entries(self) -> bool:
        return self.session.is_open and not self.refusal and self.access.may["record"]

    def may_enter(self, slot: Slot | None) -> bool:
        if slot is None or not self.takes_entries:
            return False
        if slot is self.slot and self.keys_in_both:
            return True
        if slot.needs_observers and self.session.has_observers:
            return self.letter in slot.awaited_observers
        return not self.letter

    @property
    def keys_in_both(self) -> bool:
        on_paper = not self.session.has_observers or (self.wants_paper and not self.letter)
        return bool(self.slot and self.slot.needs_observers and on_paper)

    @property
    def rest_left_s(self) -> int | None:
        ends_at = self.progress.rest_ends_at(self.slot) if self.slot else None
        if ends_at is None:
            return None
        return max(0, math.ceil((ends_at - timezone.now()).total_seconds()))

    @property
    def key(self) -> str:
        """Changes when the user has something else to do, and not while they merely type."""
        slot = self.slot
        task = f"{slot.step.name}-{slot.device.pk}-{slot.next_attempt}" if slot else "end"
        return f"{task}-{self.may_enter(slot):d}-{self.session.is_open:d}"

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "slot": slot,
                "may_enter": self.may_enter(slot),
                "readings": [
                    (reading, reading in slot.current)
                    for reading in slot.readings
                    if not self.letter or reading.entered_by == self.access.user
                ],
            }
            for slot in self.progress.slots
            if slot in self.progress.planned
        ]


def _guide(request: HttpRequest, access: Access, pk: int) -> Guide:
    session = get_object_or_404(access.sessions().select_related("protocol"), pk=pk)
    progress = progress_of(session)
    wanted = (request.GET.get("step"), request.GET.get("device"))
    chosen = next((s for s in progress.slots if (s.step.name, str(s.device.pk)) == wanted), None)
    return Guide(access, session, progress, chosen, wants_paper="paper" in request.GET)


def _status(request: HttpRequest, guide: Guide) -> dict[str, Any]:
    return {
        "guide": guide,
        "session": guide.session,
        "warnings": [] if guide.letter else guide.progress.safety_warnings(),
        "status_panels": render_panels("session-status", request, guide.access, guide.session),
    }


@study_view()
def session(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    guide = _guide(request, access, pk)
    is_post = request.method == "POST"
    if is_post:
        access.require(Action.RECORD)
        if guide.chosen is None:
            raise PermissionDenied("The form names no step of this session.")
    form = None
    if guide.slot and (is_post or guide.may_enter(guide.slot)):
        form = entry_form(posted(request), guide.session, guide.slot, guide.keys_in_both)
        if submit(form, lambda data: _save(guide, data)):
            messages.success(request, f"{guide.slot.step.name} is saved.")
            return redirect(guide.session)
    context = _status(request, guide) | {
        "title": str(guide.session),
        "form": form,
        "operator_warnings": operator_warnings(guide.session),
        "upload_url": _upload_url(guide),
        "panels": render_panels("session", request, access, guide.session),
    }
    return render(request, "studies/sessions/session.html", context, status=400 if is_post else 200)


@study_view()
def session_status(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    """Polled by the page, so that each person sees when the others have saved."""
    guide = _guide(request, access, pk)
    if request.GET.get("key", guide.key) != guide.key:
        return HttpResponseClientRedirect(guide.session.get_absolute_url())
    return render(request, "studies/sessions/session_status.html", _status(request, guide))


def _save(guide: Guide, data: dict[str, Any]) -> Any:
    assert guide.slot
    where = (guide.access.user, guide.session, guide.slot.step.name)
    if guide.keys_in_both:
        first, second = (take_values(data, f"{letter}_") for letter in OBSERVERS)
        return reading_services.enter_from_paper(*where, first, second, **data)
    values = take_values(data)
    return reading_services.enter_reading(*where, values, device=guide.slot.device, **data)


def _upload_url(guide: Guide) -> str | None:
    try:
        return reverse("recording-upload", args=[guide.access.study.pk, guide.session.pk])
    except NoReverseMatch:
        return None

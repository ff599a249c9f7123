"""Listing, opening and closing sessions, and guiding one step by step."""

from typing import Any

from django import forms as django_forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import BooleanField, ExpressionWrapper, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django_htmx.http import HttpResponseClientRedirect

from common.forms import ReasonForm, form_page, posted, submit
from common.listing import Filter, list_page
from studies import times
from studies.access import Access
from studies.base_views import study_view
from studies.changes import changing
from studies.counting import OBSERVERS
from studies.extensions import render_panels
from studies.form_extensions import ExtraFields, session_fields
from studies.models import Reading, Session
from studies.readings import services as reading_services
from studies.readings.forms import EntryForm, NoReadingForm, confirmation_note, take_values
from studies.roles import Action
from studies.sessions import forms, services
from studies.sessions.guide import Guide, visible_progress
from studies.sessions.progress import step_names
from studies.sessions.table import SessionTable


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
        "You are the supervisor. Each named observer enters readings on their own screen, and "
        "sees neither the other observer's values nor the device's.": definition.two_observers,
        "The operators change devices from one subject to the next.": definition.swap_operators,
        forms.SECOND_SESSION: subject.sessions.exists(),
    }
    extra = ExtraFields(session_fields, access)
    form = forms.opening_form(posted(request), access.user, subject, definition)
    form.fields.update(extra.fields)

    def save(data: dict[str, Any]) -> Session:
        details = {name: value for name, value in data.items() if name not in extra.fields}
        with changing(access.user, subject, Action.RECORD):
            opened = services.open_session(access.user, subject, **details)
            extra.save(opened, data)
            return opened

    return form_page(
        request,
        form,
        save,
        template="studies/case_report_forms/answers_form.html",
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

    with timezone.override(times.zone_of(session.subject.site)):
        return form_page(
            request,
            forms.session_correction_form(posted(request), session),
            save,
            title=f"Edit {session}",
            back=session.get_absolute_url(),
            template="studies/correction.html",
            row=session,
        )


@study_view(Action.RECORD)
def close_session(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    session = get_object_or_404(access.sessions(), pk=pk)
    progress = visible_progress(access, session)
    undone = step_names(progress.unexplained or progress.outstanding)
    return form_page(
        request,
        (forms.ClosingForm if undone else django_forms.Form)(posted(request)),
        lambda data: services.close_session(access.user, session, **data),
        title=f"Close {session}",
        lead=f"These steps have not been done: {undone}." if undone else "No step remains.",
        button="Close session",
        done="The session is closed.",
        back=session.get_absolute_url(),
    )


@study_view(Action.RECORD)
def reopen_session(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    session = get_object_or_404(access.sessions(), pk=pk)
    return form_page(
        request,
        ReasonForm(posted(request), reasons=forms.REOPENING_REASONS),
        lambda data: services.reopen_session(access.user, session, **data),
        title=f"Reopen {session}",
        lead="The observers may have seen every value by now, so reopening is logged as a "
        "protocol deviation." * session.has_observers,
        button="Reopen",
        done="The session is open again.",
        back=session.get_absolute_url(),
    )


@study_view()
def session(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    guide = _guide(request, access, pk)
    is_post = request.method == "POST"
    if is_post:
        access.require(Action.RECORD)
        if guide.chosen is None:
            raise PermissionDenied("The form names no step of this session.")
    is_failure = is_post and "no_reading" in request.GET
    form = no_reading_form = None
    if guide.slot and ((is_post and not is_failure) or guide.may_enter(guide.slot)):
        form = EntryForm(
            None if is_failure else posted(request),
            guide.session,
            guide.slot,
            guide.enters_both,
            access.readings().select_related(None).filter(session=guide.session),
            guide.progress,
        )
        if submit(form, lambda data: _save_values(guide, data, confirmation_note(form))):
            messages.success(request, f"{guide.slot.step.name} is saved.")
            return redirect(guide.session)
    if guide.slot and (is_failure or guide.may_record_no_reading):
        no_reading_form = NoReadingForm(request.POST if is_failure else None, guide.slot)
        if submit(no_reading_form, lambda data: _save_failure(guide, data)):
            messages.success(request, f"{guide.slot.step.name} is saved as “No reading”.")
            return redirect(guide.session)
    with timezone.override(times.zone_of(guide.session.subject.site)):
        context = _status(request, guide) | {
            "title": str(guide.session),
            "form": form,
            "no_reading_form": no_reading_form,
            "has_errors": is_post,
            "operator_warnings": services.operator_warnings(guide.session),
            "panels": render_panels("session", request, access, guide.session),
        }
        status = 400 if is_post else 200
        return render(request, "studies/sessions/session.html", context, status=status)


@study_view()
def session_status(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    """Polled by the page, so that each person sees when the others have saved."""
    guide = _guide(request, access, pk)
    if request.GET.get("key", guide.key) != guide.key:
        return HttpResponseClientRedirect(guide.session.get_absolute_url())
    with timezone.override(times.zone_of(guide.session.subject.site)):
        return render(request, "studies/sessions/session_status.html", _status(request, guide))


def _guide(request: HttpRequest, access: Access, pk: int) -> Guide:
    session = get_object_or_404(access.sessions().select_related("protocol"), pk=pk)
    progress = visible_progress(access, session)
    wanted = (request.GET.get("step"), request.GET.get("device"))
    chosen = next((s for s in progress.slots if (s.step.name, str(s.device.pk)) == wanted), None)
    return Guide(access, session, progress, chosen, wants_paper="paper" in request.GET)


def _status(request: HttpRequest, guide: Guide) -> dict[str, Any]:
    context = {"guide": guide, "session": guide.session, "table": SessionTable(guide)}
    if guide.letter:
        # Warnings and pair counts depend on values that a blinded observer may not see.
        return context
    return context | {
        "warnings": guide.progress.safety_warnings(),
        "status_panels": render_panels("session-status", request, guide.access, guide.session),
    }


def _save_values(guide: Guide, data: dict[str, Any], note: str) -> Reading | list[Reading]:
    assert guide.slot
    where = (guide.access.user, guide.session, guide.slot.step.name)
    if guide.enters_both:
        first, second = (take_values(data, f"{letter}_") for letter in OBSERVERS)
        return reading_services.enter_from_paper(*where, first, second, note=note, **data)
    values, device = take_values(data), guide.slot.device
    return reading_services.enter_reading(*where, values, device=device, note=note, **data)


def _save_failure(guide: Guide, data: dict[str, Any]) -> Reading:
    assert guide.slot
    where = (guide.access.user, guide.session, guide.slot.step.name)
    return reading_services.enter_reading(*where, {}, device=guide.slot.device, **data)

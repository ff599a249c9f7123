"""The printed worksheet, and the grid for transcribing it."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from common.errors import ConflictError
from common.forms import form_page, posted
from studies import times
from studies.access import Access
from studies.base_views import study_view
from studies.changes import changing
from studies.counting import OBSERVER_LIMIT_MMHG, OBSERVERS
from studies.form_extensions import ExtraFields, session_fields
from studies.models import Session, Subject
from studies.paper import services
from studies.paper.forms import GridForm, VisitDateForm
from studies.paper.rows import columns_of
from studies.protocols.definition import TEST
from studies.readings.forms import DEVICE_FAILURES, OBSERVER_FAILURES
from studies.roles import Action
from studies.sessions.forms import SECOND_SESSION
from studies.sessions.progress import SessionProgress, progress_from, progress_of
from studies.sessions.services import close_session, refuse_observer
from studies.subjects.services import entry_refusal


@study_view()
def subject_worksheet(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    return _worksheet(request, access, _next_session(get_object_or_404(access.subjects(), pk=pk)))


@study_view()
def session_worksheet(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    return _worksheet(request, access, get_object_or_404(access.sessions(), pk=pk))


@study_view(Action.RECORD)
def transcribe_visit(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    subject = get_object_or_404(access.subjects(), pk=pk)
    open_session = subject.sessions.filter(closed_at=None).first()
    if open_session and request.method != "POST":
        return redirect("session-transcribe", access.study.pk, open_session.pk)
    session = _next_session(subject)
    return _grid(request, access, session, _blank_progress(access, session))


@study_view(Action.RECORD)
def transcribe_session(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    session = get_object_or_404(access.sessions(), pk=pk)
    refuse_observer(access.user, session, "transcribe a worksheet")
    if not session.is_open and request.method != "POST":
        messages.warning(request, "The session is closed. Reopen it to add readings.")
        return redirect(session)
    return _grid(request, access, session, progress_of(session))


@study_view(Action.RECORD)
def correct_visit_date(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    session = get_object_or_404(access.sessions(), pk=pk)
    return form_page(
        request,
        VisitDateForm(posted(request), initial={"visit_date": session.visit_date}),
        lambda data: services.correct_visit_date(access.user, session, **data),
        title=f"Edit the visit date of {session}",
        lead="The transcribed readings move to the new date and keep their times of day.",
        back=session.get_absolute_url(),
    )


def _next_session(subject: Subject) -> Session:
    """The session that would be opened now. It is not saved."""
    return Session(
        subject=subject,
        number=subject.sessions.count() + 1,
        protocol=subject.study.current_protocol(),
        opened_at=timezone.now(),
    )


def _blank_progress(access: Access, session: Session) -> SessionProgress:
    return progress_from(session, [], list(access.devices()))


def _worksheet(request: HttpRequest, access: Access, session: Session) -> HttpResponse:
    """A worksheet is blank, so a blinded observer may print it too."""
    definition, progress = session.protocol.definition, _blank_progress(access, session)
    devices = list(dict.fromkeys(slot.device for slot in progress.slots))
    extra = ExtraFields(session_fields, access)
    context = {
        "title": f"Worksheet for {session}",
        "session": session,
        "definition": definition,
        "zone": times.zone_of(session.subject.site),
        "slots": progress.slots,
        "columns": columns_of(definition),
        "devices": devices,
        "cuffs": [c for each in devices if each.role == TEST for c in each.model.cuffs.all()],
        "observers": OBSERVERS if definition.two_observers else (),
        "observer_limit": OBSERVER_LIMIT_MMHG,
        "extra_fields": [
            (field, [label for value, label in getattr(field, "choices", ()) if value != ""])
            for field in extra.fields.values()
            if not field.widget.is_hidden
        ],
    }
    return render(request, "studies/paper/worksheet.html", context)


def _revision(session: Session) -> int:
    """Changes when someone else opens the session or adds a reading to it."""
    return session.readings.count() if session.pk else session.subject.sessions.count()


def _grid(
    request: HttpRequest, access: Access, session: Session, progress: SessionProgress
) -> HttpResponse:
    user, subject = access.user, session.subject
    extra = ExtraFields(session_fields, access, session if session.pk else None)
    form = GridForm(posted(request), session, progress, extra)
    form.initial["revision"] = _revision(session)

    def save(data: dict[str, Any]) -> Session:
        day, attempts = data["visit_date"], form.confirmed_attempts()
        with changing(user, subject, Action.RECORD):
            if data["revision"] != _revision(session):
                raise ConflictError(
                    f"Data was entered for {subject} in the meantime, so nothing was saved. "
                    "Look at the subject's sessions before you transcribe this worksheet again."
                )
            if session.pk:
                saved = services.transcribe_session(user, session, day, attempts)
            else:
                details = form.session_details()
                saved = services.transcribe_visit(user, subject, day, attempts, **details)
            extra.save(saved, data)
            return close_session(user, saved, data["reason"]) if data["close"] else saved

    return form_page(
        request,
        form,
        save,
        title=f"Transcribe {session}",
        lead=SECOND_SESSION * (session.number > 1),
        button="Save the session",
        done="The worksheet has been transcribed.",
        back=(session if session.pk else subject).get_absolute_url(),
        template="studies/paper/grid.html",
        session=session,
        refusal=entry_refusal(subject),
        causes=dict.fromkeys((*DEVICE_FAILURES, *OBSERVER_FAILURES)),
        observer_limit=OBSERVER_LIMIT_MMHG,
    )

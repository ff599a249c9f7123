"""What recordings add to the pages of a session, a reading and the protocol."""

from django.http import HttpRequest
from django.template.loader import render_to_string

from processing.analyses import display
from processing.analyses.settings import protocol_settings, usual_methods
from processing.models import Recording
from processing.recordings.services import visible_analyses, visible_recordings
from studies.access import Access
from studies.models import Protocol, Reading, Session, Study
from studies.subjects.services import entry_refusal


def session_panel(request: HttpRequest, access: Access, session: Session) -> str:
    if session.pk in access.observed_session_ids:
        return ""
    recordings: list[Recording] = []
    if session.recordings.exists():  # far quicker than the next query
        recordings += visible_recordings(access).filter(session=session).order_by("pk")
    may_upload = access.may["record"] and not entry_refusal(session.subject)
    if not (recordings or may_upload):
        return ""
    context = {
        "session": session,
        "recordings": recordings,
        "may_upload": may_upload,
        "is_busy": any(each.is_pending for each in recordings),
    }
    return render_to_string("processing/recordings/session_panel.html", context, request)


def reading_panel(request: HttpRequest, access: Access, reading: Reading) -> str:
    analysis = visible_analyses(access).defer("result").filter(reading=reading).first()
    if analysis is None:
        return ""
    context = {"analysis": analysis, "method_title": display.method_title(analysis.method)}
    return render_to_string("processing/recordings/reading_panel.html", context, request)


def protocol_panel(request: HttpRequest, access: Access, protocol: Protocol) -> str:
    rows = []
    for device in access.devices():
        settings = protocol_settings(protocol.definition, device)
        names = [settings.method] if settings.method else usual_methods(protocol.definition, device)
        details = display.described_parameters(settings.method, settings.parameters)
        details += [
            (
                display.words(role),
                ", ".join(map(str, chosen)) if isinstance(chosen, list) else chosen,
            )
            for role, chosen in settings.roles.items()
        ]
        details += [("Sampling rate (Hz)", settings.rate_hz)] * bool(settings.rate_hz)
        methods = ", or else ".join(map(display.method_title, names))
        rows.append({"device": device, "methods": methods, "details": details})
    return (
        render_to_string("processing/analyses/protocol_panel.html", {"rows": rows}, request)
        if rows
        else ""
    )


def study_panel(request: HttpRequest, access: Access, study: Study) -> str:
    stuck = visible_recordings(access).filter(state__in=Recording.STUCK)
    if not (count := stuck.count()):
        return ""
    context = {"count": count, "recordings": stuck[:5]}
    return render_to_string("processing/recordings/study_panel.html", context, request)

"""What live capture adds to a study's pages and rules."""

from collections.abc import Iterator

from django.http import HttpRequest
from django.template.loader import render_to_string

from processing.models import Capture
from studies import extensions
from studies.access import Access
from studies.models import Session, Study


def session_panel(request: HttpRequest, access: Access, session: Session) -> str:
    """The captures that have not become a recording."""
    if not (unsettled := session.captures.exclude(state=Capture.State.STORED)).exists():
        return ""
    captures = access.unblinded(unsettled, "session")
    context = {"captures": captures.select_related("session__subject", "device__model")}
    return render_to_string("processing/live/panel.html", context, request).strip()


def unsettled_captures(study: Study) -> Iterator[str]:
    states = (Capture.State.OPEN, Capture.State.HELD)
    for capture in Capture.objects.filter(session__subject__study=study, state__in=states):
        yield f"{capture} is {capture.get_state_display().lower()}; use it or leave it out."


def register() -> None:
    extensions.panels["session"].append(session_panel)
    extensions.lock_blockers.append(unsettled_captures)

"""What continuous sessions add to the pages of sessions and protocols."""

from typing import Any

from django.http import HttpRequest
from django.template.loader import render_to_string

from common.storage import LostFileError
from processing.continuous.comparisons import comparison_of, visible_series
from processing.continuous.jobs import ALIGN_JOB
from processing.models import Job, Series
from processing.series.alignment import METHODS
from processing.series.epochs import STAMPS
from processing.series.sessions import plan_of
from studies.access import Access
from studies.models import Protocol, Session
from studies.oversight.consent import withheld_subjects
from studies.protocols.continuous import is_continuous
from studies.protocols.definition import REFERENCE, TEST


def is_withheld(session: Session) -> bool:
    return withheld_subjects().filter(pk=session.subject_id).exists()


def session_panel(request: HttpRequest, access: Access, session: Session) -> str:
    has_any = Series.objects.filter(session=session).exists()  # far quicker than the next query
    every = list(visible_series(access).filter(session=session)) if has_any else []
    if not every and not is_continuous(access.definition):
        return ""
    devices = sorted(access.devices().filter(role__in=(REFERENCE, TEST)), key=lambda d: d.role)
    withheld, rows = is_withheld(session), []
    for device in devices:
        own = [each for each in every if each.device == device]
        standing = [each for each in own if not each.void_reason]
        # An unreadable file does not hide an earlier series that still counts.
        shown = max(standing, key=lambda each: (each.is_usable, each.pk), default=None)
        pairing = _pairing(shown) if shown and not withheld else {}
        earlier = [each for each in own if each != shown]
        rows.append({"device": device, "series": shown, "earlier": earlier, **pairing})
    aligning = access.study.jobs.filter(kind=ALIGN_JOB, state__in=Job.PENDING)
    is_aligning = any(job.arguments["series"] in {each.pk for each in every} for job in aligning)
    is_reading = any(e.state == Series.State.PENDING and not e.void_reason for e in every)
    context = {
        "session": session,
        "rows": rows,
        "is_busy": is_aligning or is_reading,
        "is_withheld": withheld,
        "is_complete": all(row["series"] and row["series"].is_usable for row in rows),
    }
    return render_to_string("processing/continuous/session_panel.html", context, request)


def _pairing(series: Series) -> dict[str, Any]:
    try:
        found = comparison_of(series)
    except LostFileError as error:
        return {"problem": str(error)}
    if found is None:
        return {}
    paired = found.paired
    count = int(paired.epochs.paired(paired.measures[0]).sum()) if paired else 0
    return {"comparison": found, "problem": found.problem, "epochs": count}


def protocol_panel(request: HttpRequest, access: Access, protocol: Protocol) -> str:
    definition = protocol.definition
    if not is_continuous(definition) and (definition.two_observers or not access.may["set_up"]):
        return ""
    plan = plan_of(definition)
    context = {
        "plan": plan if is_continuous(definition) else None,
        "alignment": METHODS[plan.alignment],
        "stamp": STAMPS.get(plan.stamp, ""),
    }
    return render_to_string("processing/continuous/protocol_panel.html", context, request)

from typing import Any

from django.http import HttpRequest
from django.template.loader import render_to_string

from processing.models import Series
from studies.access import Access
from studies.extensions import panels


def register() -> None:
    panels["pair"].append(_pair_panel)


def _pair_panel(request: HttpRequest, access: Access, shown: tuple[Any, Any]) -> str:
    """Leads from a pair of epochs to its stretch of both waveforms."""
    device, pair = shown
    if pair.reading_ids or pair.time_s is None or not pair.session.isdecimal():
        return ""
    rows = access.unblinded(Series.objects.filter(device=device.id, void_reason=""), "session")
    rows = rows.filter(session__subject__code=pair.subject, session__number=pair.session)
    if (series := rows.filter(state=Series.State.READY).last()) is None:
        return ""
    context = {"series": series, "pair": pair, "time": repr(pair.time_s)}
    return render_to_string("validation/continuous/pair_panel.html", context, request)

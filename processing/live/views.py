"""Starting a capture, the live page, and what that page polls."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from common.errors import InputError
from common.forms import ReasonForm, form_page, posted, submit
from devices.capture.sawtooth import LinkTest, check_link
from devices.profiles.services import find_profile
from processing.dsp.pwv_live import UPDATE_EVERY_S
from processing.live import closing, local
from processing.live.figures import warm_up
from processing.live.forms import StartForm
from processing.live.monitor import monitor_for
from processing.live.services import request_stop, visible_captures
from processing.live.window import SHOWN_S
from processing.models import Capture
from studies.access import Access
from studies.base_views import study_view
from studies.roles import Action
from studies.sessions.services import refuse_observer


def _capture(access: Access, pk: int) -> Capture:
    return get_object_or_404(visible_captures(access), pk=pk)


def _json(make: Callable[[], dict[str, Any]]) -> HttpResponse:
    try:
        return JsonResponse(
            make(), json_dumps_params={"allow_nan": False, "separators": (",", ":")}
        )
    except InputError as error:
        return JsonResponse({"detail": str(error)}, status=400)


@study_view()
def page(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    capture = _capture(access, pk)
    context = {
        "title": f"Live capture of {capture.step}",
        "capture": capture,
        "shown_s": SHOWN_S,
        "figures_every_s": UPDATE_EVERY_S,
    }
    return render(request, "processing/live/page.html", context)


@study_view()
def traces(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    capture, given = _capture(access, pk), request.GET.get("from", "")
    from_bin = int(given[:12]) if given.isdecimal() else 0
    return _json(lambda: monitor_for(capture.key).traces(capture, from_bin))


@study_view()
def figures(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    capture = _capture(access, pk)
    return _json(lambda: asdict(monitor_for(capture.key).figures(capture)))


@study_view()
def outcome(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    capture = _capture(access, pk)
    local.resume_if_interrupted(capture)
    return render(request, "processing/live/outcome.html", {"capture": capture})


@require_POST
@study_view(Action.RECORD)
def stop(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    capture = request_stop(access.user, _capture(access, pk))
    return HttpResponse(status=204) if "HX-Request" in request.headers else redirect(capture)


@study_view(Action.RECORD)
def keep(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    capture = _capture(access, pk)
    lead = (
        f"{capture.problem} Once used, it counts in place of the reading that is there."
        if capture.is_held
        else "What has arrived so far becomes a recording. If the rest arrives later, "
        "the complete capture replaces it."
    )
    return _decide(request, access, capture, closing.keep_what_arrived, "Use the capture", lead)


@study_view(Action.RECORD)
def drop(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    lead = "The capture will not become a recording or a reading. The data that arrived is kept."
    return _decide(
        request, access, _capture(access, pk), closing.drop_capture, "Leave the capture out", lead
    )


_INTERRUPTION_REASONS = ("The connection was lost", "The battery ran out", "Started by mistake")


def _decide(
    request: HttpRequest,
    access: Access,
    capture: Capture,
    service: Callable[..., Capture],
    title: str,
    lead: str,
) -> HttpResponse:
    return form_page(
        request,
        ReasonForm(posted(request), reasons=_INTERRUPTION_REASONS),
        lambda values: service(access.user, capture, values["reason"]),
        title=title,
        button=title,
        done="Your decision is recorded.",
        back=capture.get_absolute_url(),
        lead=lead,
    )


_LINK_TEST_S = 3.0


@study_view(Action.RECORD)
def start(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    session = get_object_or_404(access.sessions(), pk=pk)
    refuse_observer(access.user, session, "capture a recording")
    warm_up()
    form = StartForm(request, access, session)

    def act(values: dict[str, Any]) -> Capture | LinkTest:
        profile, port, slot = find_profile(values["profile"]), values["port"], values["slot"]
        if "test" in request.POST:
            return check_link(local.connector(port, profile), profile, _LINK_TEST_S, _LINK_TEST_S)
        return local.start_capture(
            access.user,
            session,
            port,
            profile,
            step=form.slots[slot].step.name,
            device=form.slots[slot].device,
            unit=values.get("unit"),
            repeat_reason=values.get("reason", ""),
        )

    result = submit(form, act)
    if isinstance(result, Capture):
        return redirect(result)
    context = {
        "title": "Capture live",
        "session": session,
        "form": form,
        "link_test": result,
        "server": request.build_absolute_uri("/").rstrip("/"),
        "latest": visible_captures(access).filter(session=session).first(),
    }
    return render(
        request, "processing/live/start.html", context, status=400 if form.errors else 200
    )


@study_view()
def arrivals(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    """Polled by the start page, which follows a capture that a terminal has just begun."""
    captures = visible_captures(access).filter(session=get_object_or_404(access.sessions(), pk=pk))
    latest = captures.first()
    if latest is None or str(latest.pk) == request.GET.get("after"):
        return HttpResponse(status=204)
    return HttpResponse(status=204, headers={"HX-Redirect": latest.get_absolute_url()})

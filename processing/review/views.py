"""The review page, and the data that its script fetches."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from common.errors import InputError
from common.forms import posted, submit
from processing.dsp.registry import METHODS
from processing.jobs import OutageError
from processing.models import Analysis, Recording
from processing.recordings.services import visible_recordings
from processing.review import traces
from processing.review.cache import traces_of
from processing.review.forms import ReviewForm, ViewForm
from processing.review.services import correct_analysis
from processing.review.viewer_data import shown_values, viewer_data
from studies.access import Access
from studies.base_views import View, study_view
from studies.roles import Action


def _find(request: HttpRequest, access: Access, pk: int) -> tuple[Recording, Analysis | None]:
    recording = get_object_or_404(visible_recordings(access), pk=pk)
    analyses = {str(each.number): each for each in recording.analyses.defer("result")}
    number = request.GET.get("analysis") or next(reversed(analyses), None)
    if number and number not in analyses:
        raise Http404("No such analysis.")
    return recording, analyses[number] if number else None


@study_view()
def review(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    recording, analysis = _find(request, access, pk)
    if request.method == "POST":
        access.require(Action.RECORD)
    elif "HX-Request" in request.headers:
        ended = {} if recording.is_pending else {"HX-Refresh": "true"}
        return HttpResponse(status=204, headers=ended)
    form = _form(request, access, recording, analysis)
    if form and analysis and submit(form, lambda data: _correct(access, analysis, form)):
        messages.success(request, "A new analysis was requested. The old one is kept.")
        return redirect("recording-review", access.study.pk, pk)

    is_reference = recording.device.role == "reference"
    history = recording.analyses.select_related("requested_by").defer("result").reverse()
    context = {
        "title": f"Review {recording.session}, {recording.step}",
        "recording": recording,
        "analysis": analysis,
        "form": form,
        "is_reference": is_reference,
        "values": shown_values(analysis, is_reference=is_reference) if analysis else [],
        "history": [(each, shown_values(each, is_reference=is_reference)) for each in history],
    }
    try:
        context["scene"] = viewer_data(traces_of(recording, analysis), analysis)
    except (InputError, OutageError) as error:
        context["unreadable"] = str(error)
    status = 400 if form and form.errors else 200
    return render(request, "processing/review/page.html", context, status=status)


def _form(
    request: HttpRequest, access: Access, recording: Recording, analysis: Analysis | None
) -> ReviewForm | None:
    if analysis is None or analysis.method not in METHODS or not access.allows(Action.RECORD):
        return None
    if request.method != "POST" and (recording.is_void or recording.is_pending):
        return None
    start = {name: getattr(analysis, name) for name in ("excluded", "moved_marks", "parameters")}
    # Corrections that the worker refused come back, so that they can be fixed.
    refused = recording.state in (Recording.State.NEEDS_SETTINGS, Recording.State.FAILED)
    same_method = recording.settings.get("method") == analysis.method
    if refused and same_method and "analysis" not in request.GET:
        start = recording.settings
    return ReviewForm(posted(request), METHODS[analysis.method], start, recording.job_id)


def _correct(access: Access, analysis: Analysis, form: ReviewForm) -> Recording:
    given = {name: form.cleaned_data[name] for name in ("seen_job", "excluded", "moved_marks")}
    reason = form.cleaned_data["reason"]
    return correct_analysis(
        access.user, analysis, reason, parameters=form.chosen_parameters(), **given
    )


@dataclass(frozen=True)
class _Asked:
    analysis: Analysis | None
    traces: list[traces.Trace]
    span_s: tuple[float, float]
    columns: int
    event: str


def _data_view(answer: Callable[[_Asked], dict[str, Any] | HttpResponse]) -> View:
    @study_view()
    def view(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
        recording, analysis = _find(request, access, pk)
        try:
            answered = answer(_asked(request, recording, analysis))
        except (InputError, OutageError) as error:
            return JsonResponse({"problem": str(error)}, status=400)
        return JsonResponse(answered) if isinstance(answered, dict) else answered

    return require_safe(view)


def _asked(request: HttpRequest, recording: Recording, analysis: Analysis | None) -> _Asked:
    every = traces_of(recording, analysis)
    form = ViewForm(request.GET, len(every))
    if not form.is_valid():
        raise InputError(" ".join(f"{name}: {texts[0]}" for name, texts in form.errors.items()))
    data = form.cleaned_data
    if data["end_s"] <= data["start_s"]:
        raise InputError("end_s must come after start_s.")
    span_s = data["start_s"], data["end_s"]
    for index in set(data["without_rumble"]):
        every[index] = traces.without_rumble(every[index], *span_s)
    chosen = [every[index] for index in dict.fromkeys(data["channel"])]
    return _Asked(analysis, chosen, span_s, data["columns"] or 1000, data["event"])


@_data_view
def samples(asked: _Asked) -> dict[str, Any]:
    return {"traces": [traces.outline(each, *asked.span_s, asked.columns) for each in asked.traces]}


@_data_view
def beats(asked: _Asked) -> dict[str, Any]:
    result = asked.analysis.result if asked.analysis else {"events": {}, "rejected": []}
    marks_s = np.array(result["events"].get(asked.event, []))
    rejected_s = np.array([beat["time_s"] for beat in result["rejected"]])
    return traces.overlaid_beats(asked.traces[0], marks_s, rejected_s, *asked.span_s)


@_data_view
def spectrum(asked: _Asked) -> dict[str, Any]:
    return traces.spectrum(asked.traces[0], *asked.span_s)


@_data_view
def sound(asked: _Asked) -> HttpResponse:
    return HttpResponse(traces.sound_wav(asked.traces[0], *asked.span_s), content_type="audio/wav")

"""A study's recordings, and one recording with its analyses."""

from typing import Any

from django.contrib import messages
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django_htmx.http import HttpResponseClientRefresh

from common.errors import InputError
from common.forms import ReasonForm, form_page, posted
from common.listing import Filter, list_page
from processing.analyses import display
from processing.analyses.forms import RerunForm
from processing.analyses.services import what_changed
from processing.jobs.workers import living_processes
from processing.models import Analysis, Job, Recording, RecordingFile
from processing.recordings import services
from processing.recordings.forms import ReadOptionsForm
from processing.recordings.preview import how_it_was_read
from studies.access import Access
from studies.base_views import study_view
from studies.counting import counted
from studies.measures import MEASURES
from studies.roles import Action

_VOID_REASONS = ("Uploaded for the wrong subject", "Uploaded for the wrong step", "Wrong file")
_QUESTIONS = (Recording.State.NEEDS_RATE, Recording.State.NEEDS_SETTINGS)


@study_view()
def recording_list(request: HttpRequest, access: Access) -> HttpResponse:
    listing = list_page(
        request,
        services.visible_recordings(access)
        .select_related("uploaded_by", "session__subject__site")
        .defer("channels"),
        search=["session__subject__code", "name", "sha256"],
        filters=[
            Filter("state", "Status", Recording.State.choices),
            Filter("device", "Device", [(each.pk, each) for each in access.devices()]),
        ],
    )
    is_busy = any(each.is_pending for each in listing.page)
    context = {"title": "Recordings", "listing": listing, "is_busy": is_busy}
    return render(request, "processing/recordings/recordings.html", context)


@study_view()
def recording_page(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    recording = get_object_or_404(services.visible_recordings(access), pk=pk)
    analyses = list(recording.analyses.defer("result").select_related("reading", "requested_by"))
    by_number = {str(each.number): each for each in analyses}
    wanted = request.GET.get("analysis", str(len(analyses)))
    if wanted not in by_number and "analysis" in request.GET:
        raise Http404("No such analysis.")
    analysis = by_number.get(wanted)
    context = _progress(recording) | {
        "title": f"{recording.step} of {recording.session.subject}",
        "analyses": analyses,
        "analysis": analysis,
        "how_read": how_it_was_read(recording),
        "may_change": access.may["record"] and not recording.is_void,
    }
    if recording.state in _QUESTIONS and context["may_change"]:
        context["form"] = _rerun_form(request, recording)
    if analysis:
        context |= _described(analysis, is_latest=analysis is analyses[-1])
    return render(request, "processing/recordings/recording.html", context)


def _described(analysis: Analysis, *, is_latest: bool) -> dict[str, Any]:
    session, reading = analysis.recording.session, analysis.reading
    keys = [MEASURES[key].analysis_value for key in session.protocol.definition.measures]
    values = display.labelled(analysis.values)
    values.sort(key=lambda each: each.key not in keys)
    return {
        "is_latest": is_latest,
        "lacks_clock": is_latest and analysis.result["notes"].get("clock") == "not shared",
        "counts": reading in counted(session.readings.all()),
        "changed": is_latest and what_changed(analysis),
        "method_title": display.method_title(analysis.method),
        "figures": values[:4],
        "other_values": values[4:],
        "notes": [(display.words(name), text) for name, text in analysis.result["notes"].items()],
        "parameters": display.described_parameters(analysis.method, analysis.parameters),
        "channels": [
            {"role": display.words(role), "delay_ms": 1000 * each["delay_s"], **each}
            for role, used in analysis.channels.items()
            for each in used
        ],
    }


def _progress(recording: Recording) -> dict[str, Any]:
    job = recording.job
    if job is None or job.state != Job.State.QUEUED:
        return {"recording": recording}
    waiting = Job.objects.filter(queue=job.queue, state=Job.State.QUEUED, pk__lt=job.pk)
    return {
        "recording": recording,
        "ahead": waiting.count(),
        "no_worker": not living_processes(job.queue),
    }


@study_view()
def recording_progress(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    recording = get_object_or_404(services.visible_recordings(access), pk=pk)
    if not recording.is_pending:
        return HttpResponseClientRefresh()
    return render(request, "processing/recordings/progress.html", _progress(recording))


def _rerun_form(request: HttpRequest, recording: Recording) -> RerunForm:
    current = services.last_settings(recording)
    return RerunForm(posted(request), recording, current, request.GET.get("method"))


@study_view(Action.RECORD)
def rerun(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    recording = get_object_or_404(services.visible_recordings(access), pk=pk)
    form = _rerun_form(request, recording)
    return form_page(
        request,
        form,
        lambda data: services.rerun_recording(
            access.user, recording, data.get("reason", ""), **form.chosen()
        ),
        title=f"Analyse {recording.name} again",
        lead="Earlier analyses are kept. The reading from the new analysis replaces the last one.",
        button="Analyse",
        done="The analysis was requested.",
        back=recording.get_absolute_url(),
        template="processing/analyses/settings_form.html",
    )


@study_view(Action.RECORD)
def read_options(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    recording = get_object_or_404(services.visible_recordings(access), pk=pk)
    form = ReadOptionsForm(posted(request), recording, services.last_settings(recording))
    return form_page(
        request,
        form,
        lambda data: services.rerun_recording(
            access.user, recording, data["reason"], **form.chosen()
        ),
        title=f"Change how {recording.name} is read",
        lead="The file itself is not changed. It is analysed again, and earlier analyses are kept. "
        "A change of timing or layout also clears excluded stretches and moved marks.",
        button="Save and analyse",
        done="The change was saved, and a new analysis was requested.",
        back=recording.get_absolute_url(),
        template="processing/recordings/read_options.html",
        recording=recording,
        how_read=how_it_was_read(recording),
    )


@study_view(Action.RECORD)
def void(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    recording = get_object_or_404(services.visible_recordings(access), pk=pk)
    return form_page(
        request,
        ReasonForm(posted(request), reasons=_VOID_REASONS),
        lambda data: services.void_recording(access.user, recording, **data),
        title=f"Void {recording.name}",
        lead="The file and its analyses are kept, but its reading stops counting. "
        "The file can then be uploaded where it belongs.",
        button="Void",
        done="The recording is void.",
        back=recording.get_absolute_url(),
    )


@study_view()
def download(request: HttpRequest, access: Access, pk: int) -> HttpResponseBase:
    file = get_object_or_404(services.visible_files(access), pk=pk)
    try:
        return raw_response(access, file)
    except InputError as error:
        messages.error(request, str(error))
        return redirect(file.recording)


def raw_response(access: Access, file: RecordingFile) -> FileResponse:
    return FileResponse(
        services.hand_out(access.user, file),
        as_attachment=True,
        filename=file.name,
        content_type="application/octet-stream",
    )

"""Uploading series, and the page that overlays two of them."""

from typing import Any

import numpy as np
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from common.errors import InputError
from common.forms import ReasonForm, as_typed, form_page, posted, submit
from common.storage import LostFileError
from processing.continuous import files, forms, overlay, services
from processing.continuous.comparisons import (
    comparison_of,
    reference_of,
    standing_series,
    visible_series,
    visible_stretches,
)
from processing.continuous.panels import is_withheld, session_panel
from processing.models import Series
from processing.series.alignment import ClockCorrection, TimeMap, clock_text
from processing.series.data import duration_text, seconds_by_label
from processing.series.epochs import DEFAULT_EPOCH_S
from processing.series.pairing import PairingPlan
from processing.series.sessions import SeriesComparison, plan_of
from studies.access import Access
from studies.base_views import study_view
from studies.measures import MEASURES
from studies.protocols.definition import REFERENCE, TEST
from studies.roles import Action
from studies.setup.services import measuring_has_begun

_WITHHELD = "The subject withdrew and forbade the use of their data, so it cannot be shown."
_STRETCHES_LISTED = 200


@study_view(Action.SET_UP)
def edit_plan(request: HttpRequest, access: Access) -> HttpResponse:
    protocol = access.study.current_protocol()
    plan = {key: as_typed(x) for key, x in plan_of(protocol.definition).to_json().items()}
    initial = {"epoch_s": plan["epoch_s"] or DEFAULT_EPOCH_S, "fingerprint": protocol.fingerprint}
    form = forms.SeriesPlanForm(posted(request), initial=plan | initial)
    if not measuring_has_begun(access.study):
        del form.fields["reason"]

    def save(data: dict[str, Any]) -> None:
        reason, fingerprint = data.pop("reason", ""), data.pop("fingerprint")
        services.set_plan(access.user, access.study, PairingPlan(**data), reason, fingerprint)

    return form_page(
        request,
        form,
        save,
        title="Continuous series",
        lead="In a continuous study, each device gives a series of timed values in place of "
        "readings at steps. These settings apply to every session, including earlier ones.",
        back=reverse("protocol", args=[access.study.pk]),
    )


@study_view()
def status(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    """Polled by the session's page while a series is being read."""
    return HttpResponse(session_panel(request, access, get_object_or_404(access.sessions(), pk=pk)))


@study_view(Action.RECORD)
def upload(request: HttpRequest, access: Access, pk: int, device_id: int) -> HttpResponse:
    session = get_object_or_404(
        access.sessions().exclude(pk__in=access.observed_session_ids), pk=pk
    )
    device = get_object_or_404(access.devices().filter(role__in=(REFERENCE, TEST)), pk=device_id)
    own = visible_series(access).filter(device=device)
    # The device's last settings that worked are likely to suit its next file.
    last = own.filter(session=session).last() or own.filter(state=Series.State.READY).last()
    initial = dict(last.options) if last else {}
    if last and last.session == session and last.problem:
        initial["same_files_as"] = f"series-{last.input_sha256}"
    form = forms.SeriesUploadForm(session, posted(request), request.FILES or None, initial=initial)

    def save(data: dict[str, Any]) -> None:
        services.add_series(access.user, session, device, **data)

    return form_page(
        request,
        form,
        save,
        title=f"Upload the series of {device}",
        lead=str(session),
        button="Upload",
        done="The files have been stored.",
        back=session.get_absolute_url(),
        template="processing/continuous/upload.html",
        problem=last.problem if last and last.session == session else "",
        shows_rare=any(initial.get(name) or name in form.errors for name in form.RARE),
    )


@study_view()
def series(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(visible_series(access), pk=pk)
    context: dict[str, Any] = {"title": f"Series of {shown.device}", "series": shown}
    if is_withheld(shown.session):
        context["refusal"] = _WITHHELD
    elif shown.sha256:
        try:
            context |= _facts(shown)
        except LostFileError as error:
            context["refusal"] = f"{error}."
    return render(request, "processing/continuous/series.html", context)


def _facts(shown: Series) -> dict[str, Any]:
    data = files.load_values(shown.sha256)
    tests = standing_series(shown.session).filter(device__role=TEST)
    return {
        "data": data,
        "start": clock_text(data, data.start_s),
        "duration": duration_text(data.end_s - data.start_s),
        "counts": [(MEASURES[k].label, np.isfinite(x).sum()) for k, x in data.values.items()],
        "totals": [(k, duration_text(s)) for k, s in seconds_by_label(data.rejected).items()],
        "rejected": data.rejected[:_STRETCHES_LISTED],
        "overlaid": (shown if shown in tests else tests.first())
        if reference_of(shown.session)
        else None,
    }


@study_view()
def download(request: HttpRequest, access: Access, pk: int, number: int) -> HttpResponseBase:
    shown = get_object_or_404(visible_series(access), pk=pk)
    if not 1 <= number <= len(shown.files):
        raise Http404("No such file.")
    try:
        return file_response(access, shown, shown.files[number - 1])
    except InputError as error:
        messages.error(request, str(error))
        return redirect(shown)


def file_response(access: Access, shown: Series, file: dict[str, str]) -> FileResponse:
    stored = services.hand_out(access.user, shown, file)
    kind = "application/octet-stream"
    return FileResponse(stored, as_attachment=True, filename=file["name"], content_type=kind)


@study_view(Action.RECORD)
def void(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    shown = get_object_or_404(visible_series(access), pk=pk)
    return form_page(
        request,
        ReasonForm(posted(request), reasons=forms.VOID_REASONS),
        lambda data: services.void_series(access.user, shown, **data).session,
        title=f"Void the series of {shown.device}",
        lead="It stays on record and in the sensitivity analysis, but gives no pairs.",
        button="Void the series",
        done="The series has been voided.",
        back=shown.get_absolute_url(),
    )


@study_view(Action.RECORD)
def void_stretch(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    stretch = get_object_or_404(visible_stretches(access), pk=pk)
    test = standing_series(stretch.session).filter(device__role=TEST).first()
    overlaid = test and reverse("series-overlay", args=[access.study.pk, test.pk])
    return form_page(
        request,
        ReasonForm(posted(request), reasons=forms.UNMARKING_REASONS),
        lambda data: services.void_stretch(access.user, stretch, **data),
        title=f"Remove the mark from {stretch}",
        button="Remove",
        done="The mark has been removed.",
        back=overlaid or stretch.session.get_absolute_url(),
    )


def _compared(access: Access, pk: int) -> tuple[Series, SeriesComparison | None]:
    test = get_object_or_404(visible_series(access), pk=pk)
    if is_withheld(test.session):
        raise PermissionDenied(_WITHHELD)
    return test, comparison_of(test)


@study_view()
def overlay_page(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    """It shows no figure of agreement, so that nobody can tune an offset or an exclusion to one."""
    try:
        test, found = _compared(access, pk)
    except LostFileError as error:
        messages.error(request, f"{error}.")
        return redirect("series", access.study.pk, pk)
    if found is None:
        messages.info(request, "The overlay needs a series from the reference and a test device.")
        return redirect(test.session)
    correction = found.correction or ClockCorrection()
    initial = {name: as_typed(getattr(correction, name)) for name in ("offset_s", "drift_ppm")}
    is_stretch = "start_s" in request.POST
    aligning = forms.AlignmentForm(None if is_stretch else posted(request), initial=initial)
    marking = forms.StretchForm(request.POST if is_stretch else None, auto_id="stretch_%s")
    if request.method == "POST":
        access.require(Action.RECORD)
        if submit(aligning, lambda data: services.align_series(access.user, test, **data)):
            messages.success(request, "The alignment has been saved.")
            return redirect(request.path)
        if submit(marking, lambda data: services.mark_stretch(access.user, test.session, **data)):
            messages.success(request, "The stretch has been marked.")
            return redirect(request.path)
    refusal = ""
    if aligning.errors and aligning.data.get("method") == "estimated":
        refusal = " ".join(map(str, aligning.non_field_errors()))
        aligning = forms.AlignmentForm(initial=initial)
    stretches = list(test.session.stretches.filter(void_reason=""))
    context = {
        "title": f"Overlay: {test.session}",
        "series": test,
        "reference": reference_of(test.session),
        "comparison": found,
        "refusal": refusal,
        "coverage": _coverage(found),
        "stretches": stretches,
        "alignments": test.alignments.all(),
        "aligning": aligning,
        "marking": marking,
        "scene": _scene(request, found, correction)
        | {
            "url": reverse("series-overlay-data", args=[access.study.pk, pk]),
            "stretches": [
                {name: getattr(each, name) for name in ("kind", "start_s", "end_s", "label")}
                for each in stretches
            ],
        },
    }
    status = 400 if request.method == "POST" else 200
    return render(request, "processing/continuous/overlay.html", context, status=status)


def _scene(
    request: HttpRequest, found: SeriesComparison, correction: ClockCorrection
) -> dict[str, Any]:
    """The whole timeline, and the epoch of the pair whose time is in the address."""
    reference, times = found.reference, TimeMap.of(found.reference, found.test, correction)
    scene: dict[str, Any] = {"start_s": reference.start_s, "end_s": reference.end_s}
    scene["test_s"] = [times.to_reference(each) for each in (found.test.start_s, found.test.end_s)]
    scene["longest_waveform_s"] = overlay.LONGEST_WAVEFORM_S
    scene["has_waveforms"] = bool(reference.channels or found.test.channels)
    try:
        time_s = float(request.GET["pair"])
    except (KeyError, ValueError):
        return scene
    if found.paired:
        epochs = found.paired.epochs
        index = np.abs(epochs.starts_s - found.paired.initialised_s - time_s).argmin()
        scene["epoch_s"] = [float(epochs.starts_s[index]), float(epochs.ends_s[index])]
    return scene


def _coverage(found: SeriesComparison) -> list[tuple[str, str]]:
    if not (paired := found.paired):
        return []
    time = paired.epochs.coverage(paired.measures[0])
    count = int(paired.epochs.paired(paired.measures[0]).sum())
    return [
        ("Pairs", f"{count:,} (epochs of {paired.epoch_s:g} s)"),
        ("No reference value", duration_text(time.reference_missing_s)),
        ("No value from the test device", duration_text(time.test_missing_s)),
        ("Excluded", duration_text(time.excluded_s)),
    ]


@study_view()
def overlay_data(request: HttpRequest, access: Access, pk: int) -> JsonResponse:
    try:
        test, found = _compared(access, pk)
        reference, view = reference_of(test.session), forms.OverlayForm(request.GET)
        if found is None or reference is None:
            raise InputError("The series has been voided or replaced. Open the session again.")
        if not view.is_valid() or view.cleaned_data["end_s"] - view.cleaned_data["start_s"] < 0.01:
            raise InputError("The span or the offset is not valid.")
        asked, correction = view.cleaned_data, found.correction or ClockCorrection()
        if asked["offset_s"] is not None:
            correction = ClockCorrection("manual", asked["offset_s"], asked["drift_ppm"] or 0.0)
        span_s = asked["start_s"], asked["end_s"]
        return JsonResponse(overlay.lanes(found, (reference, test), correction, *span_s))
    except InputError as error:
        return JsonResponse({"error": str(error)}, status=400)

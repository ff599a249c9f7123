"""The upload pages. htmx sends their forms, so that a large file shows its progress."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRedirect

from common.errors import InputError
from common.forms import posted, submit
from processing.uploads.batches import accept_batch, place_files
from processing.uploads.forms import BatchForm, UploadForm
from processing.uploads.services import MAX_BYTES, accept_recording
from studies.access import Access
from studies.base_views import study_view
from studies.roles import Action
from studies.sessions.services import refuse_observer
from studies.subjects.services import entry_refusal

MAX_BATCH_FILES = 500


@study_view(Action.RECORD)
def upload(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    session = get_object_or_404(access.sessions(), pk=pk)
    refuse_observer(access.user, session, "upload a recording")
    wanted = (request.GET.get("step", ""), request.GET.get("device", ""))
    form = UploadForm(posted(request), request.FILES or None, access, session, wanted)
    accepted = submit(form, lambda _: accept_recording(access.user, session, **form.arguments()))
    if accepted:
        if not accepted.is_new:
            messages.info(request, "This step already has that file, so nothing was added.")
        url = accepted.recording.get_absolute_url()
        return HttpResponseClientRedirect(url) if "HX-Request" in request.headers else redirect(url)
    context = {
        "title": "Upload a recording",
        "session": session,
        "form": form,
        "refusal": entry_refusal(session.subject),
        "max_bytes": MAX_BYTES,
        "max_files": MAX_BATCH_FILES,
        "back": session.get_absolute_url(),
    }
    return render(
        request, "processing/uploads/upload.html", context, status=400 if form.errors else 200
    )


@study_view(Action.RECORD)
def upload_many(request: HttpRequest, access: Access) -> HttpResponse:
    form = BatchForm(posted(request), request.FILES or None, access)
    placed = submit(form, lambda data: accept_batch(access, **data)) or []
    context = {
        "title": "Upload many recordings",
        "form": form,
        "placed": placed,
        "accepted": sum(each.is_new for each in placed),
        "refused": sum(bool(each.problem) for each in placed),
        "max_bytes": 2 * MAX_BYTES,
        "max_files": MAX_BATCH_FILES,
    }
    return render(
        request, "processing/uploads/batch.html", context, status=400 if form.errors else 200
    )


@study_view(Action.RECORD)
@require_POST
def preview_places(request: HttpRequest, access: Access) -> HttpResponse:
    """Where files of these names would go, shown before any is sent."""
    form = BatchForm(request.POST, None, access)
    form.is_valid()
    names = [name for name in request.POST.get("names", "").split("/") if name]
    try:
        device = form.cleaned_data.get("test_device")
        context = {"placed": place_files(access, names[:MAX_BATCH_FILES], device)}
    except InputError:
        context = {}
    return render(request, "processing/uploads/placed.html", context)

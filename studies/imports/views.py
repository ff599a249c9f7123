"""The import pages. The file stays in the browser and is sent again with every change."""

import hashlib
import re
from itertools import islice
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt, csrf_protect
from django_htmx.http import HttpResponseClientRedirect

from common.errors import InputError
from common.forms import posted
from common.listing import list_page
from studies.access import Access
from studies.base_views import study_view
from studies.imports.choices import Choices
from studies.imports.forms import ChoicesForm, choices_from, field_groups, posted_mapping
from studies.imports.preview import Preview, preview_import
from studies.imports.records import imports_for, rows_for
from studies.imports.services import import_file
from studies.imports.uploads import MemoryOnly
from studies.models import Reading
from studies.models.session import describe_values
from studies.roles import Action

ROWS_SHOWN = 200
USUAL_CHOICES = ("consented_on", "subject_code", "site", "device", "dates", "decimal")
_SWITCH = re.compile(r" \(--[^()]*\)")


@study_view()
def import_list(request: HttpRequest, access: Access) -> HttpResponse:
    listing = list_page(request, imports_for(access), search=["file_name", "format", "sha256"])
    return render(request, "studies/imports/list.html", {"title": "Imports", "listing": listing})


@study_view()
def import_page(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    record = get_object_or_404(imports_for(access), pk=pk)
    rows = rows_for(access).filter(source=record)
    listing = list_page(request, rows, search=["reading__session__subject__code", "reading__step"])
    context = {"title": record.file_name, "record": record, "listing": listing}
    return render(request, "studies/imports/import.html", context)


def origin_panel(request: HttpRequest, access: Access, reading: Reading) -> str:
    if reading.origin != Reading.Origin.IMPORTED:
        return ""
    if not (link := rows_for(access).filter(reading=reading).first()):
        return ""
    may_open = imports_for(access).filter(pk=link.source_id).exists()
    return render_to_string("studies/imports/origin.html", {"link": link, "may_open": may_open})


@csrf_exempt  # checked below, once the upload's handler is set: the check reads the upload
@study_view(Action.IMPORT)
def new_import(request: HttpRequest, access: Access) -> HttpResponseBase:
    request.upload_handlers = [MemoryOnly(request)]
    return _new_import(request, access)


@csrf_protect
def _new_import(request: HttpRequest, access: Access) -> HttpResponseBase:
    form = ChoicesForm(access, posted(request))
    context: dict[str, Any] = {"title": "Import a table", "form": form, "usual": USUAL_CHOICES}
    if (upload := request.FILES.get("file")) and form.is_valid():
        name, data = upload.name or "", upload.read()
        try:
            choices = _choices(request, form, data)
        except InputError as error:
            return _refusal_alone(request, context, str(error))
        if digest := request.POST.get("confirm"):
            try:
                return _store(request, access, name, data, choices, digest)
            except InputError as error:
                context["refusal"] = str(error)
        context |= _shown(access, preview_import(access, name, data, choices))
    elif form.errors:
        wrong = (f"{field.label}: {field.errors[0]}" for field in form if field.errors)
        return _refusal_alone(request, context, "\n".join(wrong))
    elif form.is_bound:
        return _refusal_alone(request, context, "Choose a file.")
    template = "update" if request.headers.get("HX-Request") else "new"
    return render(request, f"studies/imports/{template}.html", context)


def _choices(request: HttpRequest, form: ChoicesForm, data: bytes) -> Choices:
    """The columns' lists count only for the file and sheet that they were drawn for."""
    shown_for = hashlib.sha256(data).hexdigest() + form.cleaned_data["sheet"]
    shown_for += form.cleaned_data["encoding"]
    mapping = None
    if request.POST.get("columns_of") == shown_for:
        mapping = posted_mapping(request.POST.getlist("header"), request.POST.getlist("field"))
    return choices_from(form.cleaned_data, mapping)


def _refusal_alone(request: HttpRequest, context: dict[str, Any], text: str) -> HttpResponse:
    """Replace only the verdict, so that the user's lists stay as they set them."""
    template = "verdict" if request.headers.get("HX-Request") else "new"
    return render(request, f"studies/imports/{template}.html", context | {"refusal": text})


def _store(
    request: HttpRequest, access: Access, name: str, data: bytes, choices: Choices, digest: str
) -> HttpResponseBase:
    record = import_file(access.user, access.study, name, data, choices, digest)
    if record:
        messages.success(request, "Imported.")
    else:
        messages.info(request, "All of that file is in the study already, so nothing was added.")
    address = record.get_absolute_url() if record else reverse("imports", args=[access.study.pk])
    if request.headers.get("HX-Request"):
        return HttpResponseClientRedirect(address)
    return redirect(address)


def _shown(access: Access, preview: Preview) -> dict[str, Any]:
    readings = (
        {
            "visit": visit,
            "step": step,
            "entry": entry,
            "values": describe_values({**entry.row.values}),
        }
        for visit in preview.visits
        for step, entry in visit.added
    )
    columns = preview.source.columns if preview.source else ()
    definition = access.study.current_protocol().definition
    problems = preview.remarks.problems
    return {
        "preview": preview,
        "problems": [(problem, _SWITCH.sub("", problem.text)) for problem in problems],
        "notes": [_SWITCH.sub("", note) for note in preview.remarks.notes],
        "field_groups": field_groups(definition, [column.field for column in columns]),
        "readings": list(islice(readings, ROWS_SHOWN)),
        "people": [person for person in preview.people if person.changes_something][:ROWS_SHOWN],
        "rows_shown": ROWS_SHOWN,
        "time_zone": timezone.get_current_timezone_name(),
    }

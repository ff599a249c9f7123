"""The import pages. The file stays in the browser and is sent again with every change."""

import hashlib
from itertools import islice
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.template.loader import render_to_string
from django.urls import reverse
from django.views.decorators.csrf import csrf_exempt, csrf_protect
from django_htmx.http import HttpResponseClientRedirect

from common.errors import InputError
from common.forms import posted
from common.listing import list_page
from studies.access import Access
from studies.base_views import study_view
from studies.extensions import render_panels
from studies.imports.choices import Choices
from studies.imports.column_mapping import (
    MEASURED_VALUES,
    field_groups,
    posted_mapping,
    split_field,
    step_choices,
)
from studies.imports.extra_columns import extra_fields
from studies.imports.forms import ChoicesForm, StepsForm, choices_from
from studies.imports.preview import OpenedFile, Preview, open_file, plan_import
from studies.imports.records import imports_for, rows_for
from studies.imports.services import prepare_import, queue_if_large, store_import
from studies.imports.uploads import MemoryOnly
from studies.models import Import, Reading
from studies.models.session import describe_values
from studies.roles import Action

ROWS_SHOWN = 200
USUAL_CHOICES = (
    "consented_on", "subject_code", "site", "device", "dates", "decimal", "sex_codes", "missing",
    "header_rows",
)  # fmt: skip


@study_view()
def import_list(request: HttpRequest, access: Access) -> HttpResponse:
    listing = list_page(request, imports_for(access), search=["file_name", "format", "sha256"])
    panels = render_panels("imports", request, access, access.study)
    context = {"title": "Imports", "listing": listing, "panels": panels}
    return render(request, "studies/imports/list.html", context)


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
        data = upload.read()
        context["columns_of"] = _columns_of(form, data)
        try:
            choices = _choices(request, access, form, context["columns_of"])
        except InputError as error:
            return _refusal_alone(request, context, str(error))
        file = open_file(access, upload.name or "", data, choices)
        if digest := request.POST.get("confirm"):
            try:
                return _store(request, access, file, digest)
            except InputError as error:
                context["refusal"] = str(error)
        context |= _shown(request, access, plan_import(access, file))
    elif form.errors:
        wrong = (f"{field.label}: {field.errors[0]}" for field in form if field.errors)
        return _refusal_alone(request, context, "\n".join(wrong))
    elif form.is_bound:
        return _refusal_alone(request, context, "Choose a file.")
    template = "update" if request.headers.get("HX-Request") else "new"
    return render(request, f"studies/imports/{template}.html", context)


def _columns_of(form: ChoicesForm, data: bytes) -> str:
    """Identifies the header for which the columns' lists were drawn; they count for no other."""
    chosen = (form.cleaned_data[name] for name in ("sheet", "encoding", "header_rows"))
    return hashlib.sha256(data).hexdigest() + "".join(chosen)


def _choices(request: HttpRequest, access: Access, form: ChoicesForm, columns_of: str) -> Choices:
    sent = request.POST
    if sent.get("columns_of") != columns_of:
        return choices_from(form.cleaned_data, None)
    headers = sent.getlist("header")
    mapping = {key: "" for group in extra_fields(access).values() for key in group}
    mapping |= posted_mapping(headers, sent.getlist("field"), sent.getlist("step"))
    if "fill" in sent:
        definition = access.study.current_protocol().definition
        mapping = StepsForm(definition, headers, sent).applied_to(mapping)
    return choices_from(form.cleaned_data, mapping)


def _refusal_alone(request: HttpRequest, context: dict[str, Any], text: str) -> HttpResponse:
    """Replace only the summary, so that the user's lists stay as they set them."""
    template = "verdict" if request.headers.get("HX-Request") else "new"
    return render(request, f"studies/imports/{template}.html", context | {"refusal": text})


def _store(request: HttpRequest, access: Access, file: OpenedFile, digest: str) -> HttpResponseBase:
    user, study = access.user, access.study
    if address := queue_if_large(user, study, file, digest):
        return go_to(request, address)
    return show_outcome(request, access, store_import(prepare_import(user, study, file, digest)))


def show_outcome(request: HttpRequest, access: Access, record: Import | None) -> HttpResponseBase:
    if record:
        messages.success(request, "The file was imported.")
        return go_to(request, record.get_absolute_url())
    messages.info(request, "All of that file is already in the study, so nothing was added.")
    return go_to(request, reverse("imports", args=[access.study.pk]))


def go_to(request: HttpRequest, address: str) -> HttpResponseBase:
    is_htmx = "HX-Request" in request.headers
    return HttpResponseClientRedirect(address) if is_htmx else redirect(address)


def _shown(request: HttpRequest, access: Access, preview: Preview) -> dict[str, Any]:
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
    in_use = [column.field for column in columns]
    definition = access.study.current_protocol().definition
    groups = field_groups(definition, in_use)
    headers = [column.header for column in columns if not column.identifying]
    is_same_header = request.POST.getlist("header") == headers and "steps-first" in request.POST
    return {
        "preview": preview,
        "problems": preview.messages.problems,
        "notes": preview.messages.notes,
        "columns": [(column, *split_field(column.field)) for column in columns],
        "field_groups": groups | extra_fields(access),
        "measure_keys": groups[MEASURED_VALUES],
        "step_choices": step_choices(definition, in_use),
        "steps_form": StepsForm(definition, headers, request.POST if is_same_header else None),
        "readings": list(islice(readings, ROWS_SHOWN)),
        "people": [person for person in preview.people if person.changes_something][:ROWS_SHOWN],
        "extra_records": preview.extra_records[:ROWS_SHOWN],
        "rows_shown": ROWS_SHOWN,
    }

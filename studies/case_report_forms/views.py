"""Pages for defining a case report form and for filling it in."""

from collections import Counter
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from audit.models import TrailEntry
from common.forms import form_page, posted
from studies import times
from studies.access import Access
from studies.base_views import study_view
from studies.case_report_forms import answers, forms, services
from studies.case_report_forms.definition import LEVELS, SESSION, SUBJECT, FormField, fields_of
from studies.case_report_forms.inputs import answers_in
from studies.models import CaseReportAnswer, Protocol
from studies.roles import Action
from studies.setup.services import measuring_has_begun

TEMPLATES = "studies/case_report_forms"


@study_view()
def field_list(request: HttpRequest, access: Access) -> HttpResponse:
    if request.method == "POST":
        access.require(Action.SET_UP)
    fields = services.current_fields(access.study)
    given = answers.visible_answers(access).filter(value__isnull=False)
    counts = Counter(given.values_list("name", flat=True))
    page = _page(access)
    form = forms.StandardFieldsForm(posted(request), fields, needs_reason=bool(page["amendment"]))
    return form_page(
        request,
        form,
        lambda data: services.add_standard_fields(access.user, access.study, **data),
        title="Case report form",
        done="The fields have been added.",
        template=f"{TEMPLATES}/fields.html",
        levels=[
            (label, [(field, counts[field.name]) for field in fields if field.level == level])
            for level, label in LEVELS.items()
        ],
        field_count=len(fields),
        **page,
    )


@study_view(Action.SET_UP)
def edit_field(request: HttpRequest, access: Access, field_name: str = "") -> HttpResponse:
    field = _field(access, field_name) if field_name else None
    page, fingerprint = _page(access), access.study.current_protocol().fingerprint
    form = forms.FieldForm(
        posted(request), field, fingerprint, needs_reason=bool(page["amendment"])
    )

    def save(data: dict[str, Any]) -> None:
        user, study, reason = access.user, access.study, data.get("reason", "")
        if field:
            services.edit_field(
                user, study, field.name, form.settings(), reason, data["fingerprint"]
            )
        else:
            services.add_field(user, study, form.settings(), reason)

    return form_page(
        request,
        form,
        save,
        title=f"Edit the field “{field.label}”" if field else "Add a field",
        button="Save and ask it again" if field and field.is_retired else "Save",
        template=f"{TEMPLATES}/field_form.html",
        lead=page["amendment"],
        **page,
    )


@study_view(Action.SET_UP)
def remove_field(request: HttpRequest, access: Access, field_name: str) -> HttpResponse:
    field, page = _field(access, field_name), _page(access)
    outcome = "It has no answers."
    if services.has_answers(access.study, field.name):
        outcome = "It will no longer be asked. Its answers are kept, exported and reported."
    return form_page(
        request,
        forms.NewVersionForm(posted(request), needs_reason=bool(page["amendment"])),
        lambda data: services.remove_field(access.user, access.study, field.name, **data),
        title=f"Remove the field “{field.label}”",
        lead=f"{outcome} {page['amendment']}",
        button="Remove",
        done="The field has been removed from the form.",
        **page,
    )


@study_view(Action.SET_UP)
def reorder_fields(request: HttpRequest, access: Access) -> HttpResponse:
    fields, page = services.current_fields(access.study), _page(access)
    form = forms.OrderForm(posted(request), fields, needs_reason=bool(page["amendment"]))
    return form_page(
        request,
        form,
        lambda data: services.reorder_fields(
            access.user, access.study, form.ordered_names(), data.get("reason", "")
        ),
        title="Change the order of the fields",
        lead=f"Lower numbers come first. 2.5 puts a field between 2 and 3. {page['amendment']}",
        **page,
    )


@study_view(Action.ENROL)
def subject_answers(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    return _answers_page(request, access, get_object_or_404(access.subjects(), pk=pk))


@study_view(Action.RECORD)
def session_answers(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    return _answers_page(request, access, get_object_or_404(access.sessions(), pk=pk))


def _answers_page(request: HttpRequest, access: Access, owner: answers.Owner) -> HttpResponse:
    if answers.is_hidden(access, owner):
        raise PermissionDenied(answers.HIDDEN)
    site = answers.subject_of(owner).site
    fields = services.current_fields(access.study, answers.level_of(owner))
    stored = answers.stored_answers(owner)
    return form_page(
        request,
        forms.AnswersForm(posted(request), fields, stored, times.today(site)),
        lambda data: answers.save_answers(
            access.user, owner, answers_in(data), data.get("reason", ""), data["revision"]
        ),
        title=f"Case report form of {owner}",
        lead="" if fields else "The study has no fields to fill in here.",
        back=owner.get_absolute_url(),
        template=f"{TEMPLATES}/answers_form.html",
    )


def answers_panel(request: HttpRequest, access: Access, owner: answers.Owner) -> str:
    level = answers.level_of(owner)
    fields = fields_of(access.definition, level)
    if not fields or answers.is_hidden(access, owner):
        return ""
    stored = answers.stored_answers(owner)
    rows = [_shown(f, stored.get(f.name)) for f in fields if f.name in stored or not f.is_retired]
    entries = TrailEntry.objects.filter(
        target_type=CaseReportAnswer._meta.label_lower,
        target_id__in=[str(answer.pk) for answer in stored.values()],
    )
    context = {
        "rows": rows,
        "entries": entries,
        "may_edit": access.allows(answers.ACTIONS[level]),
        "url": reverse(f"{level}-answers", args=[access.study.pk, owner.pk]),
    }
    with timezone.override(times.zone_of(answers.subject_of(owner).site)):
        return render_to_string(f"{TEMPLATES}/answers_panel.html", context) if rows else ""


def _shown(field: FormField, answer: CaseReportAnswer | None) -> dict[str, Any]:
    value = answer.value if answer else None
    table = field.cells(value) if value and field.kind == "rows" else None
    return {"field": field, "answer": answer, "text": field.text(value), "table": table}


def fields_panel(request: HttpRequest, access: Access, protocol: Protocol) -> str:
    asked = [field for field in fields_of(protocol.definition) if not field.is_retired]
    context = {
        "study": access.study,
        "is_current": protocol == access.study.current_protocol(),
        "levels": [
            (LEVELS[level], [field for field in asked if field.level == level])
            for level in (SUBJECT, SESSION)
        ],
    }
    return render_to_string(f"{TEMPLATES}/protocol_panel.html", context)


def _field(access: Access, name: str) -> FormField:
    for field in services.current_fields(access.study):
        if field.name == name:
            return field
    raise Http404("The case report form has no such field.")


def _page(access: Access) -> dict[str, Any]:
    """The context that the pages for defining fields share."""
    amendment = ""
    if measuring_has_begun(access.study):
        version = access.study.current_protocol().version + 1
        amendment = (
            f"Measuring has begun, so this creates version {version} of the protocol, which the "
            "report lists as an amendment."
        )
    return {"amendment": amendment, "back": reverse("form-fields", args=[access.study.pk])}

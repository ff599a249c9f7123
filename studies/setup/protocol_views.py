"""Showing and editing a study's protocol and consent forms."""

from dataclasses import asdict
from typing import Any

from django.forms import BaseFormSet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from common.errors import InputError
from common.forms import form_page, model_form, posted
from studies.access import Access
from studies.base_views import study_view
from studies.extensions import render_panels
from studies.measures import MEASURES
from studies.models import ConsentForm
from studies.protocols.definition import PAIRINGS, PATH_RULES, Definition, ProtocolStep
from studies.roles import Action
from studies.setup import services
from studies.setup.forms import ProtocolForm, StepFormSet
from studies.setup.overview import subjects_required


@study_view()
def protocol(request: HttpRequest, access: Access, version: int | None = None) -> HttpResponse:
    current = access.study.current_protocol()
    shown = (
        current if version is None else get_object_or_404(access.study.protocols, version=version)
    )
    definition = shown.definition
    limits = definition.criterion_limits
    page = "protocol" if shown == current else "earlier-protocol"
    context = {
        "title": "Protocol",
        "protocol": shown,
        "definition": definition,
        "is_current": shown == current,
        "versions": access.study.protocols.values_list("version", flat=True),
        "measures": [MEASURES[key] for key in definition.measures],
        "pairing": PAIRINGS[definition.pairing],
        "path_rule": PATH_RULES[definition.path_rule],
        "criteria": [(text, limits.get(text)) for text in definition.criteria],
        "target": definition.target_subjects or subjects_required(definition),
        "panels": render_panels(page, request, access, shown),
    }
    return render(request, "studies/setup/protocol.html", context)


@study_view(Action.SET_UP)
def edit_protocol(request: HttpRequest, access: Access) -> HttpResponse:
    back = reverse("protocol", args=[access.study.pk])
    return protocol_editor(request, access, title="Edit the protocol", back=back)


def protocol_editor(
    request: HttpRequest,
    access: Access,
    template: str = "studies/setup/protocol_form.html",
    **page: Any,
) -> HttpResponse:
    """The protocol's form, which the guided set-up shows too."""
    current = access.study.current_protocol()
    definition = current.definition
    initial = current.content | {
        "criteria": "\n".join(definition.criteria),
        "fingerprint": current.fingerprint,
    }
    rows = [asdict(step) | {"position": i} for i, step in enumerate(definition.steps, start=1)]
    steps = StepFormSet(posted(request), initial=rows, prefix="steps")

    def save(data: dict[str, Any]) -> None:
        reason, fingerprint = data.pop("reason", ""), data.pop("fingerprint")
        changes = data | {"steps": _steps(steps)}
        services.revise_protocol(access.user, access.study, changes, reason, fingerprint)

    makes_version = services.measuring_has_begun(access.study)
    lead = definition.name
    if makes_version:
        lead = (
            f"Measuring has begun, so saving creates version {current.version + 1}, which the "
            "report lists as an amendment. Existing sessions keep their version."
        )
    form = ProtocolForm(
        posted(request),
        initial=initial,
        needs_reason=makes_version,
        required_subjects=subjects_required(definition),
    )
    page |= {"lead": lead, "steps": steps, "sequence": _sequence(definition)}
    return form_page(request, form, save, template=template, **page)


def _sequence(definition: Definition) -> str:
    planned = " ".join(step.name for step in definition.steps if not step.optional)
    has_spares = any(step.optional for step in definition.steps)
    return planned + ", then spare pairs if needed" * has_spares


def _steps(formset: BaseFormSet) -> tuple[ProtocolStep, ...]:
    if not formset.is_valid():
        raise InputError("There is an error in the table of steps.")
    rows = [dict(row) for row in formset.cleaned_data if row.get("name")]
    rows.sort(key=lambda row: float("inf") if row["position"] is None else row["position"])
    for row in rows:
        del row["position"]
        row |= {"name": row["name"].upper(), "rest_s": row["rest_s"] or 0}
    return tuple(ProtocolStep(**row) for row in rows)


@study_view(Action.SET_UP)
def new_consent_form(request: HttpRequest, access: Access) -> HttpResponse:
    return form_page(
        request,
        model_form(ConsentForm, ["version", "needs_new_consent"])(posted(request)),
        lambda data: services.add_consent_form(access.user, access.study, **data),
        title="New version of the consent form",
        back=reverse("protocol", args=[access.study.pk]),
    )

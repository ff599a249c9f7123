"""Showing and editing the protocol, and the versions of the consent form."""

from dataclasses import asdict
from typing import Any

from django.forms import BaseFormSet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from common.errors import InputError
from common.forms import form_page, model_form, posted
from studies.access import Access
from studies.extensions import render_panels
from studies.forms.setup import ProtocolForm, StepFormSet
from studies.measures import MEASURES
from studies.models import ConsentForm
from studies.protocols.definition import PAIRINGS, PATH_RULES, Step
from studies.roles import Action
from studies.services import setup
from studies.views.base import study_view


@study_view()
def protocol(request: HttpRequest, access: Access, version: int | None = None) -> HttpResponse:
    current = access.study.current_protocol()
    shown = (
        current if version is None else get_object_or_404(access.study.protocols, version=version)
    )
    definition = shown.definition
    context = {
        "title": "Protocol",
        "protocol": shown,
        "definition": definition,
        "is_current": shown == current,
        "versions": access.study.protocols.values_list("version", flat=True),
        "measures": [MEASURES[key] for key in definition.measures],
        "pairing": PAIRINGS[definition.pairing],
        "path_rule": PATH_RULES[definition.path_rule],
        "panels": render_panels("protocol", request, access, shown) if shown == current else [],
    }
    return render(request, "studies/protocol.html", context)


@study_view(Action.SET_UP)
def edit_protocol(request: HttpRequest, access: Access) -> HttpResponse:
    current = access.study.current_protocol()
    definition = current.definition
    initial = current.content | {
        "criteria": "\n".join(definition.criteria),
        "fingerprint": current.fingerprint,
    }
    rows = [asdict(step) | {"position": i} for i, step in enumerate(definition.steps, start=1)]
    steps = StepFormSet(posted(request), initial=rows, prefix="steps")

    def save(data: dict[str, Any]) -> None:
        reason, fingerprint = data.pop("reason"), data.pop("fingerprint")
        changes = data | {"steps": _steps(steps)}
        setup.revise_protocol(access.user, access.study, changes, reason, fingerprint)

    is_used = current.sessions.exists()
    return form_page(
        request,
        ProtocolForm(posted(request), initial=initial),
        save,
        title="Edit the protocol",
        lead=f"Sessions follow version {current.version}, so saving makes a new version." * is_used,
        back=reverse("protocol", args=[access.study.pk]),
        template="studies/protocol_form.html",
        steps=steps,
    )


def _steps(formset: BaseFormSet) -> tuple[Step, ...]:
    if not formset.is_valid():
        raise InputError("A step has a problem; see the table of steps.")
    rows = [dict(row) for row in formset.cleaned_data if row.get("name")]
    rows.sort(key=lambda row: float("inf") if row["position"] is None else row["position"])
    for row in rows:
        del row["position"]
        row |= {"name": row["name"].upper(), "rest_s": row["rest_s"] or 0}
    return tuple(Step(**row) for row in rows)


@study_view(Action.SET_UP)
def new_consent_form(request: HttpRequest, access: Access) -> HttpResponse:
    return form_page(
        request,
        model_form(ConsentForm, ["version", "needs_new_consent"])(posted(request)),
        lambda data: setup.add_consent_form(access.user, access.study, **data),
        title="New version of the consent form",
        back=reverse("protocol", args=[access.study.pk]),
    )

"""A user's studies, and one study's overview, protocol and consent forms."""

from dataclasses import asdict, dataclass
from typing import Any

from django.db.models import Count, Q
from django.forms import BaseFormSet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from audit.users import signed_in_user
from common.errors import InputError
from common.forms import form_page, initial_from, model_form, posted
from common.listing import list_page
from studies.access import Access, memberships
from studies.base_views import study_view
from studies.changes import revision_of
from studies.extensions import render_panels
from studies.measures import MEASURES
from studies.models import ConsentForm, Query, Subject
from studies.protocols.definition import PAIRINGS, PATH_RULES, REFERENCE, TEST, ProtocolStep
from studies.roles import Action, Role
from studies.setup import services
from studies.setup.forms import NewStudyForm, ProtocolForm, StepFormSet, StudyForm


@dataclass(frozen=True)
class Milestone:
    text: str
    is_reached: bool
    route: str
    needs: Action


def home(request: HttpRequest) -> HttpResponse:
    members = memberships(signed_in_user(request)).select_related("study", "site")
    listing = list_page(
        request, members.order_by("-study"), search=["study__title", "study__identifier"]
    )
    return render(request, "studies/setup/home.html", {"listing": listing, "title": "Your studies"})


def new_study(request: HttpRequest) -> HttpResponse:
    return form_page(
        request,
        NewStudyForm(posted(request)),
        lambda data: services.create_study(signed_in_user(request), **data),
        title="New study",
        lead="You become its coordinator.",
        button="Create study",
        done="The study is created.",
        back=reverse("home"),
    )


@study_view()
def overview(request: HttpRequest, access: Access) -> HttpResponse:
    sessions = access.sessions()
    counts = access.subjects().aggregate(
        screened=Count("pk"), enrolled=Count("pk", filter=Q(status=Subject.Status.ENROLLED))
    ) | sessions.aggregate(sessions=Count("pk"), open=Count("pk", filter=Q(closed_at=None)))
    counts["queries"] = access.queries().exclude(status=Query.Status.CLOSED).count()
    counts["incidents"] = access.incidents().count()
    milestones = _milestones(access, counts)
    context = {
        "title": "Overview",
        "counts": counts,
        "protocol": access.study.current_protocol(),
        "milestones": [(each, access.allows(each.needs)) for each in milestones],
        "next_milestone": next((each for each in milestones if not each.is_reached), None),
        "open_sessions": sessions.filter(closed_at=None)[:8],
        "panels": render_panels("study", request, access, access.study),
    }
    return render(request, "studies/setup/overview.html", context)


def _milestones(access: Access, counts: dict[str, int]) -> list[Milestone]:
    study = access.study
    devices = set(study.devices.values_list("role", flat=True))
    has_investigator = any(Role.INVESTIGATOR in member.roles for member in study.members.all())
    measured = counts["sessions"] > 0
    return [
        Milestone("Register the reference", REFERENCE in devices, "device-new", Action.SET_UP),
        Milestone("Register a test device", TEST in devices, "device-new", Action.SET_UP),
        Milestone("Enrol a subject", counts["enrolled"] > 0, "subject-new", Action.ENROL),
        Milestone("Pick a subject and open a session", measured, "subjects", Action.RECORD),
        Milestone("Name an investigator", has_investigator, "team", Action.MANAGE_MEMBERS),
        Milestone("Lock the data when it is complete", study.is_locked, "lock", Action.LOCK),
    ]


@study_view(Action.SET_UP)
def edit_study(request: HttpRequest, access: Access) -> HttpResponse:
    def save(data: dict[str, Any]) -> None:
        reason, revision = data.pop("reason"), data.pop("revision")
        services.correct_study(access.user, access.study, data, reason, revision)

    initial = initial_from(access.study, services.STUDY_FIELDS)
    form = StudyForm(posted(request), initial=initial | {"revision": revision_of(access.study)})
    return form_page(
        request, form, save, title="Study details", back=access.study.get_absolute_url()
    )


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
    return render(request, "studies/setup/protocol.html", context)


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
        services.revise_protocol(access.user, access.study, changes, reason, fingerprint)

    is_used = current.sessions.exists()
    return form_page(
        request,
        ProtocolForm(posted(request), initial=initial),
        save,
        title="Edit the protocol",
        lead=f"Sessions follow version {current.version}, so saving makes a new version." * is_used,
        back=reverse("protocol", args=[access.study.pk]),
        template="studies/setup/protocol_form.html",
        steps=steps,
    )


def _steps(formset: BaseFormSet) -> tuple[ProtocolStep, ...]:
    if not formset.is_valid():
        raise InputError("A step has a problem; see the table of steps.")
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

"""The list of a user's studies, and one study's front page."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from audit.users import signed_in_user
from common.forms import form_page, initial_from, posted
from common.listing import list_page
from studies.access import Access, memberships
from studies.changes import revision_of
from studies.extensions import render_panels
from studies.forms.setup import NewStudyForm, StudyForm
from studies.models import Query, Subject
from studies.protocols.definition import REFERENCE, TEST
from studies.roles import Action, Role
from studies.services import setup
from studies.views.base import study_view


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
    return render(request, "studies/home.html", {"listing": listing, "title": "Your studies"})


def new_study(request: HttpRequest) -> HttpResponse:
    return form_page(
        request,
        NewStudyForm(posted(request)),
        lambda data: setup.create_study(signed_in_user(request), **data),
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
    return render(request, "studies/overview.html", context)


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
        setup.correct_study(access.user, access.study, data, reason, revision)

    initial = initial_from(access.study, setup.STUDY_FIELDS)
    form = StudyForm(posted(request), initial=initial | {"revision": revision_of(access.study)})
    return form_page(
        request, form, save, title="Study details", back=access.study.get_absolute_url()
    )

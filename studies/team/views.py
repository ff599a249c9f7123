"""Members and sites."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from common.forms import CorrectionForm, form_page, model_form, posted
from studies.access import Access
from studies.base_views import study_view
from studies.changes import revision_of
from studies.extensions import render_panels
from studies.models import Site
from studies.roles import Action
from studies.team import services
from studies.team.forms import MemberForm


@study_view()
def team(request: HttpRequest, access: Access) -> HttpResponse:
    context = {
        "title": "Team and sites",
        "members": access.members(),
        "sites": access.sites(),
        "panels": render_panels("team", request, access, access.study),
    }
    return render(request, "studies/team/team.html", context)


@study_view(Action.MANAGE_MEMBERS)
def edit_member(request: HttpRequest, access: Access, pk: int | None = None) -> HttpResponse:
    initial: dict[str, Any] = {}
    if pk is not None:
        member = get_object_or_404(access.members(), pk=pk)
        initial = {"person": member.user.username, "roles": member.roles, "site": member.site}
        initial["revision"] = revision_of(member)
    return form_page(
        request,
        MemberForm(posted(request), study=access.study, initial=initial),
        lambda data: services.set_member(access.user, access.study, **data),
        title="Change a member" if initial else "Add a member",
        back=reverse("team", args=[access.study.pk]),
        template="studies/team/member_form.html",
    )


@study_view(Action.SET_UP)
def new_site(request: HttpRequest, access: Access) -> HttpResponse:
    return form_page(
        request,
        model_form(Site, ["name"])(posted(request)),
        lambda data: services.add_site(access.user, access.study, **data),
        title="Add a site",
        lead="A member who is bound to a site sees only its subjects.",
        back=reverse("team", args=[access.study.pk]),
    )


@study_view(Action.SET_UP)
def rename_site(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    site = get_object_or_404(access.sites(), pk=pk)
    initial = {"name": site.name, "revision": revision_of(site)}
    return form_page(
        request,
        model_form(Site, ["name"], CorrectionForm)(posted(request), initial=initial),
        lambda data: services.rename_site(access.user, site, **data),
        title=f"Rename {site}",
        back=reverse("team", args=[access.study.pk]),
        template="studies/correction.html",
        row=site,
    )

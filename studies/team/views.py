"""Members and sites."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from common.forms import form_page, initial_from, posted
from studies.access import Access
from studies.base_views import study_view
from studies.changes import revision_of
from studies.extensions import render_panels
from studies.roles import Action
from studies.team import services
from studies.team.forms import MemberForm, SiteEditForm, SiteForm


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
        title="Edit a member" if initial else "Add a member",
        back=reverse("team", args=[access.study.pk]),
        template="studies/team/member_form.html",
    )


@study_view(Action.SET_UP)
def new_site(request: HttpRequest, access: Access) -> HttpResponse:
    return form_page(
        request,
        SiteForm(posted(request)),
        lambda data: services.add_site(access.user, access.study, **data),
        title="Add a site",
        lead="A member who is assigned to one site sees only that site's subjects.",
        back=reverse("team", args=[access.study.pk]),
    )


@study_view(Action.SET_UP)
def edit_site(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    site = get_object_or_404(access.sites(), pk=pk)

    def save(data: dict[str, Any]) -> None:
        reason, revision = data.pop("reason"), data.pop("revision")
        services.edit_site(access.user, site, data, reason, revision)

    initial = initial_from(site, services.SITE_FIELDS) | {"revision": revision_of(site)}
    return form_page(
        request,
        SiteEditForm(posted(request), initial=initial),
        save,
        title=f"Edit {site}",
        lead="A new time zone changes how stored times are shown. It does not move them.",
        back=reverse("team", args=[access.study.pk]),
        template="studies/correction.html",
        row=site,
    )

"""The manual's pages. They contain no study data, so they need no sign-in."""

from django.contrib.auth.decorators import login_not_required
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from audit.users import signed_in_user
from studies.access import memberships
from studies.help import manual
from studies.roles import Role

_ADMINISTRATOR = "administrator"
_GUIDES = (Role.COORDINATOR, Role.INVESTIGATOR, Role.TECHNICIAN, Role.MONITOR, _ADMINISTRATOR)


@login_not_required
@require_safe
def start(request: HttpRequest) -> HttpResponse:
    """Open the guide for the user's role, or else the table of contents."""
    roles = _roles(request)
    for role in _GUIDES:
        guide = f"guides/{role}.md"
        if role in roles and guide in manual.files():
            return redirect("help-page", guide)
    context = {"title": "Help", "contents": manual.contents()}
    return render(request, "studies/help/contents.html", context)


def _roles(request: HttpRequest) -> set[str]:
    """The user's roles in the study that they came from, or else in all their studies."""
    if not request.user.is_authenticated:
        return set()
    user = signed_in_user(request)
    members = list(memberships(user))
    in_study = [each for each in members if str(each.study_id) == request.GET.get("study")]
    roles = {role for member in in_study or members for role in member.roles}
    return roles | {_ADMINISTRATOR} if user.is_superuser else roles


@login_not_required
@require_safe
def page(request: HttpRequest, help_page: str) -> HttpResponseBase:
    path = manual.files().get(help_page)
    if path is None:
        raise Http404("The manual has no such page.")
    if path.suffix != ".md":
        return FileResponse(path.open("rb"))
    shown = manual.render_page(help_page)
    context = {
        "title": shown.title,
        "page": shown,
        "current": help_page,
        "contents": manual.contents(),
    }
    return render(request, "studies/help/page.html", context)

"""The export page."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render

from studies.access import Access
from studies.base_views import study_view
from studies.exports.services import KINDS, export_study
from studies.roles import Action


@study_view(Action.EXPORT)
def export_page(request: HttpRequest, access: Access) -> HttpResponse:
    if request.method != "POST":
        return render(request, "studies/exports/page.html", {"title": "Export", "kinds": KINDS})
    if (kind := request.POST.get("kind", "")) not in KINDS:
        raise Http404("No such kind of export.")
    return export_study(access.user, access.study, kind).response()

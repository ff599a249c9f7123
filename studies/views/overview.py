"""The list of a user's studies, and one study's front page."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from studies.access import Access
from studies.views.base import study_view


def home(request: HttpRequest) -> HttpResponse:
    return render(request, "base.html")


@study_view()
def overview(request: HttpRequest, access: Access) -> HttpResponse:
    return render(request, "base.html")

"""Tells the trail whether a change comes from a page or from the API."""

from django.http import HttpRequest, HttpResponse

from audit import trail
from common.middleware import Handler


def trail_origin(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        with trail.origin("api" if request.path.startswith("/api/") else "page"):
            return get_response(request)

    return middleware

"""Middleware for the origin of a change and for the inactivity time-out."""

import time
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django_htmx.http import HttpResponseClientRefresh

from audit import trail
from common.database import write_would_wait
from common.middleware import Handler

_ACTIVE_AT = "active at"
_TOUCH_EVERY_S = 20


def trail_origin(get_response: Handler) -> Handler:
    """Tell the trail whether a change comes from a page or from the API."""

    def middleware(request: HttpRequest) -> HttpResponse:
        with trail.origin("api" if request.path.startswith("/api/") else "page"):
            return get_response(request)

    return middleware


def seconds_left(request: HttpRequest) -> int:
    """The time until the user is signed out for inactivity."""
    idle_s = time.time() - request.session.get(_ACTIVE_AT, time.time())
    return max(0, round(settings.SESSION_COOKIE_AGE - idle_s))


def time_out_context(request: HttpRequest) -> dict[str, Any]:
    return {"seconds_left": lambda: seconds_left(request), "idle_s": settings.SESSION_COOKIE_AGE}


def idle_time_out(get_response: Handler) -> Handler:
    """Saving a session restarts its time-out. A page's own polling does not count as activity."""

    def middleware(request: HttpRequest) -> HttpResponse:
        is_poll = request.method == "GET" and "HX-Request" in request.headers
        if request.user.is_authenticated and not is_poll:
            now = time.time()
            idle_s = now - request.session.get(_ACTIVE_AT, 0)
            # A page does not wait for another user's import, unless the time-out is near.
            is_urgent = idle_s > settings.SESSION_COOKIE_AGE / 2
            if idle_s > _TOUCH_EVERY_S and (is_urgent or not write_would_wait()):
                request.session[_ACTIVE_AT] = now
        response = get_response(request)
        if is_poll and response.get("Location", "").startswith(reverse("sign-in")):
            return HttpResponseClientRefresh()
        return response

    return middleware

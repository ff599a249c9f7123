"""The parts of pages that need a study's results, which take seconds in a large study.

There they are prepared in the side process while the page says so and asks again. It asks with
the trail position at which it was opened, so further readings cannot keep it waiting for ever.
"""

from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from functools import wraps
from threading import Lock
from typing import Any, TypeVar

from django.db import close_old_connections
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django_htmx.http import HttpResponseClientRefresh

from common.errors import InputError
from studies.access import Access
from studies.base_views import View
from studies.models import Reading, Study
from validation.results import side_process
from validation.results.services import last_change, results_of

Part = TypeVar("Part")

MAX_READINGS_AT_ONCE = 2000
_PATIENCE_S = 0.1
_PARTS_KEPT = 64

_parts: dict[Hashable, Future] = {}
"""The one least recently asked for first."""
_guard = Lock()


class NotReadyError(Exception):
    def __init__(self, position: int) -> None:
        self.position = position


def prepared(request: HttpRequest, study: Study, part: Callable[..., Part], *args: Any) -> Part:
    """`part(results, *args)`, with every change made before the page was opened.

    Raises `NotReadyError`. The answer is shared between requests, so leave it as it is.
    """
    if request.method != "GET" or not side_process.is_available() or not _is_large(study):
        return part(results_of(study), *args)
    position = _opened_at(request) or last_change(study).position
    key = (study.pk, position, part, args)
    with _guard:
        future = _parts.pop(key) if key in _parts else side_process.submit(_prepare, *key)
        _parts[key] = future
        if len(_parts) > _PARTS_KEPT:
            del _parts[next(iter(_parts))]
    if wait([future], 0 if _opened_at(request) else _PATIENCE_S).not_done:
        raise NotReadyError(position)
    if not isinstance(future.exception(), InputError | Http404 | None):
        with _guard:
            _parts.pop(key, None)  # The fault may pass, so the next request tries again.
    return future.result()


def is_overtaken(request: HttpRequest, study: Study) -> bool:
    """Whether the data changed while the page was waiting."""
    return 0 < _opened_at(request) < last_change(study).position


def waits_for_parts(title: str) -> Callable[[View], View]:
    """Until its parts are ready, the view answers 202 with a page that replaces itself."""

    def decorate(view: View) -> View:
        @wraps(view)
        def waiting(request: HttpRequest, access: Access, **kwargs: Any) -> HttpResponseBase:
            try:
                if _opened_at(request):
                    return _answer_poll(lambda: view(request, access, **kwargs))
                return view(request, access, **kwargs)
            except NotReadyError as pending:
                context = {"title": title, "position": pending.position}
                return render(request, "validation/results/waiting_page.html", context, status=202)

        return waiting

    return decorate


def _answer_poll(page: Callable[[], HttpResponseBase]) -> HttpResponseBase:
    """htmx shows no response that has an error's status, and would go on waiting."""
    try:
        response = page()
    except NotReadyError:
        return HttpResponse(status=204)
    except Http404:
        return HttpResponseClientRefresh()
    response.status_code = 200
    return response


def _opened_at(request: HttpRequest) -> int:
    """0 unless a waiting page is asking again."""
    text = request.headers.get("Opened-At", "")[:18]
    return int(text) if text.isdecimal() else 0


def _is_large(study: Study) -> bool:
    return Reading.objects.filter(device__study=study).order_by()[MAX_READINGS_AT_ONCE:].exists()


def _prepare(study_id: int, position: int, part: Callable[..., Part], args: tuple) -> Part:
    close_old_connections()
    try:
        return part(results_of(Study.objects.get(pk=study_id), since=position), *args)
    except InputError as error:
        raise InputError(str(error)) from error  # Not every subclass survives pickling.

"""Requests take turns, because threads that share one interpreter only slow each other down."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Condition

from django.conf import settings
from django.core.handlers.wsgi import WSGIHandler
from django.http import HttpRequest, HttpResponseBase

_LONGEST_TURN_S = 0.15


class Turns:
    """First come, first served. One that takes long carries on, but no longer holds up the next."""

    def __init__(self, longest_s: float) -> None:
        self._longest_s = longest_s
        self._waiting: deque[object] = deque()
        self._holder: object = None
        self._ends_at = 0.0
        self._changed = Condition()

    @contextmanager
    def turn(self) -> Iterator[None]:
        ticket = object()
        with self._changed:
            self._waiting.append(ticket)
            self._changed.wait_for(lambda: self._waiting[0] is ticket)
            self._changed.wait_for(lambda: self._holder is None, self._ends_at - time.monotonic())
            self._holder = self._waiting.popleft()
            self._ends_at = time.monotonic() + self._longest_s
            self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                if self._holder is ticket:
                    self._holder = None
                    self._changed.notify_all()


class HandlerTakingTurns(WSGIHandler):
    _turns = Turns(_LONGEST_TURN_S)
    """Shared by all servers in the process."""

    def get_response(self, request: HttpRequest) -> HttpResponseBase:
        if request.path.startswith(settings.STATIC_URL):
            return super().get_response(request)
        with self._turns.turn():
            return super().get_response(request)

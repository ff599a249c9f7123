"""Requests take turns, because threads that share one interpreter only slow each other down."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Condition


class Turns:
    """First come, first served. One that takes long carries on, but no longer holds up others."""

    def __init__(self, at_once: int, longest_s: float) -> None:
        self._at_once, self._longest_s = at_once, longest_s
        self._waiting: deque[object] = deque()
        self._ends: dict[object, float] = {}
        self._changed = Condition()

    @contextmanager
    def turn(self) -> Iterator[None]:
        ticket = object()
        with self._changed:
            self._waiting.append(ticket)
            self._changed.wait_for(lambda: self._waiting[0] is ticket)
            while wait_s := self._until_free_s():
                self._changed.wait(wait_s)
            self._ends[self._waiting.popleft()] = time.monotonic() + self._longest_s
            self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                del self._ends[ticket]
                self._changed.notify_all()

    def _until_free_s(self) -> float:
        now = time.monotonic()
        left_s = [end - now for end in self._ends.values() if end > now]
        return min(left_s) if len(left_s) >= self._at_once else 0

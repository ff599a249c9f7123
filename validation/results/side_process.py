"""A process beside the web server, for sums that would hold up every other request.

It is imported there before Django has started, so it imports no model.
"""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from threading import Thread
from typing import Any

import django

_pool: ProcessPoolExecutor | None = None


@contextmanager
def available() -> Iterator[None]:
    """The process itself starts with its first task."""
    global _pool
    _pool = _new_pool()
    try:
        yield
    finally:
        ending, _pool = _pool, None
        ending.shutdown(cancel_futures=True)


def is_available() -> bool:
    return _pool is not None


def submit(task: Callable[..., Any], *args: Any) -> Future:
    """A process that has died is replaced. Callers take turns."""
    global _pool
    assert _pool is not None
    try:
        return _pool.submit(task, *args)
    except BrokenExecutor:
        _pool = _new_pool()
        return _pool.submit(task, *args)


def _new_pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start)


def _start() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to handle.
    Thread(target=_end_with_server, daemon=True).start()
    django.setup()


def _end_with_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(0)

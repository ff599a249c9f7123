"""Workers on SQLite queue for its write lock, since SQLite's own waiters sleep and try again."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.conf import settings
from django.db import connection

_BETWEEN_JOBS_S = 0.006


@contextmanager
def write_lock(*, gives_way: bool = False) -> Iterator[None]:
    """Only for speed: the transaction inside is what keeps the data right.

    A long write `gives_way`: it lets the worker before it claim its next job first. Otherwise
    that one would wait in turn, and the two would stay in step and meet at every job.
    """
    if sys.platform == "win32" or connection.vendor != "sqlite":
        yield
        return
    # The folder, and not the database: closing that would drop SQLite's own locks.
    folder = os.open(settings.PULSEGRADE_HOME, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network drives have no locks
            _lock(folder, gives_way)
        yield
    finally:
        os.close(folder)


def _lock(folder: int, gives_way: bool) -> None:
    import fcntl

    try:
        fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        if gives_way:
            fcntl.flock(folder, fcntl.LOCK_EX)
            fcntl.flock(folder, fcntl.LOCK_UN)
            time.sleep(_BETWEEN_JOBS_S)
        fcntl.flock(folder, fcntl.LOCK_EX)

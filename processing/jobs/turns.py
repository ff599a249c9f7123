"""Workers on SQLite queue for its write lock, since SQLite's own waiters sleep and try again."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.conf import settings
from django.db import connection


@contextmanager
def turn_to_write() -> Iterator[None]:
    """Only for speed: the transaction inside is what keeps the data right."""
    if sys.platform == "win32" or connection.vendor != "sqlite":
        yield
        return
    import fcntl

    # The folder, and not the database: closing that would drop SQLite's own locks.
    folder = os.open(settings.PULSEGRADE_HOME, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network drives have no locks
            fcntl.flock(folder, fcntl.LOCK_EX)
        yield
    finally:
        os.close(folder)

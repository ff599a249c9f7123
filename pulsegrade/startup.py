"""Starting Django from a command."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager


def start_django() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pulsegrade.settings")
    with lasting_imports():
        import django

        django.setup()


@contextmanager
def lasting_imports() -> Iterator[None]:
    """What is imported stays. Walking it would stall a job or a page for a tenth of a second."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_enabled:
            gc.enable()

"""The Celery app. Its settings are those of Django that begin with CELERY_."""

import os
import threading
import warnings
from typing import Any

from celery import Celery, signals
from celery.exceptions import SecurityWarning

from pulsegrade.startup import start_django

SUPERVISED = "PULSEGRADE_SUPERVISED"

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pulsegrade.settings")

# Celery's own Django support would reconnect to the database for every job.
app = Celery("pulsegrade", include=["processing.jobs.tasks"], fixups=[])
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()


@signals.import_modules.connect
def _start_worker(**details: Any) -> None:
    if os.environ.pop(SUPERVISED, None):
        threading.Thread(target=_end_with_supervisor, daemon=True).start()
    # Celery warns at length of running as root, which is no choice of the worker's.
    warnings.simplefilter("ignore", SecurityWarning)
    start_django()


def _end_with_supervisor() -> None:
    """Standard input is a pipe that closes when the supervisor dies, however it dies."""
    os.read(0, 1)
    os._exit(1)


@signals.setup_logging.connect
def _keep_logging(**details: Any) -> None:
    """With any receiver here, Celery leaves Django's logging as it is."""

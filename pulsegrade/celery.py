"""The Celery app. Its settings are those of Django that begin with CELERY_."""

import os
import threading
import warnings
from typing import Any

from celery import Celery, signals
from celery.exceptions import SecurityWarning

from common.standard_input import watch_standard_input
from pulsegrade.startup import lasting_imports, start_django

SUPERVISED = "PULSEGRADE_SUPERVISED"
STOP_REQUEST = b"q"
"""What the supervisor writes to a worker's input. Windows has no signal for a graceful stop."""

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pulsegrade.settings")

# Celery's own Django support would reconnect to the database for every job.
app = Celery("pulsegrade", include=["processing.jobs.tasks"], fixups=[])
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()


@signals.import_modules.connect
def _start_worker(**details: Any) -> None:
    if os.environ.pop(SUPERVISED, None):
        watch_standard_input(_obey_supervisor)
    # Celery warns at length of running as root, which is no choice of the worker's.
    warnings.simplefilter("ignore", SecurityWarning)
    start_django()
    from processing.dsp.registry import METHODS

    with lasting_imports():
        list(METHODS.values())  # imports them once, before a job waits or the pool forks


def _obey_supervisor(byte: bytes) -> None:
    """Standard input is a pipe that closes when the supervisor dies, however it dies."""
    from celery.worker import state

    if not byte:
        os._exit(1)
    state.should_stop = 0  # the exit status, once the running job has ended


@signals.worker_ready.connect
def _start_heartbeat(sender: Any, **details: Any) -> None:
    """Only a worker that has finished starting, and is still running, counts as alive."""
    from processing.jobs import broker, workers
    from processing.models import Queue

    consumed = app.amqp.queues.consume_from
    for queue in Queue:
        if broker.queue_name(queue) in consumed:
            facts = (sender.hostname, queue.value, sender.controller.concurrency)
            threading.Thread(target=workers.send_heartbeats, args=facts, daemon=True).start()
            return


@signals.setup_logging.connect
def _keep_logging(**details: Any) -> None:
    """With any receiver here, Celery leaves Django's logging as it is."""

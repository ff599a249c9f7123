"""All that is asked of the broker. It may be down or lose messages; the sweep makes up for it."""

import logging
import time
from collections.abc import Iterable

from celery import current_app
from django.conf import settings

TASK = "pulsegrade.run_job"
_REST_AFTER_FAILURE_S = 2.0

log = logging.getLogger(__name__)
_failed_at = -_REST_AFTER_FAILURE_S


def queue_name(queue: str) -> str:
    return f"{settings.QUEUE_PREFIX}.{queue}"


def send(queue: str, job_ids: Iterable[int]) -> None:
    global _failed_at
    # Without the rest, each file of a large upload would wait for its own time-out.
    if time.monotonic() - _failed_at < _REST_AFTER_FAILURE_S:
        return
    try:
        for job_id in job_ids:
            current_app.send_task(TASK, [job_id], queue=queue_name(queue), ignore_result=True)
    except Exception as error:  # each transport has errors of its own
        _failed_at = time.monotonic()
        log.warning("the broker took no message", extra={"error": type(error).__name__})


def waiting_messages(queue: str) -> int | None:
    """How many messages the broker holds for a queue; None if it does not answer."""
    try:
        with current_app.connection_for_write() as connection:
            connection.ensure_connection(max_retries=0)
            declared = current_app.amqp.queues[queue_name(queue)](connection.default_channel)
            return int(declared.queue_declare().message_count)
    except Exception:
        return None

"""The one Celery task: claim a job, keep its lease alive, and end it if it hangs."""

import faulthandler
import logging
import os
import threading
import time
from contextlib import suppress
from typing import Any, Self

from celery import Task, shared_task
from django.conf import settings
from django.db import Error, connection

from processing.jobs import broker, leases
from processing.jobs.running import attempt
from processing.models import Job

_HEARTBEAT_S = 1.0
_BACKSTOP_S = 5
_STANDARD_ERROR = 2

log = logging.getLogger(__name__)


@shared_task(bind=True, name=broker.TASK)
def run_job(task: Task, job_id: int) -> None:
    try:
        connection.close_if_unusable_or_obsolete()
        if job := leases.claim(job_id, task.request.hostname):
            with _Watch(job) as watch:
                attempt(job, watch.report)
    except Error as error:
        # The row still says that the job is waiting or running, so the sweep will find it.
        connection.close()
        log.warning("no database", extra={"job": job_id, "error": type(error).__name__})


class _Watch(threading.Thread):
    """Compiled code cannot be interrupted, so a job over its limit ends with its process."""

    def __init__(self, job: Job) -> None:
        super().__init__(daemon=True)
        self._job, self._progress = job, (0, "")
        self._over = threading.Event()

    def report(self, percent: int, stage: str) -> None:
        self._progress = (percent, stage)

    def __enter__(self) -> Self:
        # This timer needs no interpreter lock, so it fires even if the job never lets go of that.
        faulthandler.dump_traceback_later(
            settings.JOB_TIME_LIMIT_S + _BACKSTOP_S, exit=True, file=_STANDARD_ERROR
        )
        self.start()
        return self

    def __exit__(self, *error: Any) -> None:
        self._over.set()
        faulthandler.cancel_dump_traceback_later()

    def run(self) -> None:
        deadline = time.monotonic() + settings.JOB_TIME_LIMIT_S
        while not self._over.wait(_HEARTBEAT_S):
            if time.monotonic() > deadline:
                self._end_process()
            try:
                leases.renew(self._job, *self._progress)
            except Error:
                connection.close()
        connection.close()

    def _end_process(self) -> None:
        log.error("job ran over its time limit", extra=leases.facts(self._job))
        with suppress(Error):
            message = f"The job ran over its limit of {settings.JOB_TIME_LIMIT_S} s."
            leases.put_back(self._job, message)
        os._exit(1)

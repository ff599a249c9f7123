"""Makes the real analysis wait, crash or hang while a file of the recording's name exists.

The file lies in the data folder and holds the word for what happens.
"""

import ctypes
import os
import signal
import time
from dataclasses import replace

from celery import signals
from django.apps import AppConfig
from django.conf import settings

QUICK_REPORT = "quick-report"


def _order(job_id):
    from processing.models import Recording

    recording = Recording.objects.filter(job=job_id).first()
    return settings.PULSEGRADE_HOME / (recording.name if recording else "none")


def _word(order):
    try:
        return order.read_text()
    except FileNotFoundError:
        return ""


def _misbehave(job):
    order = _order(job.pk)
    word = _word(order)
    if word == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if word == "raise":
        raise ZeroDivisionError(f"in {order.name}")
    if word == "hang" and job.attempts == 1:
        ctypes.PyDLL(None).sleep(600)  # holds the interpreter lock, as a stuck library may
    if word == "wait":
        order.with_suffix(f".attempt-{job.attempts}").symlink_to(str(os.getpid()))
    while word and order.exists():
        time.sleep(0.05)


class SaboteurConfig(AppConfig):
    name = "tests.faults"

    def ready(self):
        from processing import jobs
        from processing.analyses.services import ANALYSIS
        from processing.models import Queue
        from studies.roles import Action

        def compute(job, progress):
            outcome = ANALYSIS.compute(job, progress)
            _misbehave(job)
            return outcome

        def nothing(job, argument):
            return None

        usual_limit_s = settings.JOB_TIME_LIMIT_S

        @signals.task_prerun.connect(weak=False)
        def shorten_limit(args, **details):
            hangs = _word(_order(args[0])) == "hang"
            settings.JOB_TIME_LIMIT_S = 1 if hangs else usual_limit_s

        jobs.register(replace(ANALYSIS, compute=compute))
        jobs.register(jobs.JobKind(QUICK_REPORT, "", Queue.REPORTS, Action.VIEW, nothing, nothing))

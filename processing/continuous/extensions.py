from typing import Any

from django.utils.module_loading import import_string

from processing.jobs import JobKind
from processing.jobs import register as register_job
from processing.models import Queue
from studies import extensions
from studies.roles import Action


def _later(name: str) -> Any:
    """Most commands never need NumPy and SciPy, which load slowly."""
    return lambda *args: import_string(f"processing.continuous.{name}")(*args)


def register() -> None:
    reading = map(_later, ("jobs.read", "jobs.save_read", "jobs.note_failure", "jobs.note_retry"))
    aligning = map(_later, ("jobs.align", "jobs.save_alignment"))
    # Not the queue for recordings, where someone at the bedside may be waiting for a result.
    register_job(JobKind("series", "Series", Queue.REPORTS, Action.RECORD, *reading))
    register_job(JobKind("series-alignment", "Alignment", Queue.REPORTS, Action.RECORD, *aligning))
    extensions.panels["session"].insert(0, _later("panels.session_panel"))
    extensions.panels["protocol"].append(_later("panels.protocol_panel"))
    extensions.lock_blockers.append(_later("services.lock_blockers"))
    extensions.simulated_data_checks.append(_later("services.has_simulated_series"))

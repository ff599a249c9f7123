"""Registers the background job that builds the drafts of large studies."""

from typing import Any

from django.utils.module_loading import import_string

from processing import jobs
from processing.models import Queue
from studies.roles import Action

DOWNLOAD_JOB = "report-file"


def _imported_late(name: str) -> Any:
    """Most commands never need the statistics that the module imports."""
    return lambda *args: import_string(f"validation.reports.downloads.{name}")(*args)


def register() -> None:
    jobs.register(
        jobs.JobKind(
            DOWNLOAD_JOB,
            "Draft or export of a report",
            Queue.REPORTS,
            Action.VIEW_RESULTS,
            _imported_late("compute"),
            _imported_late("discard_earlier_files"),
        )
    )

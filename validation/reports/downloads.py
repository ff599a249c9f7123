"""Unsigned files that are generated on request: draft PDF, DOCX, figures, tables and manuscript.

For a small study they are built within the request. For a large one a worker builds them, and the
latest file of each kind is kept until it is replaced. Such files are not part of the study's
record; the trail notes each download with the file's hash.
"""

from collections.abc import Callable
from dataclasses import dataclass

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db.models import QuerySet
from django.http import Http404
from django.utils.module_loading import import_string

from audit.models import TrailEntry
from common.errors import ConflictError
from processing.jobs import Progress, enqueue
from processing.models import Job
from studies.access import Access
from studies.changes import changing
from studies.models import Reading, Study
from studies.oversight.consent import withholding_for
from studies.roles import Action
from validation.models import Report
from validation.reports.drafts import draft_snapshot, issued_snapshot
from validation.reports.exports import ReportExport, hand_over, require_current_consent
from validation.reports.extensions import DOWNLOAD_JOB
from validation.snapshot.report import ReportSnapshot

MAX_READINGS_WITHOUT_WORKER = 2000


@dataclass(frozen=True)
class FileFormat:
    name: str
    label: str
    builder: str
    """The path of a function, which is imported late because its libraries are slow to load."""
    needs: Action = Action.VIEW_RESULTS

    def build(self, snapshot: ReportSnapshot, on_progress: Callable[[float], object]) -> bytes:
        return import_string(f"validation.document.files.{self.builder}")(snapshot, on_progress)


FORMATS = {
    each.name: each
    for each in (
        FileFormat("draft.pdf", "Draft PDF", "draft_pdf"),
        FileFormat("working-copy.docx", "Word working copy", "report_docx"),
        FileFormat("figures.zip", "Figures", "figures_zip"),
        FileFormat("tables.xlsx", "Tables", "report_tables", Action.EXPORT),
        FileFormat("manuscript.docx", "Manuscript draft", "manuscript_docx"),
    )
}


def format_named(name: str) -> FileFormat:
    if name not in FORMATS:
        raise Http404(f"There is no such file. The files are {', '.join(FORMATS)}.")
    return FORMATS[name]


def needs_worker(study: Study) -> bool:
    readings = Reading.objects.filter(device__study=study).order_by()
    has_series = study.devices.filter(series__isnull=False).exists()
    return has_series or readings[MAX_READINGS_WITHOUT_WORKER:].exists()


def build_now(access: Access, chosen: FileFormat, report: Report | None = None) -> ReportExport:
    """From an issued version, or else from the current data."""
    _require(access, chosen, report)
    snapshot = issued_snapshot(report) if report else draft_snapshot(access.study)
    return _hand_over(access, chosen, report, chosen.build(snapshot, bool))


def request_build(access: Access, chosen: FileFormat, report: Report | None = None) -> Job:
    """A job that builds the file. An earlier one is reused while nothing has changed."""
    _require(access, chosen, report)
    with changing(access.user, access.study, chosen.needs) as change:
        changes = TrailEntry.objects.filter(chain=access.study.pk).exclude(changes_json="{}")
        arguments = {
            "file": chosen.name,
            "version": report.version if report else 0,
            "position": 0 if report else changes.latest("position").position,
            "withheld": sorted(withholding_for(access.study).codes),
        }
        earlier = jobs_for(access.study, chosen, report).first()
        if earlier and earlier.arguments == arguments and (earlier.is_pending or _is_kept(earlier)):
            return earlier
        return enqueue(change, DOWNLOAD_JOB, **arguments)


def jobs_for(study: Study, chosen: FileFormat, report: Report | None) -> QuerySet[Job]:
    """The newest first."""
    version = report.version if report else 0
    own = {"arguments__file": chosen.name, "arguments__version": version}
    return study.jobs.filter(kind=DOWNLOAD_JOB, **own).order_by("-pk")


def is_available(job: Job) -> bool:
    """False once the file is replaced, or a subject in it has forbidden the use of their data."""
    withheld = set(withholding_for(job.study).codes)
    return _is_kept(job) and withheld <= set(job.arguments["withheld"])


def collect(access: Access, chosen: FileFormat, report: Report | None, job: Job) -> ReportExport:
    _require(access, chosen, report)
    if not is_available(job):
        raise ConflictError("This file is not ready, or is out of date. Request it again.")
    with default_storage.open(_storage_name(job)) as file:
        return _hand_over(access, chosen, report, file.read())


def compute(job: Job, progress: Progress) -> None:
    chosen, version = FORMATS[job.arguments["file"]], job.arguments["version"]
    progress(2, "Reading the data")
    if version:
        snapshot = issued_snapshot(job.study.reports.get(version=version))
    else:
        snapshot = draft_snapshot(
            job.study, lambda done: progress(10 + int(45 * done), "Calculating the results")
        )
    progress(55, "Writing the file")
    content = chosen.build(snapshot, lambda done: progress(55 + int(39 * done), "Writing the file"))
    default_storage.delete(_storage_name(job))  # An interrupted attempt may have left one.
    default_storage.save(_storage_name(job), ContentFile(content))


def discard_earlier_files(job: Job, outcome: None) -> None:
    same = {f"arguments__{key}": job.arguments[key] for key in ("file", "version")}
    for earlier in job.study.jobs.filter(kind=DOWNLOAD_JOB, pk__lt=job.pk, **same):
        default_storage.delete(_storage_name(earlier))


def _require(access: Access, chosen: FileFormat, report: Report | None) -> None:
    access.require(chosen.needs)
    access.require(Action.VIEW_RESULTS)
    if report:
        require_current_consent(report)


def _hand_over(
    access: Access, chosen: FileFormat, report: Report | None, content: bytes
) -> ReportExport:
    name = f"v{report.version}-{chosen.name}" if report else chosen.name
    return hand_over(access.user, access.study, chosen.needs, name, content)


def _storage_name(job: Job) -> str:
    return f"drafts/{job.study_id}/{job.pk}-{job.arguments['file']}"


def _is_kept(job: Job) -> bool:
    return job.state == Job.State.DONE and default_storage.exists(_storage_name(job))

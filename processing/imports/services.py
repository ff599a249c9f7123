"""The job that stores a large import."""

from collections.abc import Iterator
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404
from django.urls import reverse

from audit.models import User
from processing.jobs import JobKind, Progress, enqueue
from processing.models import Job, Queue
from studies.access import Access, access_to
from studies.changes import Change
from studies.imports.packing import unpack
from studies.imports.services import PreparedImport, prepare_import, store_import
from studies.models import Study
from studies.roles import Action


def queue_import(change: Change, packed: dict[str, Any]) -> str:
    job = enqueue(change, IMPORT.name, **packed)
    return reverse("import-progress", args=[change.study.pk, job.pk])


def own_imports(access: Access) -> QuerySet[Job]:
    """Only the user's own: a job's message may name subjects of any site."""
    return access.study.jobs.filter(kind=IMPORT.name, requested_by=access.user)


def lock_blockers(study: Study) -> Iterator[str]:
    if study.jobs.filter(kind=IMPORT.name, state__in=Job.PENDING).exists():
        yield "A file is still being imported."


def _prepare(job: Job, progress: Progress) -> PreparedImport:
    user: User | None = job.requested_by
    assert user  # only a member can queue an import
    try:
        file, digest = unpack(access_to(user, job.study_id), job.arguments)
        return prepare_import(user, job.study, file, digest, progress)
    except Http404:
        raise PermissionDenied(f"{user} is no longer a member of the study.") from None


def _save(job: Job, prepared: PreparedImport) -> None:
    record = store_import(prepared)
    _forget_cells(job, import_id=record.pk if record else None)


def _on_failure(job: Job) -> None:
    if job.state == Job.State.REFUSED:  # a job that failed can be retried, and needs its cells
        _forget_cells(job)


def _forget_cells(job: Job, **outcome: int | None) -> None:
    kept = {"file_name": job.arguments["file_name"], **outcome}
    Job.objects.filter(pk=job.pk).update(arguments=kept)


# Not the queue for recordings, where someone at the bedside may be waiting for a result.
IMPORT = JobKind("import", "Import", Queue.REPORTS, Action.IMPORT, _prepare, _save, _on_failure)

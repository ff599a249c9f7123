"""Queues and failed jobs: of one study for its members, and of all for an administrator."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from audit.users import signed_in_user
from common.errors import InputError
from processing.jobs import retry_job
from processing.jobs.kinds import KINDS
from processing.jobs.services import retry_as_administrator
from processing.jobs.workers import queue_states
from processing.models import Job
from processing.recordings.services import visible_jobs
from studies.access import Access
from studies.base_views import study_view

_MAX_SHOWN = 50


@study_view()
def study_jobs(request: HttpRequest, access: Access) -> HttpResponse:
    jobs = visible_jobs(access).prefetch_related("recordings__session__subject")
    return _page(request, jobs, lambda job: access.allows(KINDS[job.kind].action))


@study_view()
@require_POST
def retry(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    _retry(request, retry_job, get_object_or_404(visible_jobs(access), pk=pk))
    return redirect("jobs", access.study.pk)


def all_jobs(request: HttpRequest) -> HttpResponse:
    """An administrator sees numbers and kinds, and nothing of a study's content."""
    _require_administrator(request)
    return _page(request, Job.objects.all(), lambda job: True)


@require_POST
def retry_any(request: HttpRequest, pk: int) -> HttpResponse:
    _require_administrator(request)
    _retry(request, retry_as_administrator, get_object_or_404(Job, pk=pk))
    return redirect("queues")


def _require_administrator(request: HttpRequest) -> None:
    if not signed_in_user(request).is_superuser:
        raise PermissionDenied("Only an administrator may see the queues of all studies.")


def _retry(request: HttpRequest, service: Callable[..., Job], job: Job) -> None:
    try:
        service(signed_in_user(request), job)
    except InputError as error:
        messages.error(request, str(error))
    else:
        messages.success(request, f"Job {job.pk} is waiting again.")


def _page(
    request: HttpRequest, jobs: QuerySet[Job], may_retry: Callable[[Job], bool]
) -> HttpResponse:
    def rows(chosen: QuerySet[Job]) -> list[dict[str, Any]]:
        return [
            {"job": job, "label": KINDS[job.kind].label, "may_retry": may_retry(job)}
            for job in chosen.filter(kind__in=KINDS)[:_MAX_SHOWN]
        ]

    context = {
        "title": "Background jobs",
        "queues": queue_states(jobs),
        "failed": rows(jobs.filter(state=Job.State.FAILED)),
        "pending": rows(jobs.filter(state__in=Job.PENDING).order_by("-state", "pk")),
    }
    return render(request, "processing/jobs/jobs.html", context)

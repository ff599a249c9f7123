"""Downloading a generated file, with a page of progress where a worker builds it."""

from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_GET

from studies.access import Access
from validation.base_views import download, results_view
from validation.reports import downloads
from validation.reports.views import answer_poll


@results_view("Download")
@require_GET
def file(
    request: HttpRequest, access: Access, file_name: str, report_id: int | None = None
) -> HttpResponseBase:
    chosen = downloads.format_named(file_name)
    report = get_object_or_404(access.study.reports, pk=report_id) if report_id else None
    if not (job_id := request.GET.get("job", "")):
        if not downloads.needs_worker(access.study):
            return download(downloads.build_now(access, chosen, report))
        return redirect(f"{request.path}?job={downloads.request_build(access, chosen, report).pk}")
    if not (job_id.isascii() and job_id.isdecimal() and len(job_id) < 18):
        raise Http404("There is no such job.")
    job = get_object_or_404(downloads.jobs_for(access.study, chosen, report), pk=job_id)
    if "download" in request.GET:
        return download(downloads.collect(access, chosen, report, job))
    if request.headers.get("HX-Request"):
        return answer_poll(request, job)
    context = {"title": chosen.label, "job": job, "is_available": downloads.is_available(job)}
    return render(request, "validation/reports/download.html", context)

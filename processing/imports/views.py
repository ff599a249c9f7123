"""The progress of a large import."""

from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.template.loader import render_to_string

from processing.imports.services import own_imports
from processing.models import Job
from studies.access import Access
from studies.base_views import study_view
from studies.imports.records import imports_for
from studies.imports.views import show_outcome
from studies.models import Study

JOBS_LISTED = 5


@study_view()
def import_progress(request: HttpRequest, access: Access, pk: int) -> HttpResponseBase:
    job = get_object_or_404(own_imports(access), pk=pk)
    if job.state == Job.State.DONE:
        record = imports_for(access).filter(pk=job.arguments["import_id"]).first()
        return show_outcome(request, access, record)
    template = "status" if "HX-Request" in request.headers else "progress"
    context = {"title": f"Importing {job.arguments['file_name']}", "job": job}
    return render(request, f"processing/imports/{template}.html", context)


def unfinished_imports_panel(request: HttpRequest, access: Access, study: Study) -> str:
    """For a user who left the progress page: what is pending or failed since their last import."""
    recent = own_imports(access).exclude(state=Job.State.DONE)
    if last := imports_for(access).filter(imported_by=access.user).first():
        recent = recent.exclude(finished_at__lt=last.imported_at)
    jobs = list(recent[:JOBS_LISTED])
    context = {"jobs": jobs, "study": study}
    return render_to_string("processing/imports/unfinished.html", context) if jobs else ""

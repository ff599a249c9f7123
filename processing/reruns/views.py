"""Rerunning a whole study, and comparing the two runs."""

from collections import Counter

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from common.forms import form_page, posted
from common.listing import PAGE_SIZE
from processing.dsp.registry import METHODS
from processing.reruns.comparison import compare
from processing.reruns.forms import StudyRerunForm
from processing.reruns.services import latest_analyses, rerun_study
from studies.access import Access
from studies.base_views import study_view
from studies.roles import Action


@study_view(Action.VIEW_TRAIL)
def reruns(request: HttpRequest, access: Access) -> HttpResponse:
    analyses = access.scoped(latest_analyses(access.study), "recording__session__subject")
    counts = Counter(analyses.values_list("method", "version"))
    return form_page(
        request,
        StudyRerunForm(posted(request)),
        lambda data: rerun_study(access.user, access.study, **data),
        title="Algorithm versions",
        done="The recordings are being analysed again. Their old analyses are kept.",
        back=request.path,
        template="processing/reruns/reruns.html",
        versions=[
            (name, version, METHODS[name].version if name in METHODS else None, count)
            for (name, version), count in sorted(counts.items())
        ],
        refusal=access.refusal(Action.SET_UP) or access.refusal(Action.RECORD),
        reruns=access.study.reruns.select_related("requested_by"),
    )


@study_view(Action.VIEW_TRAIL)
def comparison(request: HttpRequest, access: Access, pk: int) -> HttpResponse:
    rerun = get_object_or_404(access.study.reruns, pk=pk)
    compared = compare(access, rerun)
    page = Paginator(compared.pairs, PAGE_SIZE).get_page(request.GET.get("page"))
    context = {"title": "Before and after", "rerun": rerun, "compared": compared}
    return render(
        request, "processing/reruns/comparison.html", context | {"listing": {"page": page}}
    )

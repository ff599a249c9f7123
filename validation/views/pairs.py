"""The pairs of one grading, and the readings behind each."""

from collections.abc import Sequence
from typing import Any

from django.core.paginator import Paginator
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import render

from common.listing import PAGE_SIZE
from studies.access import Access
from studies.measures import MEASURES
from validation.document.findings import pair_columns
from validation.evidence.results import Results
from validation.preparing import is_overtaken, prepared
from validation.results import find_case, results_of
from validation.services.exports import export_pairs
from validation.standards import Grading, Pair
from validation.views.common import download, results_view
from validation.views.results import case_choices, chosen_case


def matching_pairs(grading: Grading, query: str) -> list[tuple[int, Pair]]:
    """Each with its number in the whole listing."""
    words = query.strip().casefold()
    return [
        (number, pair)
        for number, pair in enumerate(grading.analysed_pairs, 1)
        if any(
            words in text.casefold()
            for text in (pair.subject, pair.step, pair.operator, pair.phase)
        )
    ]


def _rows(numbered: Sequence[tuple[int, Pair]], grading: Grading) -> list[dict[str, Any]]:
    shown = [pair for _, pair in numbered]
    columns = [column for key in grading.measures for column in pair_columns(shown, key)]
    return [
        {"number": number, "pair": pair, "figures": [column[place] for column in columns]}
        for place, (number, pair) in enumerate(numbered)
    ]


def _graded(results: Results, device_id: int | None, standard: str) -> dict[str, Any]:
    if not (case := chosen_case(results, device_id, standard)):
        return {}
    choices = case_choices(results, case, "result-pairs")
    return {"device": case[0], "grading": results.grading(*case), "choices": choices}


@results_view("Pairs")
def pairs(
    request: HttpRequest, access: Access, device_id: int | None = None, standard: str = ""
) -> HttpResponse:
    context: dict[str, Any] = prepared(request, access.study, _graded, device_id, standard) | {
        "title": "Pairs",
        "is_overtaken": is_overtaken(request, access.study),
    }
    if grading := context.get("grading"):
        query = request.GET.get("q", "")[:200]
        page = Paginator(matching_pairs(grading, query), PAGE_SIZE).get_page(
            request.GET.get("page")
        )
        page.object_list = _rows(list(page), grading)  # type: ignore[assignment]
        context |= {
            "measures": [MEASURES[key] for key in grading.measures],
            "listing": {"page": page, "query": query, "is_narrowed": bool(query)},
        }
    return render(request, "validation/pairs.html", context)


@results_view("Pair")
def pair(
    request: HttpRequest, access: Access, device_id: int, standard: str, number: int
) -> HttpResponse:
    graded = prepared(request, access.study, _graded, device_id, standard)
    device, grading = graded["device"], graded["grading"]
    if not 1 <= number <= grading.pairs:
        raise Http404("No such pair.")
    found = grading.analysed_pairs[number - 1]
    readings = (
        access.readings().filter(pk__in=found.reading_ids).select_related("analysis__recording")
    )
    context = {
        "title": f"Pair {number}: subject {found.subject}",
        "device": device,
        "grading": grading,
        "pair": found,
        "number": number,
        "rows": [
            (MEASURES[key], [column[0] for column in pair_columns([found], key)])
            for key in grading.measures
        ],
        "readings": readings.defer("analysis__result"),
    }
    return render(request, "validation/pair.html", context)


@results_view("Pairs")
def pairs_csv(request: HttpRequest, access: Access, device_id: int, standard: str) -> FileResponse:
    case = find_case(results_of(access.study), device_id, standard)
    return download(export_pairs(access.user, access.study, *case))

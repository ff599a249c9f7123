"""One device under one standard: its verdict, statistics and pairs."""

from collections.abc import Iterator, Sequence
from typing import Any
from weakref import WeakKeyDictionary

from django.core.paginator import Paginator
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from common.listing import PAGE_SIZE
from studies.access import Access
from studies.extensions import render_panels
from studies.measures import MEASURES
from validation.base_views import blocks_html, download, results_view
from validation.disclosure.views import results_panel
from validation.document import findings
from validation.document.blocks import Block, Bullets
from validation.document.findings import pair_columns
from validation.document.plots import flow_figure, measure_figures
from validation.document.statistics import statistics_blocks, subgroup_blocks
from validation.document.trend_plots import trend_figures
from validation.document.wording import VERDICTS
from validation.reports.exports import export_pairs
from validation.results.services import find_case, results_for
from validation.results.unmet_rules import unmet_rules
from validation.snapshot.record import DeviceRow
from validation.snapshot.results import Evaluation, Results
from validation.snapshot.settings import standards_of
from validation.standards import Grading, Pair

# Beyond this the dots overlap too much to be picked, and their links would swell the page.
_MAX_LINKED_PAIRS = 1000

# Beyond this the plots follow the page, and the regressions are calculated only on request.
_MAX_PAIRS_AT_ONCE = 500

Sections = list[dict[str, str]]
_rendered: WeakKeyDictionary[Results, dict[tuple[int, str, bool], Sections]] = WeakKeyDictionary()


def chosen_case(
    results: Results, device_id: int | None, standard: str
) -> tuple[DeviceRow, str] | None:
    """The one that the address names, or else the first."""
    if device_id is None:
        return next(results.cases(), None)
    return find_case(results, device_id, standard)


def case_choices(
    results: Results, chosen: tuple[DeviceRow, str], route: str
) -> list[dict[str, Any]]:
    several_devices = len(results.record.test_devices) > 1
    several_standards = len(standards_of(results.record.definition)) > 1
    choices = []
    for device, standard in results.cases():
        grading = results.grading(device, standard)
        choices.append(
            {
                "names": [device.name] * several_devices + [grading.title] * several_standards,
                "verdict": VERDICTS[grading.verdict] if grading.pairs else None,
                "url": reverse(route, args=[results.record.study.id, device.id, standard]),
                "is_current": (device, standard) == chosen,
            }
        )
    return choices


@results_view("Results")
def results(
    request: HttpRequest, access: Access, device_id: int | None = None, standard: str = ""
) -> HttpResponse:
    found = results_for(access)
    context: dict[str, Any] = {"title": "Results"}
    if case := chosen_case(found, device_id, standard):
        device, grading = case[0], found.grading(*case)
        if "plots" in request.GET:
            return HttpResponse(_plots(found, *case, request.GET["plots"]))
        regressions = "regressions" in request.GET or grading.pairs <= _MAX_PAIRS_AT_ONCE
        kept, key = _rendered.setdefault(found, {}), (device.id, case[1], regressions)
        if key not in kept:
            kept[key] = _render_sections(found, *key)
        context |= {
            "device": device,
            "grading": grading,
            "choices": case_choices(found, case, "result"),
            "verdict": blocks_html([findings.verdict_card(grading, device.name)]),
            "disclosure": results_panel(request, access, found),
            "unmet": unmet_rules(grading.unmet, {c: id for id, c in found.record.codes.items()}),
            "sections": kept[key],
            "has_regressions": regressions,
        }
    return render(request, "validation/results/results.html", context)


def _render_sections(
    results: Results, device_id: int, standard: str, regressions: bool
) -> Sections:
    rivals = {
        device.id: results.evaluation(device, standard, regressions=regressions)
        for device in results.record.test_devices
    }
    evaluation = rivals[device_id]
    url = _pair_url(results, evaluation)
    sections = _sections(evaluation, list(rivals.values()), with_plots=regressions)
    # A change leaves most sections as they were.
    memory = results.memory_for(_render_sections, device_id, standard, regressions)
    memory.next_round()
    return [
        {"id": id, "title": title, "html": memory.recall(_section_html, blocks, url, id)}
        for id, title, blocks in sections
        if blocks or id.startswith("plots-")
    ]


def _section_html(blocks: Sequence[Block], pair_url: str, section: str) -> str:
    """`section` only gives each section its own place in the memory."""
    return blocks_html(blocks, pair_url) if blocks else ""


def _plots(results: Results, device: DeviceRow, standard: str, measure: str) -> str:
    evaluation = results.evaluation(device, standard, regressions=False)
    own = (each for each in evaluation.statistics if each.measure == measure)
    figures = [figure for each in own for figure in measure_figures(evaluation, each)]
    return blocks_html(figures, _pair_url(results, evaluation))


def _pair_url(results: Results, evaluation: Evaluation) -> str:
    if evaluation.grading.pairs > _MAX_LINKED_PAIRS:
        return ""
    ids = [results.record.study.id, evaluation.device_id, evaluation.grading.standard]
    return reverse("result-pairs", args=ids)


def _sections(
    evaluation: Evaluation, rivals: list[Evaluation], *, with_plots: bool
) -> Iterator[tuple[str, str, list[Block]]]:
    grading, every = evaluation.grading, evaluation.statistics
    if grading.pairs:
        if grading.sensitivity and (grading.sensitivity.changes or grading.sensitivity.differs):
            yield "sensitivity", "As first recorded", list(findings.sensitivity(grading))
        if len(rivals) > 1:
            yield "comparison", "Devices compared", list(findings.comparisons(rivals))
        for each in every:
            title = f"{MEASURES[each.measure].label} plots"
            yield (
                f"plots-{each.measure}",
                title,
                list(measure_figures(evaluation, each) if with_plots else ()),
            )
        yield "trends", "Changes and trends", list(trend_figures(grading))
        yield "rules", "Rules", [*findings.rule_grids(grading), *findings.standard_grids(grading)]
        yield "statistics", "Statistics", [b for each in every for b in statistics_blocks(each)]
        yield "subgroups", "Subgroups", [b for each in every for b in subgroup_blocks(each)]
    if grading.recruited:
        people = [
            flow_figure(grading),
            findings.exclusions(grading),
            *findings.demographics(grading),
        ]
        yield "subjects", "Subjects and exclusions", people
        yield "notes", "Notes", [Bullets("", grading.notes)] if grading.notes else []


def matching_pairs(grading: Grading, query: str) -> list[tuple[int, Pair]]:
    """Each with its number in the whole listing."""
    words = query.strip().casefold()
    return [
        (number, pair)
        for number, pair in enumerate(grading.analysed_pairs, 1)
        if not words
        or any(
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
    context = _graded(results_for(access), device_id, standard)
    context["title"] = "Pairs"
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
    return render(request, "validation/results/pairs.html", context)


@results_view("Pair")
def pair(
    request: HttpRequest, access: Access, device_id: int, standard: str, number: int
) -> HttpResponse:
    graded = _graded(results_for(access), device_id, standard)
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
        "panels": render_panels("pair", request, access, (device, found)),
        "readings": readings.defer("analysis__result"),
    }
    return render(request, "validation/results/pair.html", context)


@results_view("Pairs")
def pairs_csv(request: HttpRequest, access: Access, device_id: int, standard: str) -> FileResponse:
    case = find_case(results_for(access), device_id, standard)
    return download(export_pairs(access.user, access.study, *case))

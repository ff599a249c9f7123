"""One device under one standard: verdict, plots, rules and statistics."""

from collections.abc import Iterator
from typing import Any
from weakref import WeakKeyDictionary

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from studies.access import Access
from studies.measures import MEASURES
from validation.document import findings
from validation.document.blocks import Block, Bullets
from validation.document.plots import flow_figure, measure_figures
from validation.document.statistics import statistics_blocks, subgroup_blocks
from validation.document.wording import VERDICTS
from validation.evidence.record import DeviceRow
from validation.evidence.results import Evaluation, Results
from validation.evidence.settings import standards_of
from validation.preparing import is_overtaken, prepared
from validation.results import find_case
from validation.views.common import blocks_html, results_view

# Beyond this the dots overlap too much to be picked, and their links would swell the page.
_MOST_LINKED_PAIRS = 1000

Sections = list[dict[str, str]]
_rendered: WeakKeyDictionary[Results, dict[tuple[int, str], Sections]] = WeakKeyDictionary()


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
    context = prepared(request, access.study, _figures, device_id, standard) | {
        "title": "Results",
        "is_overtaken": is_overtaken(request, access.study),
    }
    return render(request, "validation/results.html", context)


def _figures(found: Results, device_id: int | None, standard: str) -> dict[str, Any]:
    if not (case := chosen_case(found, device_id, standard)):
        return {}
    grading, kept = found.grading(*case), _rendered.setdefault(found, {})
    if (key := (case[0].id, case[1])) not in kept:
        kept[key] = _render_sections(found, *case)
    return {
        "device": case[0],
        "grading": grading,
        "choices": case_choices(found, case, "result"),
        "verdict": blocks_html(
            [findings.verdict_card(grading, case[0].name), *findings.unmet_rules(grading)]
        ),
        "sections": kept[key],
    }


def _render_sections(results: Results, device: DeviceRow, standard: str) -> Sections:
    evaluation, pair_url = results.evaluation(device, standard), ""
    if evaluation.grading.pairs <= _MOST_LINKED_PAIRS:
        pair_url = reverse("result-pairs", args=[results.record.study.id, device.id, standard])
    rivals = [results.evaluation(each, standard) for each in results.record.test_devices]
    return [
        {"id": id, "title": title, "html": blocks_html(blocks, pair_url)}
        for id, title, blocks in _sections(evaluation, rivals)
        if blocks
    ]


def _sections(
    evaluation: Evaluation, rivals: list[Evaluation]
) -> Iterator[tuple[str, str, list[Block]]]:
    grading, every = evaluation.grading, evaluation.statistics
    if grading.pairs:
        if len(rivals) > 1:
            yield "comparison", "Devices compared", list(findings.comparisons(rivals))
        for each in every:
            title = f"{MEASURES[each.measure].label} plots"
            yield f"plots-{each.measure}", title, list(measure_figures(evaluation, each))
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

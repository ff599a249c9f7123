"""The chapter of results for one device under one standard."""

from collections.abc import Iterator

from studies.measures import MEASURES
from validation.document import findings, narrative
from validation.document.blocks import NO_VALUE, Block, Bullets, Grid, Heading, Text
from validation.document.plots import standard_figures
from validation.document.sections import added_sections
from validation.document.subject_flow import flow_figure
from validation.document.wording import decimals_of, interval, listed, mid_sentence, number
from validation.snapshot.report import ReportSnapshot
from validation.snapshot.results import Evaluation
from validation.standards import Grading
from validation.stats.exact import Errors


def name_of(report: ReportSnapshot, evaluation: Evaluation) -> str:
    """The standard, and the device too if the report has several."""
    device = f"{evaluation.device}, " * (len(report.record.test_devices) > 1)
    return device + evaluation.grading.title


def results_chapter(report: ReportSnapshot, evaluation: Evaluation) -> Iterator[Block]:
    grading, several = evaluation.grading, len(report.record.test_devices) > 1
    yield Heading(f"Results: {name_of(report, evaluation)}", 1, new_page=True)
    yield findings.verdict_card(grading, evaluation.device * several, figures=False)
    yield Heading("Subjects and study design")
    yield Text(narrative.subjects_sentence(grading))
    if grading.excluded:
        yield from (flow_figure(grading), findings.exclusions(grading))
    yield from findings.demographics(grading)
    yield from findings.check_grid(grading, "design")
    yield from findings.standard_grids(grading, "subjects")
    if any(findings.is_internal(check) for check in grading.unmet):
        yield from findings.internal_check_grid(grading)
    yield from added_sections("subjects", report, evaluation)
    attempts = narrative.paragraph(narrative.attempts_sentences(grading))
    if quality := [Text(attempts)] * bool(attempts) + findings.standard_grids(grading, "quality"):
        yield from (Heading("Quality of the measurements"), *quality)
    yield Heading("Accuracy")
    yield Text(
        narrative.paragraph(
            [narrative.differences_sentence(grading), narrative.verdict_sentence(grading)]
        )
    )
    yield from findings.check_grid(grading, "accuracy")
    yield from findings.standard_grids(grading, "accuracy")
    yield from standard_figures(evaluation)
    yield from other_measures(grading)
    yield from added_sections("results", report, evaluation)
    if sensitivity := list(findings.sensitivity(grading)):
        yield from (Heading("Sensitivity analysis"), *sensitivity)
    if grading.notes:
        yield from (Heading("Notes"), Bullets("", grading.notes))


def ungraded_differences(grading: Grading) -> dict[str, Errors]:
    """For measures that both devices recorded but the standard does not grade, such as pulse."""
    pairs = grading.analysed_pairs
    recorded = {key for pair in pairs for key in pair.test if key in pair.reference}
    return {
        key: Errors(tuple(pair.error(key) for pair in pairs if pair.holds(key)))
        for key in sorted(recorded - grading.measures.keys())
        if key in MEASURES
    }


def other_measures(grading: Grading) -> Iterator[Block]:
    rows = []
    differences = ungraded_differences(grading)
    for key, found in differences.items():
        measure, decimals = MEASURES[key], decimals_of(key)
        values = [float(value) for value in found.values]
        rows.append(
            (
                f"{measure.label} ({measure.unit})",
                str(len(values)),
                number(float(found.mean), decimals),
                number(found.sd, decimals),
                number(sum(map(abs, values)) / len(values), decimals),
                interval((min(values), max(values)), decimals) if values[1:] else NO_VALUE,
            )
        )
    if rows:
        names = listed(mid_sentence(MEASURES[key].label) for key in differences)
        yield Grid(
            f"Accuracy of {names}",
            ("Measure", "Pairs", "Mean difference", "SD", "Mean absolute difference", "Range"),
            rows,
            "From the analysed pairs in which both devices recorded a value. The standard does not "
            "grade these results.",
        )

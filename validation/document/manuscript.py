"""A short draft of a validation paper, with the numbers filled in."""

import re
from collections import Counter
from collections.abc import Iterator

from studies.measures import MEASURES
from validation.document import disclosure, discussion, findings, methods, narrative
from validation.document.blocks import Block, Bullets, Document, Figures, Grid, Heading, Mark, Text
from validation.document.narrative import paragraph
from validation.document.own_text import missing_governance, own_text, recorded
from validation.document.plots import standard_figures
from validation.document.results import name_of, other_measures
from validation.document.wording import count_of, in_sentence, listed, mid_sentence, with_full_stop
from validation.snapshot.report import ReportSnapshot
from validation.snapshot.results import Evaluation
from validation.standards import Grading, ResultTable

_STATISTICAL_REFERENCES_CITED = 1
_SEXES = ("Women", "Men")
_WITH_UNIT = re.compile(r"(.+) \((.+)\)")


def manuscript(report: ReportSnapshot) -> Document:
    """Square brackets mark what the authors still have to write."""
    source = f"report version {report.issue.version}" if report.issue else "a draft report"
    marks = [Mark("MANUSCRIPT DRAFT", "bad")]
    return Document(
        kind="Manuscript draft",
        title=report.record.study.title,
        cover=(),
        body=list(_body(report)),
        status=f"Generated from {source}",
        marks=marks + [Mark("SIMULATED DATA", "warn")] * report.record.is_simulated,
        software=f"Pulsegrade {report.software['Pulsegrade']}",
    )


def _to_write(what: str) -> list[Block]:
    return [Text(f"[To be written: {what}.]")]


def _body(report: ReportSnapshot) -> Iterator[Block]:
    yield from _to_write("authors and affiliations")
    yield Heading("Abstract", 3)
    yield from map(Text, narrative.summary_paragraphs(report))
    warnings = [text for e in report.evaluations for text in findings.verdict_warnings(e.grading)]
    if warnings := warnings + ([] if report.table else disclosure.verdict_warnings(report)):
        yield Text(paragraph(dict.fromkeys(warnings)))
    yield Heading("Introduction", 1)
    yield from own_text(report, "introduction") or _to_write("background")
    yield from own_text(report, "objective") or [
        Text(f"We assessed {narrative.what_was_compared(report)}.")
    ]
    yield Heading("Methods", 1)
    yield from _methods(report)
    yield Heading("Results", 1)
    numbers: Counter[str] = Counter()
    for evaluation in report.evaluations:
        if len(report.evaluations) > 1:
            yield Heading(name_of(report, evaluation))
        yield from _results(evaluation, numbers)
    if not report.table and (safety := paragraph(disclosure.summary_sentences(report))):
        yield from (Heading("Safety and deviations"), Text(safety))
    yield Heading("Discussion", 1)
    yield from own_text(report, "discussion") or _to_write("interpretation of the results")
    yield from own_text(report, "limitations")
    if limitations := discussion.limitations(report):
        yield Bullets("Limitations", limitations)
    yield Heading("Conclusions", 1)
    yield from own_text(report, "conclusions") or _to_write("conclusions")
    yield Heading("References", 1)
    yield from discussion.references(report, _STATISTICAL_REFERENCES_CITED)


def _is_numbered_table(block: Block) -> bool:
    return isinstance(block, Grid) and bool(block.title)


def _methods(report: ReportSnapshot) -> Iterator[Block]:
    record = report.record
    yield Heading("Device")
    yield from own_text(report, "device") or _to_write("description of the device")
    yield from own_text(report, "purpose")
    for device in record.test_devices:
        cuffs = listed(f"{c.name} ({c.lowest_cm:g}-{c.highest_cm:g} cm)" for c in device.cuffs)
        firmware = listed(filter(None, (unit.firmware_version for unit in device.units)))
        details = [f"firmware {firmware}"] * bool(firmware)
        details += [f"the cuff{'s' * (len(device.cuffs) > 1)} {cuffs}"] * bool(cuffs)
        if details:
            yield Text(f"“{device.name}” was tested with {' and '.join(details)}.")
    yield Heading("Subjects")
    criteria = record.definition.criteria if record.protocols else ()
    eligibility = listed(f"“{text.rstrip('.')}”" for text in criteria)
    ethics, sponsor = recorded(report, "ethics"), recorded(report, "sponsor")
    yield Text(
        paragraph(
            [
                narrative.when_and_where(record),
                f"The eligibility criteria were {eligibility}." * bool(criteria),
                methods.required_sample_sizes(report),
                with_full_stop(f"Ethics approval: {ethics}") * bool(ethics),
                with_full_stop(f"The sponsor was {sponsor}") * bool(sponsor),
                *missing_governance(report),
            ]
        )
    )
    yield from own_text(report, "sample_size")
    yield Heading("Procedure and analysis")
    yield from own_text(report, "methods")
    for grading in methods.gradings_by_standard(report):
        analysed = f"The data was analysed under {in_sentence(grading.title)}."
        yield Text(paragraph([analysed, grading.procedure]))
    yield Text(
        "Differences were calculated as device minus reference, and are given as mean ± standard "
        "deviation (SD) and shown in Bland-Altman plots. The analysis used Pulsegrade "
        f"{report.software['Pulsegrade']}."
    )


def _results(evaluation: Evaluation, numbers: Counter[str]) -> Iterator[Block]:
    """Each paragraph cites the tables and figures that follow it."""
    grading = evaluation.grading
    subjects = [
        *findings.demographics(grading),
        *findings.check_grid(grading, "design"),
        *findings.standard_grids(grading, "subjects"),
    ]
    accuracy = [
        *findings.criteria(grading),
        *findings.standard_grids(grading, "accuracy"),
        *other_measures(grading),
    ]
    first = grading.sensitivity
    parts: list[tuple[list[str], str, list[Block]]] = [
        (
            [
                narrative.subjects_sentence(grading),
                _exclusions(grading),
                *_demographics(grading),
                narrative.unmet_design_sentence(grading),
            ],
            "the subjects and the design requirements",
            subjects,
        ),
        (
            [*narrative.attempts_sentences(grading), _observers(grading)],
            "the agreement between the observers",
            [findings.table_grid(each) for each in _tables(grading, "observers")],
        ),
        (
            [
                narrative.differences_sentence(grading),
                *narrative.criteria_sentences(grading),
                *_within(grading),
                narrative.verdict_sentence(grading),
                first.statement if first else "",
                *grading.warnings,
            ],
            "the accuracy results",
            [*accuracy, *standard_figures(evaluation)],
        ),
    ]
    for sentences, topic, blocks in parts:
        if text := paragraph([*sentences, _citation(topic, blocks, numbers)]):
            yield from (Text(text), *blocks)


def _citation(topic: str, blocks: list[Block], numbers: Counter[str]) -> str:
    counts = {
        "Table": sum(map(_is_numbered_table, blocks)),
        "Figure": sum(isinstance(block, Figures) for block in blocks),
    }
    cited = []
    for kind, count in counts.items():
        first, last = numbers[kind] + 1, numbers[kind] + count
        numbers[kind] = last
        if count:
            joint = "and" if count == 2 else "to"
            cited.append(f"{kind} {first}" if count == 1 else f"{kind}s {first} {joint} {last}")
    verb = "shows" if sum(counts.values()) == 1 else "show"
    return f"{' and '.join(cited)} {verb} {topic}." * bool(cited)


def _exclusions(grading: Grading) -> str:
    reasons = Counter(each.category for each in grading.excluded)
    named = listed(f"{mid_sentence(text)} (n = {count})" for text, count in reasons.most_common())
    lead = "reason for exclusion was" if len(reasons) == 1 else "reasons for exclusion were"
    return f"The {lead}: {named}." * bool(reasons)


def _tables(grading: Grading, id: str) -> list[ResultTable]:
    return [table for table in grading.tables if table.id == id]


def _demographics(grading: Grading) -> Iterator[str]:
    rows = [row for table in _tables(grading, "demographics") for row in table.rows]
    sexes = [f"{n} ({value}) {name.lower()}" for name, n, value, _ in rows if name in _SEXES]
    if sexes:
        yield f"The analysed subjects were {listed(sexes)}."
    means = []
    for name, n, value, extremes in rows:
        # A row with more values than subjects describes the pairs.
        is_of_subjects = n.isdecimal() and int(n) <= grading.subjects
        if is_of_subjects and "±" in value and (parts := _WITH_UNIT.fullmatch(name)):
            means.append(f"{value} {parts[2]} for {mid_sentence(parts[1])} (range {extremes})")
    if means:
        yield f"The mean ± SD was {listed(means)}."


def _observers(grading: Grading) -> str:
    rows = [row for table in _tables(grading, "observers") for row in table.rows]
    figures = listed(f"{mean_and_sd} mmHg for {name}" for name, mean_and_sd, *_ in rows)
    return f"The mean ± SD of the differences between the observers was {figures}." * bool(rows)


def _within(grading: Grading) -> Iterator[str]:
    for key, result in grading.measures.items():
        if result.within:
            five, ten, fifteen = result.within
            yield (
                f"Of {count_of(result.n, MEASURES[key].label + ' difference')}, {five} were within "
                f"5 mmHg, {ten} within 10 mmHg and {fifteen} within 15 mmHg."
            )

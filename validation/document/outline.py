"""The report from cover to annexes, after the outline of ISO 14155."""

from collections.abc import Iterator

from studies.measures import MEASURES
from validation.document import conduct, findings
from validation.document.annexes import annexes, unconfirmed_rules
from validation.document.blocks import Block, Cell, Facts, Grid, Heading, Text
from validation.document.plots import flow_figure, measure_figures, overview_figures
from validation.document.statistics import statistics_blocks, subgroup_blocks
from validation.document.wording import VERDICTS, count_of, moment
from validation.snapshot.report import ReportSnapshot, Seal
from validation.snapshot.results import Evaluation

_MAX_CARDS = 4


def status_line(report: ReportSnapshot, seal: Seal) -> str:
    if report.issue is None:
        return "Draft, not issued"
    return f"Version {report.issue.version}, {'signed' if seal.signatures else 'not yet signed'}"


def cover(report: ReportSnapshot, seal: Seal) -> Iterator[Block]:
    """The verdicts come first, so that nothing can push them off the first page."""
    record, evaluations = report.record, report.evaluations
    several = len(record.test_devices) > 1
    if len(evaluations) > _MAX_CARDS:
        rows: list[tuple[Cell, ...]] = [
            (e.device, e.grading.title, VERDICTS[e.grading.verdict]) for e in evaluations
        ]
        yield Grid("", ("Device", "Standard", "Verdict"), rows)
    elif evaluations:
        yield from (findings.verdict_card(e.grading, e.device * several) for e in evaluations)
    else:
        yield Text("No test device is registered, so there is no verdict.")
    reference = record.reference_device
    yield Facts(
        [
            (f"Test device{'s' * several}", "; ".join(d.name for d in record.test_devices)),
            ("Reference", reference.name if reference else ""),
            ("Protocol number", record.study.identifier),
            ("Sponsor", record.study.sponsor),
            ("Measured", conduct.study_period(record)),
            ("Status", status_line(report, seal)),
            ("Issued" if report.issue else "Made", moment(report.made_at)),
            ("Signed by", "; ".join(dict.fromkeys(s.printed_name for s in seal.signatures))),
            ("Data credit", record.study.data_credit),
        ]
    )
    if record.is_simulated:
        which = "The data is" if record.study.is_simulated else "Some readings are"
        yield Text(f"{which} simulated. This report is no evidence about any real device.")
    if unconfirmed := unconfirmed_rules(report):
        rules = count_of(len(unconfirmed), "unconfirmed rule")
        yield Text(f"This report relies on {rules}, named in Annex A.", muted=True)


def body(report: ReportSnapshot, seal: Seal) -> Iterator[Block]:
    yield Heading("Summary", 1, new_page=True)
    yield from _summary(report)
    yield from _source(report) if report.table else _study(report)
    for evaluation in report.evaluations:
        yield from _results(evaluation, several=len(report.record.test_devices) > 1)
    if len(report.record.test_devices) > 1:
        yield Heading("Comparison of devices", 1, new_page=True)
        yield from findings.comparisons(report.evaluations)
    if not report.table:
        yield from _closing(report, seal)
    yield from annexes(report)


def _own_words(report: ReportSnapshot, part: str, title: str) -> list[Block]:
    return [Heading(title), Text(report.text[part])] if report.text.get(part) else []


def _summary(report: ReportSnapshot) -> Iterator[Block]:
    yield Text(
        "Each grading answers two questions: is the accuracy met, and does the study's design "
        "conform? The verdict is pass or fail only when the design conforms, and otherwise "
        "incomplete. Errors are device minus reference, given as mean ± SD.",
        muted=True,
    )
    several = len(report.record.test_devices) > 1
    for evaluation in report.evaluations:
        yield findings.verdict_card(evaluation.grading, evaluation.device * several)
        yield from findings.unmet_rules(evaluation.grading)
    if len(report.record.test_devices) == 1:
        yield from overview_figures(report.evaluations[0])
    if not report.table:
        incidents = report.record.incidents
        events = [each for each in incidents if each.kind == "adverse-event"]
        serious = f", of which {sum(each.is_serious for each in events)} serious" * bool(events)
        yield Facts(
            [
                ("Adverse events", f"{len(events)}{serious}"),
                ("Device deficiencies", str(sum(i.kind == "deficiency" for i in incidents))),
                ("Protocol deviations", str(sum(i.kind == "deviation" for i in incidents))),
            ]
        )


def _source(report: ReportSnapshot) -> Iterator[Block]:
    assert report.table
    yield Heading("Source of the data", 1)
    yield Facts([("Table", report.table.name), ("SHA-256", report.table.sha256)])
    yield Text(
        "This report was made from a table alone. It cannot speak of devices and their "
        "calibration, consent and ethics, deviations or adverse events, has no audit trail, and "
        "cannot be signed."
    )


def _study(report: ReportSnapshot) -> Iterator[Block]:
    record = report.record
    yield Heading("Devices and methods", 1, new_page=True)
    yield from _own_words(report, "objective", "Objective")
    yield Heading("Devices")
    if report.text.get("device"):
        yield Text(report.text["device"])
    yield from conduct.devices(record)
    yield Heading("Protocol")
    yield from conduct.protocol(record)
    yield from _own_words(report, "methods", "Methods")
    yield Heading("Conduct of the study", 1)
    yield Heading("Disposition of subjects")
    yield from conduct.disposition(record)
    yield from conduct.incidents(record)
    yield Heading("Missing, repeated and corrected data")
    yield from conduct.data_quality(record)


def _results(evaluation: Evaluation, *, several: bool) -> Iterator[Block]:
    grading = evaluation.grading
    subject = f"Results of {evaluation.device}" if several else "Results"
    yield Heading(f"{subject}: {grading.title}", 1, new_page=True)
    yield findings.verdict_card(grading, evaluation.device * several)
    yield Heading("Flow of subjects and demographics")
    yield flow_figure(grading)
    yield findings.exclusions(grading)
    yield from findings.demographics(grading)
    yield Heading("Rules: required, observed and met")
    yield from findings.rule_grids(grading)
    yield from findings.standard_grids(grading)
    yield from findings.notes(grading)
    for statistics in evaluation.statistics:
        yield Heading(f"{MEASURES[statistics.measure].label}: plots and statistics")
        yield from measure_figures(evaluation, statistics)
        yield from statistics_blocks(statistics)
        yield from subgroup_blocks(statistics)


def _closing(report: ReportSnapshot, seal: Seal) -> Iterator[Block]:
    yield Heading("Discussion and conclusions", 1, new_page=len(report.record.test_devices) < 2)
    yield from _own_words(report, "discussion", "Discussion")
    yield from _own_words(report, "conclusions", "Conclusions") or [
        Text("The investigator has not written the conclusions yet.", muted=True)
    ]
    yield Heading("Ethics and investigators", 1)
    yield from conduct.ethics_and_people(report.record)
    yield Heading("Signatures and version", 1)
    if seal.signatures:
        rows = [(s.printed_name, moment(s.signed_at), s.meaning) for s in seal.signatures]
        note = "Each was given with user name and password, and is bound to the content's hash."
        yield Grid("Electronic signatures", ("Name", "Time", "Meaning"), rows, note)
    else:
        yield Text("Nobody has signed this report. It is a draft.")
    if issue := report.issue:
        yield Facts(
            [
                (
                    "Version",
                    f"{issue.version}, issued by {issue.issued_by}, {moment(report.made_at)}",
                ),
                ("Reason for this version", issue.reason),
                ("Content (SHA-256)", seal.content_hash),
                (f"Audit trail, entry {issue.trail_length}", issue.trail_hash),
                ("Certificate (SHA-256)", seal.fingerprint),
            ]
        )
        if issue.earlier:
            earlier = [(str(e.version), moment(e.issued_at), e.reason) for e in issue.earlier]
            yield Grid(
                "Earlier versions, which this one replaces",
                ("Version", "Issued", "Reason"),
                earlier,
            )

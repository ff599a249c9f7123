"""The report from cover to annexes, following the outline of ISO 14155."""

from collections.abc import Iterator
from dataclasses import replace

from validation.document import conduct, disclosure, discussion, findings, methods, narrative
from validation.document.abbreviations import abbreviations_in
from validation.document.annexes import annexes
from validation.document.blocks import Block, Bullets, Document, Facts, Grid, Heading, Mark, Text
from validation.document.cover import cover, notices, status_line
from validation.document.own_text import (
    missing_governance,
    not_written,
    own_section,
    own_text,
    recorded,
)
from validation.document.results import name_of, results_chapter
from validation.document.sections import added_sections
from validation.document.wording import moment
from validation.snapshot.report import ReportSnapshot, Seal


def report_document(report: ReportSnapshot, seal: Seal) -> Document:
    """Marked as a draft unless `seal` has a signature."""
    return _document(
        report, seal, status_line(report, seal), [Mark("DRAFT", "bad")] * (not seal.signatures)
    )


def working_copy(report: ReportSnapshot) -> Document:
    """The report for formats that can be edited, and so carry no signature."""
    source = f"version {report.issue.version}" if report.issue else "a draft"
    return _document(
        report, None, f"Unsigned working copy of {source}", [Mark("UNSIGNED WORKING COPY", "bad")]
    )


def _document(
    report: ReportSnapshot, seal: Seal | None, status: str, marks: list[Mark]
) -> Document:
    front, chapters = list(cover(report, seal, status)), list(_chapters(report))
    closing = [*_closing(report, seal), *annexes(report)]
    abbreviations = abbreviations_in([*front, *chapters, *closing])
    return Document(
        kind="Device validation report",
        title=report.record.study.title,
        cover=front,
        body=[*chapters, Heading("Abbreviations", 1), abbreviations, *closing],
        status=status,
        marks=marks + [Mark("SIMULATED DATA", "warn")] * report.record.is_simulated,
        author=recorded(report, "sponsor"),
        software=f"Pulsegrade {report.software['Pulsegrade']}",
        content_hash=seal.content_hash if seal else "",
    )


def _chapters(report: ReportSnapshot) -> Iterator[Block]:
    yield Heading("Summary", 1, new_page=True)
    yield from _summary(report)
    if report.table:
        yield from _table_source(report)
    else:
        yield from (*_introduction(report), *_methods(report), *_conduct(report))
    for evaluation in report.evaluations:
        yield from results_chapter(report, evaluation)
    if len(report.record.test_devices) > 1:
        yield Heading("Comparison of devices", 1)
        yield from findings.comparisons(report.evaluations)
    yield from _discussion(report)


def _summary(report: ReportSnapshot) -> Iterator[Block]:
    """The investigator may replace the narrative, but none of what follows it."""
    yield from own_text(report, "summary") or map(Text, narrative.summary_paragraphs(report))
    if not report.table and (safety := narrative.paragraph(disclosure.summary_sentences(report))):
        yield Text(safety)
    if not report.table and (missing := missing_governance(report)):
        yield Bullets("Ethics approval and sponsor", missing)
    several = len(report.record.test_devices) > 1
    shown: list[Block] = []
    for evaluation in report.evaluations:
        grading = evaluation.grading
        yield findings.verdict_card(grading, evaluation.device * several, figures=False)
        for table in findings.criteria(grading):
            yield replace(table, title=f"{table.title}: {name_of(report, evaluation)}")
        unmet = list(findings.unmet_rules(grading, accuracy=not grading.pairs))
        if unmet and unmet == shown:
            yield Text("The same design requirements as above were not met.")
        else:
            yield from (shown := unmet)
    yield from notices(report)


def _table_source(report: ReportSnapshot) -> Iterator[Block]:
    assert report.table
    yield Heading("Data and methods", 1)
    yield Facts([("Table", report.table.name), ("SHA-256", report.table.sha256)])
    yield Text(
        "This report was generated from a table alone. It has no information on the devices and "
        "their calibration, consent, ethics approval, sponsor, deviations or adverse events. It "
        "has no audit trail and cannot be signed."
    )
    yield from methods.standards(report)
    if sizes := methods.required_sample_sizes(report):
        yield Text(sizes)
    yield from added_sections("methods", report)


def _introduction(report: ReportSnapshot) -> Iterator[Block]:
    yield Heading("Introduction", 1)
    yield from own_text(report, "introduction") or [
        Text(
            "Clinical decisions depend on the values that a measuring device reports. A validation "
            "study compares those values with a reference method in a defined group of subjects, "
            "and judges the differences against criteria that are fixed in advance."
        )
    ]
    yield Heading("Objective")
    yield from own_text(report, "objective") or [
        Text(f"The objective was to assess {narrative.what_was_compared(report)}.")
    ]


def _methods(report: ReportSnapshot) -> Iterator[Block]:
    yield Heading("Devices and methods", 1)
    yield Heading("Devices")
    yield from own_text(report, "device")
    yield from methods.devices(report.record)
    yield Heading("Intended purpose")
    yield from own_text(report, "purpose") or not_written("the device's intended purpose")
    yield Heading("Protocol and procedure")
    yield from own_text(report, "methods")
    yield from methods.protocol(report.record)
    yield Heading("Standards and analysis")
    yield from methods.standards(report)
    yield Heading("Sample size")
    sizes = methods.required_sample_sizes(report)
    reasons = [*[Text(sizes)] * bool(sizes), *own_text(report, "sample_size")]
    yield from reasons or not_written("the reason for the sample size")
    yield from added_sections("methods", report)


def _conduct(report: ReportSnapshot) -> Iterator[Block]:
    yield Heading("Conduct of the study", 1)
    for title, blocks in (
        ("Disposition of subjects", conduct.disposition(report.record)),
        ("Sources of data and missing data", conduct.data_sources(report.record)),
        ("Changes to the data and the plan", disclosure.changes(report)),
        ("Protocol deviations", disclosure.deviations(report)),
        ("Adverse events", disclosure.adverse_events(report)),
        ("Device deficiencies", disclosure.device_deficiencies(report)),
    ):
        yield from (Heading(title), *blocks)
    yield from added_sections("conduct", report)


def _discussion(report: ReportSnapshot) -> Iterator[Block]:
    yield Heading("Risks and limitations" if report.table else "Discussion and conclusions", 1)
    yield from own_section(report, "discussion", "Discussion")
    yield Heading("Risks" if report.table else "Risks and benefits")
    yield from map(Text, discussion.risk_paragraphs(report))
    if not report.table:
        yield from own_text(report, "risks") or not_written("an assessment of risks and benefits")
    elif not discussion.main_evaluations(report):
        yield Text("There are no pairs to assess.")
    yield Heading("Limitations")
    yield from (own := own_text(report, "limitations"))
    if limitations := discussion.limitations(report):
        yield Bullets("Further limitations that follow from the data" * bool(own), limitations)
    elif not own:
        yield Text("No limitation follows from the data.")
    if not report.table:
        yield Heading("Conclusions")
        yield from own_text(report, "conclusions") or not_written("the conclusions")


def _closing(report: ReportSnapshot, seal: Seal | None) -> Iterator[Block]:
    if not report.table:
        yield from (Heading("Ethics", 1), *conduct.ethics(report))
        yield from (
            Heading("Sponsor, sites and investigators", 1),
            *conduct.people_and_sites(report),
        )
    yield from (Heading("References", 1), *discussion.references(report))
    if not report.table:
        yield from (Heading("Signatures and version", 1), *_signatures(report, seal))


def _signatures(report: ReportSnapshot, seal: Seal | None) -> Iterator[Block]:
    if seal is None:
        yield Text("This is an unsigned working copy. Only the PDF of an issued version is signed.")
    elif seal.signatures:
        rows = [(s.printed_name, moment(s.signed_at), s.meaning) for s in seal.signatures]
        note = "Each was given with a user name and password, and is bound to the content's hash."
        yield Grid("Electronic signatures", ("Name", "Time", "Meaning"), rows, note)
    else:
        yield Text("Nobody has signed this report. It is a draft.")
    if issue := report.issue:
        yield Facts(
            [
                ("Version", f"{issue.version}, issued on {moment(report.made_at)}"),
                ("Issued by", issue.issued_by),
                ("Reason for this version", issue.reason),
                ("Content (SHA-256)", seal.content_hash if seal else ""),
                (f"Audit trail, entry {issue.trail_length}", issue.trail_hash),
                ("Certificate (SHA-256)", seal.fingerprint if seal else ""),
            ]
        )

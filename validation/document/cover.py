"""The report's first page."""

from collections.abc import Iterator

from validation.document import disclosure, findings, narrative
from validation.document.abbreviations import abbreviations_in
from validation.document.blocks import Block, Bullets, Cell, Facts, Grid, Text
from validation.document.discussion import unconfirmed_rules
from validation.document.own_text import recorded
from validation.document.results import name_of
from validation.document.wording import VERDICTS, count_of, moment
from validation.snapshot.report import ReportSnapshot, Seal

_MAX_CARDS = 3


def status_line(report: ReportSnapshot, seal: Seal) -> str:
    if report.issue is None:
        return "Draft, not issued"
    return f"Version {report.issue.version}, {'signed' if seal.signatures else 'not yet signed'}"


def cover(report: ReportSnapshot, seal: Seal | None, status: str) -> Iterator[Block]:
    """The verdicts come first, so that nothing can push them off the first page."""
    record, several = report.record, len(report.record.test_devices) > 1
    verdicts = _verdicts(report)
    yield from (*verdicts, *notices(report))
    reference, days = record.reference_device, narrative.measurement_days(record) or ()
    investigators = [member.name for member in record.members if "investigator" in member.roles]
    signers = dict.fromkeys(each.printed_name for each in seal.signatures) if seal else ()
    yield Facts(
        [
            (f"Test device{'s' * several}", "\n".join(narrative.device_names(report))),
            ("Reference", reference.name if reference else ""),
            ("Protocol number", record.study.identifier),
            ("Sponsor", "" if report.table else recorded(report, "sponsor") or "None recorded"),
            (f"Investigator{'s' * (len(investigators) > 1)}", "\n".join(investigators)),
            ("Dates of measurement", " to ".join(dict.fromkeys(days))),
            ("Status", status),
            ("Issued" if report.issue else "Generated", moment(report.made_at)),
            ("Signed by", "\n".join(signers)),
            ("Data credit", record.study.data_credit),
        ]
    )
    if record.is_simulated:
        which = "The data is" if record.study.is_simulated else "Some readings are"
        yield Text(f"{which} simulated. This report is not evidence about any real device.")
    if unconfirmed := unconfirmed_rules(report):
        rules = count_of(len(unconfirmed), "unconfirmed rule")
        yield Text(f"This report relies on {rules}, listed in Annex A.", muted=True)
    if used := [f"{short}, {meaning}" for short, meaning in abbreviations_in(verdicts).rows]:
        yield Text(f"{'; '.join(used)}.", muted=True)


def notices(report: ReportSnapshot) -> list[Block]:
    """What a reader must know about the study's history before relying on a verdict."""
    warnings = [] if report.table else disclosure.verdict_warnings(report)
    return [Bullets("Read with the verdict", warnings)] if warnings else []


def _verdicts(report: ReportSnapshot) -> list[Block]:
    if len(report.evaluations) > _MAX_CARDS:
        return [_verdict_table(report)]
    several = len(report.record.test_devices) > 1
    cards = [findings.verdict_card(e.grading, e.device * several) for e in report.evaluations]
    return [*cards] or [Text("No test device is registered, so there is no verdict.")]


def _verdict_table(report: ReportSnapshot) -> Grid:
    rows: list[tuple[Cell, ...]] = [
        (
            name_of(report, each),
            VERDICTS[each.grading.verdict],
            "\n".join(
                [
                    findings.accuracy_and_design(each.grading),
                    *findings.deciding_lines(each.grading),
                    *findings.verdict_warnings(each.grading),
                ]
            ),
        )
        for each in report.evaluations
    ]
    return Grid("", ("Analysis", "Verdict", "Deciding figures"), rows)

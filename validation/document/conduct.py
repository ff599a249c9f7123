"""The blocks that describe the course of a study, and its people and sites."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from studies.protocols.definition import Definition
from validation.document.blocks import Block, Facts, Grid, Text
from validation.document.own_text import recorded_or_why_not
from validation.document.wording import moment, sentence
from validation.snapshot.record import StudyRecord
from validation.snapshot.report import ReportSnapshot
from validation.snapshot.settings import protocol_options, standards_of
from validation.standards import STANDARDS
from validation.standards.registry import describe_options

_ORIGINS = {
    "typed": "entered at the bedside",
    "paper": "transcribed from paper",
    "imported": "imported",
    "computed": "computed from a recording",
}


def grading_facts(definition: Definition) -> list[tuple[str, str]]:
    """The standards, and the options that apply to them."""
    standards, options = (
        [STANDARDS[n] for n in standards_of(definition)],
        protocol_options(definition),
    )
    titles = ("Standards", "\n".join(standard.title for standard in standards))
    return [titles, *(row for each in standards for row in describe_options(each, options))]


def disposition(record: StudyRecord) -> Iterator[Block]:
    rows = []
    by_site = sorted(record.subjects, key=lambda subject: subject.site_name)
    groups = [(site, list(own)) for site, own in groupby(by_site, lambda s: s.site_name)]
    for site, own in groups + [("All sites", by_site)] * (len(groups) > 1):
        counts = Counter(subject.status for subject in own)
        enrolled = counts["enrolled"] + counts["withdrawn"]
        not_enrolled = counts["screen-failure"], counts["candidate"]
        rows.append((site, *map(str, (len(own), *not_enrolled, enrolled, counts["withdrawn"]))))
    if not rows:
        yield Text("No subject has been screened.")
        return
    columns = ("Site", "Screened", "Screen failures", "No consent", "Enrolled", "Later withdrawn")
    yield Grid("Subjects by site", columns, rows)
    if withdrawn := [s for s in record.subjects if s.status == "withdrawn"]:
        reasons = [
            (s.code, s.status_reason, "no" if s.exclusion_reason else "yes") for s in withdrawn
        ]
        yield Grid("Withdrawals", ("Subject", "Reason", "Data may be analysed"), reasons)


def data_sources(record: StudyRecord) -> Iterator[Block]:
    origins = Counter(reading.origin for reading in record.readings)
    by_origin = "; ".join(f"{count} {_ORIGINS.get(key, key)}" for key, count in origins.items())
    queries = ", ".join(f"{count} {status}" for status, count in record.queries.items())
    yield Facts(
        [
            ("Readings", by_origin),
            ("Monitoring queries", queries or "None"),
            ("Missing values", "None was imputed"),
            ("Data locked", moment(record.study.locked_at) or "Not yet"),
        ]
    )
    if record.imports:
        files = [
            (
                each.file_name,
                str(each.readings_added),
                "\n".join([f"SHA-256 {each.sha256}", *each.notes]),
            )
            for each in record.imports
        ]
        yield Grid("Imported files", ("File", "Readings", "Hash and notes"), files)


def ethics(report: ReportSnapshot) -> Iterator[Block]:
    enrolled = [s for s in report.record.subjects if s.status in ("enrolled", "withdrawn")]
    consented = sum(subject.consented_on is not None for subject in enrolled)
    yield Facts(
        [
            ("Ethics approval", recorded_or_why_not(report, "ethics")),
            ("Informed consent", f"On record for {consented} of {len(enrolled)} enrolled subjects"),
        ]
    )


def people_and_sites(report: ReportSnapshot) -> Iterator[Block]:
    record = report.record
    yield Facts([("Sponsor", recorded_or_why_not(report, "sponsor"))])
    if record.sites:
        sites = [(s.name, s.address or "not recorded", s.time_zone) for s in record.sites]
        yield Grid("Study sites", ("Site", "Address", "Time zone"), sites)
    members = sorted(record.members, key=lambda member: "investigator" not in member.roles)
    rows = [(m.name, sentence(", ".join(m.roles)), m.site or "All") for m in members]
    yield Grid("Investigators and staff", ("Name", "Role", "Sites"), rows)

"""The parts of a report that disclose how its data and plan changed, and who had seen results."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from validation.disclosure import incident_blocks
from validation.disclosure.descriptions import (
    ADMINISTRATIVE,
    Category,
    Description,
    describe_changes,
    user_name,
)
from validation.disclosure.verdict_warnings import listed, warnings_for
from validation.document.blocks import NO_VALUE, Block, Cell, Grid, Heading, Mark, Text
from validation.document.wording import count_of, moment, sentence
from validation.snapshot.history import History, ResultsSeen
from validation.snapshot.record import StudyRecord
from validation.snapshot.report import ReportSnapshot

_NOT_LISTED = Text(
    "This version was issued by release 0.1.0 of the software, which did not list changes in the "
    "report. The audit trail in the dossier contains all of them."
)
_TIMINGS: dict[str, Cell] = {
    "set-up": "Before measuring",
    "collection": "Before results",
    "after-results": Mark("After results", "warn"),
}
_TIMING_NOTE = "“After results” marks a change made after results had first been seen."
_OCCASIONS = {
    "results viewed": "Viewed the results",
    "readings listed": "Fetched the readings",
    "report issued": "Issued a report",
}
_COLLECTED = {
    "studies.subject": "subject",
    "studies.session": "session",
    "studies.reading": "reading",
    "processing.recording": "recording",
    "processing.series": "series file",
    "studies.import": "imported file",
}
_COUNTED_WITH_OTHERS = ("studies.consent", "studies.incident", "processing.analysis")
_IN_THE_MAIN_TEXT = (Category.LOCK, Category.PROTOCOL, Category.EQUIPMENT, Category.TEAM)


def verdict_warnings(report: ReportSnapshot) -> list[str]:
    """Sentences that must stand directly under the verdicts."""
    return warnings_for(report.record, [(each.device, each.grading) for each in report.evaluations])


def summary_sentences(report: ReportSnapshot) -> Iterator[str]:
    record = report.record
    if record.history is None:
        return
    made = [
        each
        for each in describe_changes(record)
        if each.category not in ADMINISTRATIVE and each.change.timing != "set-up"
    ]
    if made:
        late = sum(each.is_after_results for each in made)
        yield (
            f"After measuring had begun, the audit trail records {count_of(len(made), 'change')} "
            f"to the data or the plan, counting repeats and exclusions; {late or 'none'} of these "
            "came after results had first been seen."
        )
    else:
        yield "The audit trail records no change to the data or the plan after measuring had begun."
    events = incident_blocks.incidents_of(record, "adverse-event")
    serious = sum(each.seriousness != "no" for each in events)
    if events:
        yield f"Adverse events recorded: {len(events)}, of which {serious or 'none'} serious."
    else:
        yield "No adverse event was recorded."


def changes(report: ReportSnapshot) -> Iterator[Block]:
    return overview_of_changes(report.record)


def change_listing(report: ReportSnapshot) -> Iterator[Block]:
    return listing_of_changes(report.record)


def deviations(report: ReportSnapshot) -> Iterator[Block]:
    return incident_blocks.deviation_blocks(report.record)


def adverse_events(report: ReportSnapshot) -> Iterator[Block]:
    return incident_blocks.event_blocks(report.record, "adverse-event", "Adverse events")


def device_deficiencies(report: ReportSnapshot) -> Iterator[Block]:
    return incident_blocks.event_blocks(report.record, "deficiency", "Device deficiencies")


def overview_of_changes(record: StudyRecord) -> Iterator[Block]:
    if (history := record.history) is None:
        yield _NOT_LISTED
        return
    described = describe_changes(record)
    yield _counts(described) if described else Text("The audit trail records no change.")
    yield Heading("When results were seen", 3)
    yield from _results_seen(record, history)
    if history.reports:
        yield Heading("Earlier versions", 3)
        yield _earlier_versions(record, history)
    main = [each for each in described if _is_in_the_main_text(each)]
    if main or record.former_members:
        yield Heading("Locks, and changes of the plan and the team", 3)
    yield from _tables(main)
    if record.former_members:
        rows = [(m.name, ", ".join(m.roles), m.site or "all") for m in record.former_members]
        yield Grid("Former members of the team", ("Name", "Last role", "Sites"), rows)


def listing_of_changes(record: StudyRecord) -> Iterator[Block]:
    """Every change that `overview_of_changes` only counts."""
    if record.history is None:
        yield _NOT_LISTED
        return
    described = [each for each in describe_changes(record) if not _is_in_the_main_text(each)]
    if all(each.category in _IN_THE_MAIN_TEXT for each in described):
        yield Text("No reading or subject was edited, repeated, voided or excluded.")
    yield from _tables(described)


def _is_in_the_main_text(described: Description) -> bool:
    return described.category in _IN_THE_MAIN_TEXT and described.change.timing != "set-up"


def _tables(described: Sequence[Description]) -> Iterator[Grid]:
    for category in Category:
        if own := [each for each in described if each.category is category]:
            yield _table(category, own)


def _counts(described: Sequence[Description]) -> Grid:
    totals = Counter(each.category for each in described)
    late = Counter(each.category for each in described if each.is_after_results)
    rows = [(sentence(c.plural), str(totals[c]), str(late[c])) for c in Category if totals[c]]
    return Grid(
        "Changes recorded in the audit trail",
        ("Kind of change", "Number", "After results were first seen"),
        rows,
        "Each is listed with its old and new value, user, time and reason, here or in the listing "
        "of all changes.",
    )


def _results_seen(record: StudyRecord, history: History) -> Iterator[Block]:
    if history.results_seen:
        rows = [
            (
                moment(seen.at),
                user_name(record, seen.user),
                _OCCASIONS.get(seen.action, "Exported data or results"),
                str(seen.subjects),
                _verdicts(seen.verdicts),
            )
            for seen in _without_repeats(history.results_seen)
        ]
        yield Grid(
            "Occasions on which results were seen",
            ("Time", "User", "Occasion", "Subjects measured", "Verdict at the time"),
            rows,
            "Of several viewings in a row with the same verdicts, the first and the last are "
            "listed. Every export is listed, since results can be computed from one.",
        )
    else:
        yield Text("The audit trail records no viewing of results and no export of the readings.")
    if added := _added_after_results(history):
        yield Text(f"Added after results had first been seen: {listed(added)}.")
    limits = "Staff see single readings as they work, which is not recorded."
    if record.imports:
        limits += " Imported data could have been analysed before it was imported."
    if not history.is_viewing_recorded:
        limits += (
            " Measuring began under release 0.1.0 of the software, which recorded exports but not "
            "viewings, so results may have been seen earlier."
        )
    yield Text(limits, muted=True)


def _without_repeats(occasions: Sequence[ResultsSeen]) -> Iterator[ResultsSeen]:
    for (action, _), run in groupby(occasions, lambda seen: (seen.action, seen.verdicts)):
        first, *later = run
        yield first
        yield from later[-1:] if action == "results viewed" else later


def _added_after_results(history: History) -> list[str]:
    counts = history.added_after_results
    known = [count_of(counts[kind], noun) for kind, noun in _COLLECTED.items() if kind in counts]
    others = sum(
        n for kind, n in counts.items() if kind not in (*_COLLECTED, *_COUNTED_WITH_OTHERS)
    )
    return [*known, count_of(others, "other record")] if others else known


def _earlier_versions(record: StudyRecord, history: History) -> Grid:
    rows = [
        (
            str(each.version),
            f"{moment(each.at)} by {user_name(record, each.user)}",
            _verdicts(each.verdicts),
            ", ".join(each.signed_by) or "Not signed",
            each.reason or NO_VALUE,
        )
        for each in history.reports
    ]
    columns = ("Version", "Issued", "Verdict", "Signed by", "Reason for issue")
    return Grid("Earlier versions of the report", columns, rows)


def _verdicts(verdicts: Sequence[Mapping[str, Any]]) -> str:
    lines = (
        f"{each['device']}, {each['standard']}: {each['verdict']}"
        + (" (accuracy not met)" if _hides_a_miss(each) else "")
        for each in verdicts
    )
    return "\n".join(lines) or NO_VALUE


def _hides_a_miss(verdict: Mapping[str, Any]) -> bool:
    return verdict["verdict"] == "incomplete" and verdict.get("accuracy_met") is False


def _table(category: Category, described: Sequence[Description]) -> Grid:
    is_lock = category is Category.LOCK
    rows = [
        (
            *([sentence(each.change.action)] if is_lock else [each.record, _values(each)]),
            f"{each.user}\n{moment(each.change.at)}",
            each.change.reason or NO_VALUE,
            _TIMINGS[each.change.timing],
        )
        for each in described
    ]
    what = ("Action",) if is_lock else ("Record", "Old value → new value")
    columns = (*what, "User and time", "Reason", "Timing")
    is_late = any(each.is_after_results for each in described)
    return Grid(sentence(category.plural), columns, rows, _TIMING_NOTE if is_late else "")


def _values(described: Description) -> str:
    lines = (f"{each.label}: {each.old} → {each.new}" for each in described.differences)
    return "\n".join(lines) or NO_VALUE

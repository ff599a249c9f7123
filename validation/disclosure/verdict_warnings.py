"""What a reader must know beside a verdict. No Django."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

from common.errors import InputError
from validation.disclosure.descriptions import ADMINISTRATIVE, Category, category_of
from validation.document.wording import count_of
from validation.snapshot.history import History
from validation.snapshot.record import ProtocolRow, StudyRecord
from validation.snapshot.results import Results
from validation.standards import Grading

Graded = Sequence[tuple[str, Grading]]
"""Each grading with its device's name."""

_NEITHER = "neither the main analysis nor the sensitivity analysis"


def warnings_for(record: StudyRecord, graded: Graded) -> list[str]:
    """These cover what the sensitivity analysis cannot: it sees only data that may be used."""
    if record.history is None:
        return []
    return [
        *_earlier_versions(record.history, graded),
        *_failures_seen(record.history, graded),
        *_dropped_standards(record),
        *_withdrawals(record.history),
        *_rows_left_out(record.history),
        *_own_settings(record.history),
        *_seen_while_hidden(record, record.history),
        *_changes_after_results(record.history),
    ]


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def verdict_text(verdict: Mapping[str, Any]) -> str:
    return f"“{verdict['verdict']}” for {verdict['device']} under {verdict['standard']}"


def _earlier_versions(history: History, graded: Graded) -> Iterator[str]:
    present = {(device, grading.title, grading.verdict) for device, grading in graded}
    for report in history.reports:
        other = [
            verdict_text(each)
            for each in report.verdicts
            if (each["device"], each["standard"], each["verdict"]) not in present
        ]
        if other:
            signed = "and signed " if report.signed_by else ""
            yield (
                f"Version {report.version} of the report, issued {signed}on {report.at[:10]}, "
                f"gave the verdict {listed(other)}."
            )


def _failures_seen(history: History, graded: Graded) -> Iterator[str]:
    """A miss in the first half of recruitment is ordinary, and is left to the table."""
    passed = {(device, grading.title) for device, grading in graded if grading.verdict == "pass"}
    not_passed = {(device, grading.title) for device, grading in graded} - passed
    half = min((g.subjects for _, g in graded if g.verdict == "pass"), default=0) / 2
    latest = {
        (each["device"], each["standard"]): (seen, each)
        for seen in (history.results_seen if passed else ())
        for each in seen.verdicts
        if each["verdict"] == "fail" or (each["accuracy_met"] is False and seen.subjects >= half)
    }
    for case, (seen, each) in latest.items():
        if case not in not_passed:
            yield (
                f"When results were seen on {seen.at[:10]}, with "
                f"{count_of(seen.subjects, 'subject')} measured, {each['device']} did not meet "
                f"the accuracy criteria of {each['standard']}."
            )


def dropped_gradings(record: StudyRecord) -> Iterator[tuple[str, str, Grading | None]]:
    """Device, standard and result for each standard that was dropped once measuring had begun.

    Each is graded with the options that it last had. The result is None if that is impossible.
    """
    contents = {
        name: change.fields["content"][0]
        for change in (record.history or History()).changes_to("studies.protocol")
        if change.timing != "set-up" and "content" in change.fields
        for name in (change.fields["content"][0] or {}).get("standards", ())
        if name not in record.definition.standards
    }
    for name, content in contents.items():
        earlier = ProtocolRow(0, record.protocols[-1].version, content)
        results = Results(replace(record, protocols=(*record.protocols, earlier), history=None))
        for device in record.test_devices:
            try:
                yield device.name, name, results.grading_or_error(device, name)
            except InputError:
                yield device.name, name, None


def _dropped_standards(record: StudyRecord) -> Iterator[str]:
    for device, name, grading in dropped_gradings(record):
        dropped = "was removed from the protocol after measuring had begun"
        if grading is None:
            yield f"The standard {name} {dropped}. {device} cannot be graded under it."
            continue
        missed = "" if grading.accuracy_met else ", and the accuracy criteria are not met"
        yield (
            f"{grading.title} {dropped}. Under it, the verdict for {device} would be "
            f"“{grading.verdict}”{missed}."
        )


def _withdrawals(history: History) -> Iterator[str]:
    if not (withheld := history.withheld_after_measuring):
        return
    late = {
        change.record_id
        for change in history.changes_to("studies.subject")
        if change.record_id in withheld
        and "exclusion_reason" in change.fields
        and change.timing == "after-results"
    }
    some = "" if len(late) == len(withheld) else f", {len(late)} of them"
    timing = f"{some} after results had first been seen" if late else ""
    yield (
        f"{count_of(len(withheld), 'subject')} who had been measured withdrew and forbade the use "
        f"of their data{timing}. Their data is in {_NEITHER}."
    )


def _rows_left_out(history: History) -> Iterator[str]:
    files = [
        f"{change.label} (rows {change.fields['skip_rows'][1]})"
        for change in history.changes_to("studies.import")
        if "skip_rows" in change.fields
    ]
    if files:
        yield f"The importer chose to leave out rows of {listed(files)}. They are in {_NEITHER}."


def _own_settings(history: History) -> Iterator[str]:
    own = (change for change in history.changes if category_of(change) is Category.OWN_SETTINGS)
    if count := len({change.label.partition(", analysis")[0] for change in own}):
        yield (
            f"{count_of(count, 'recording')} had manual settings from the first analysis on, which "
            "the sensitivity analysis cannot undo."
        )


def _seen_while_hidden(record: StudyRecord, history: History) -> Iterator[str]:
    locks = (change.position for change in history.changes if change.action == "locked")
    seen = next(iter(history.results_seen), None)
    if seen and record.definition.hide_results_until_lock and seen.position < next(locks, inf):
        yield (
            "The protocol hides results until the study is locked, but results or readings were "
            f"seen before that, on {seen.at[:10]}."
        )


def _changes_after_results(history: History) -> Iterator[str]:
    late = [change for change in history.changes if change.timing == "after-results"]
    counts = Counter(map(category_of, late))
    made = [c.counted(counts[c]) for c in Category if counts[c] and c not in ADMINISTRATIVE]
    if unlocks := sum(change.action == "unlocked" for change in history.changes):
        times = {1: "once", 2: "twice"}.get(unlocks, f"{unlocks} times")
        yield f"The study was unlocked {times} after it had been locked."
    if made:
        first_seen = history.results_seen[0].at[:10]
        yield f"Results were first seen on {first_seen}. Changes made since then: {listed(made)}."

"""Tables and notes on a study's series, for the results page and the report. No Django."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from processing.series.data import duration_text
from processing.series.epochs import Coverage
from validation.continuous.pairing import SERIES
from validation.snapshot.record import DeviceRow, StudyRecord
from validation.standards import ResultTable
from validation.standards.notes import SubjectNotes

FEATURE = "continuous"
NO_VALUE = "–"
_TIME_COLUMNS = ("Recorded", "Excluded", "No reference value", "No device value", "Coverage (%)")

Comparison = Mapping[str, Any]


def comparisons_of(record: StudyRecord, device: DeviceRow) -> list[Comparison]:
    """Those of the record's sessions, in order. The recruitment board leaves out open ones."""
    places = {subject.id: place for place, subject in enumerate(record.subjects)}
    sessions = {each.id: (places[each.subject], each.number) for each in record.sessions}
    every = record.parts.get(FEATURE, {}).get("comparisons", ())
    own = (each for each in every if each["device"] == device.id and each["session"] in sessions)
    return sorted(own, key=lambda each: sessions[each["session"]])


def session_name(record: StudyRecord, session_id: int) -> str:
    session = record.sessions_by_id[session_id]
    return record.codes[session.subject] + f", session {session.number}" * (session.number > 1)


def tables(record: StudyRecord, device: DeviceRow) -> Iterator[ResultTable]:
    comparisons = comparisons_of(record, device)
    paired = [each for each in comparisons if "time" in each]
    if not paired:
        return
    phases: dict[str, list[Mapping[str, float]]] = {}
    for each in paired:
        for phase, time in zip(each["phases"], each["time"], strict=True):
            phases.setdefault(phase or "No phase", []).append(time)
    whole = {"All": [time for times in phases.values() for time in times]}
    groups = whole | (phases if len(phases) > 1 else {})
    yield ResultTable(
        "coverage",
        "Time for which each device gave no value",
        ("Phase or activity", *_TIME_COLUMNS),
        tuple((name, *_time_cells(times)) for name, times in groups.items()),
        "Times are sums of epochs over the reference's recordings. Coverage is the proportion of "
        "the time with a reference value for which the test device also gave one.",
        "quality",
    )
    yield ResultTable(
        "alignment",
        "Alignment and coverage of each session",
        ("Subject", "Alignment", *_TIME_COLUMNS),
        tuple(
            (session_name(record, each["session"]), each["alignment"], *_time_cells(each["time"]))
            for each in paired
        ),
        topic="quality",
    )
    rejected: Counter[tuple[str, str]] = Counter()
    for each in paired:
        for side, name in (("reference", "Reference"), ("test", "Test device")):
            for reason, seconds in each[side]["rejected_s"].items():
                rejected[name, reason] += seconds
    if rejected:
        yield ResultTable(
            "rejected",
            "Stretches that were rejected automatically",
            ("Device", "Reason", "Time"),
            tuple((*key, duration_text(seconds)) for key, seconds in sorted(rejected.items())),
            "Each waveform is judged by itself, without regard to the other device.",
            "quality",
        )


def _time_cells(times: list[Mapping[str, float]]) -> tuple[str, ...]:
    total = Coverage(**{name: sum(time[name] for time in times) for name in times[0]})
    seconds = total.total_s, total.excluded_s, total.reference_missing_s, total.test_missing_s
    percent = NO_VALUE if total.percent is None else f"{total.percent:.1f}"
    return *map(duration_text, seconds), percent


def notes(record: StudyRecord, device: DeviceRow) -> Iterator[str]:
    """Why a session with a series gives no pairs, and what else its reader should know."""
    found, comparisons = SubjectNotes(), comparisons_of(record, device)
    for each in comparisons:
        name = session_name(record, each["session"])
        if each["problem"]:
            found.add(f"The series give no pairs: {each['problem']}", name)
        for note in each.get("notes", ()):
            found.add(note.removesuffix("."), name)
    compared = {each["session"] for each in comparisons}
    for session in dict.fromkeys(row["session"] for row in record.parts[FEATURE][SERIES]):
        if session not in compared and session in record.sessions_by_id:
            text = "A session gives no pairs, because it lacks a usable series from one device"
            found.add(text, session_name(record, session))
    if record.readings and any("epochs" in each for each in comparisons):
        yield "The pairs come from series, so the study's readings at steps are not analysed."
    yield from found.sentences()

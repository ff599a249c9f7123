"""A report's data as tables of plain values, for CSV and XLSX."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from studies.measures import MEASURES
from studies.trail.withholding import cells_of
from validation.disclosure.descriptions import Difference, describe_changes
from validation.disclosure.incident_blocks import logged_incidents
from validation.snapshot.parts import hook_of
from validation.snapshot.record import StudyRecord
from validation.snapshot.report import ReportSnapshot
from validation.standards import Grading

Listing = tuple[Sequence[str], list[Sequence[object]]]
Graded = Sequence[tuple[str, Grading]]
"""Each grading with its device's name."""

_SUBJECT_FIELDS = (
    "site_name", "status", "status_reason", "exclusion_reason", "consented_on", "sex", "age",
    "height_cm", "weight_kg", "arm_cm", "screening_sbp", "screening_dbp", "group", "stated_bmi",
    "screening_pulse", "direct_mm", "notch_to_carotid_mm", "notch_to_femoral_mm", "given_path_mm",
)  # fmt: skip
_READING_FIELDS = (
    "origin", "taken_at", "counts", "void_reason", "revision", "failure", "invalid_reason",
    "repeat_reason", "phase",
)  # fmt: skip
_INCIDENT_FIELDS = (
    "kind", "occurred_on", "is_serious", "relation", "description", "outcome", "severity",
    "action_taken", "resolution", "ended_on", "acknowledged_at", "is_automatic",
)  # fmt: skip
_INCIDENT_HEADER = ("subject", *_INCIDENT_FIELDS, "first_kind", "first_description")
_CHANGE_HEADER = (
    "trail_position", "at", "user", "kind", "record", "field", "old_value", "new_value", "reason",
    "after_results_seen",
)  # fmt: skip
_CHECK_FIELDS = ("kind", "rule", "required", "observed", "met", "confirmed", "rule_id")
_TRAIL_FIELDS = (
    "position", "at", "actor", "origin", "action", "target_type", "target_id", "target_label",
    "changes_json", "details_json", "reason", "hash",
)  # fmt: skip


def listings(report: ReportSnapshot) -> dict[str, Listing]:
    record, graded = report.record, [(each.device, each.grading) for each in report.evaluations]
    subjects = [
        (s.code, *_values(s, _SUBJECT_FIELDS), "; ".join(s.conditions)) for s in record.subjects
    ]
    incidents = [
        (
            record.codes.get(each.row.subject or 0),
            *_values(each.row, _INCIDENT_FIELDS),
            *(each.values_of(name)[0] for name in ("kind", "description")),
        )
        for each in logged_incidents(record)
    ]
    exclusions = [
        (device, grading.standard, each.subject, each.reason)
        for device, grading in graded
        for each in grading.excluded
    ]
    checks = [
        (device, grading.standard, *_values(check, _CHECK_FIELDS))
        for device, grading in graded
        for check in grading.checks
    ]
    tables = {
        "subjects": _marked(record, ("subject", *_SUBJECT_FIELDS, "conditions"), subjects),
        "readings": _readings(record),
        "pairs": pair_listing(record, graded),
        "exclusions": _marked(record, ("device", "standard", "subject", "reason"), exclusions),
        "rules": _marked(record, ("device", "standard", *_CHECK_FIELDS), checks),
        "incidents": _marked(record, _INCIDENT_HEADER, incidents),
    }
    if record.history is not None:
        tables["changes"] = _marked(record, _CHANGE_HEADER, _changes(record))
    for feature in record.parts:
        if hook := hook_of(feature, "listings"):
            tables |= {name: _marked(record, *table) for name, table in hook(report).items()}
    return tables


def pair_listing(record: StudyRecord, graded: Graded) -> Listing:
    """It has the columns of a paired table, so `grade` and `agree` can read it back."""
    keys = list(dict.fromkeys(key for _, grading in graded for key in grading.measures))
    values = [f"{side}_{key}" for key in keys for side in ("ref", "test", "error")]
    # An epoch has no steps or readings, so its session and time identify it.
    of_epochs = ("session", "time_s", "phase") * ("continuous" in record.parts)
    rows = []
    for device, grading in graded:
        for number, pair in enumerate(grading.analysed_pairs, 1):
            row: list[object] = [device, grading.standard, number, pair.subject, pair.step]
            for key in keys:
                error = float(pair.error(key)) if pair.holds(key) else None
                row += pair.reference.get(key), pair.test.get(key), error
            rows.append((*row, " ".join(pair.reading_ids), *(getattr(pair, k) for k in of_epochs)))
    header = ("device", "standard", "pair", "subject", "from_steps", *values, "reading_ids")
    return _marked(record, (*header, *of_epochs), rows)


def trail_listing(entries: Iterable[Mapping[str, Any]]) -> Listing:
    return _TRAIL_FIELDS, [cells_of(entry, _TRAIL_FIELDS) for entry in entries]


def _changes(record: StudyRecord) -> Iterator[Sequence[object]]:
    """One row for each changed field."""
    for each in describe_changes(record):
        change = each.change
        what = change.position, change.at, each.user, each.category.value[0], each.record
        for field in each.differences or (Difference("", "", ""),):
            yield *what, field.label, field.old, field.new, change.reason, each.is_after_results


def _readings(record: StudyRecord) -> Listing:
    keys = [key for key in MEASURES if any(key in reading.values for reading in record.readings)]
    devices = {device.id: device.name for device in record.devices}
    units = {unit.id: unit.serial_number for device in record.devices for unit in device.units}
    analyses = {analysis.reading: analysis for analysis in record.analyses}
    hashes = defaultdict(list)
    for file in record.raw_files:
        hashes[file.recording].append(file.sha256)
    rows = []
    for reading in record.readings:
        session, run = record.sessions_by_id[reading.session], analyses.get(reading.id)
        source: Sequence[object] = [None] * 4
        if run:
            settings = "; ".join(
                f"{k}={v}" for k, v in sorted(run.parameters.items()) if v is not None
            )
            source = (
                f"{run.method} {run.version}" + (f" ({run.package})" if run.package else ""),
                settings,
                run.recording,
                " ".join(hashes[run.recording]),
            )
        place = reading.id, record.codes[session.subject], session.number, reading.step
        taker = (
            reading.observer,
            reading.attempt,
            devices[reading.device],
            units.get(reading.unit or 0),
        )
        values = [reading.values.get(key) for key in keys]
        rows.append((*place, *taker, *values, *_values(reading, _READING_FIELDS), *source))
    header = (
        *("id", "subject", "session", "step", "observer", "attempt", "device", "serial_number"),
        *(*keys, *_READING_FIELDS, "method", "parameters", "recording", "raw_sha256"),
    )
    return _marked(record, header, rows)


def _values(row: object, names: Sequence[str]) -> list[object]:
    return [getattr(row, name) for name in names]


def _marked(
    record: StudyRecord, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> Listing:
    """Every row of a simulated study says so, wherever it is pasted."""
    if record.is_simulated:
        return (*header, "simulated"), [(*row, True) for row in rows]
    return header, list(rows)

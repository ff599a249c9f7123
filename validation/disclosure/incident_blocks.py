"""A report's deviations, adverse events and deficiencies, each as first logged. No Django."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from validation.disclosure.descriptions import Description, describe_changes
from validation.document.blocks import NO_VALUE, Block, Grid, Text
from validation.document.wording import moment, sentence
from validation.snapshot.record import IncidentRow, StudyRecord

_KINDS = {
    "deviation": "protocol deviation",
    "adverse-event": "adverse event",
    "deficiency": "device deficiency",
}
_RELATIONS = {"unrelated": "not related"}
_OUTCOMES = {"not-recovered": "not recovered", "sequelae": "recovered with sequelae"}
_NONE_RECORDED = Text("None was recorded.")


@dataclass(frozen=True)
class LoggedIncident:
    row: IncidentRow
    amendments: Sequence[Description]

    def values_of(self, name: str) -> list[object]:
        """Every value that a field has had, the original first."""
        changes = (each.change.fields.get(name) for each in self.amendments)
        return [change[0] for change in changes if change] + [getattr(self.row, name)]

    @property
    def seriousness(self) -> str:
        if self.row.is_serious:
            return "yes"
        return "yes, then amended to no" if any(self.values_of("is_serious")) else "no"


def logged_incidents(record: StudyRecord) -> list[LoggedIncident]:
    amendments = defaultdict(list)
    for each in describe_changes(record):
        if each.change.record_type == "studies.incident":
            amendments[each.change.record_id].append(each)
    return [LoggedIncident(row, amendments[row.id]) for row in record.incidents]


def incidents_of(record: StudyRecord, kind: str) -> list[LoggedIncident]:
    """A reclassified one is listed under each kind that it has had."""
    return [each for each in logged_incidents(record) if kind in each.values_of("kind")]


def deviation_blocks(record: StudyRecord) -> Iterator[Block]:
    groups = defaultdict(list)
    for each in incidents_of(record, "deviation"):
        groups[each.seriousness, _account(record, each)].append(each.row)
    rows = []
    for (major, account), same in groups.items():
        days = sorted(row.occurred_on for row in same)
        codes = dict.fromkeys(record.codes[row.subject] for row in same if row.subject)
        period = " to ".join(dict.fromkeys((days[0], days[-1])))
        rows.append((period, ", ".join(codes) or NO_VALUE, str(len(same)), major, account))
    columns = ("Date", "Subjects", "Number", "Major", "Description")
    note = "Identical deviations are grouped." if any(len(g) > 1 for g in groups.values()) else ""
    yield Grid("Protocol deviations", columns, rows, note) if rows else _NONE_RECORDED


def event_blocks(record: StudyRecord, kind: str, title: str) -> Iterator[Block]:
    rows = [
        (
            " to ".join(filter(None, (each.row.occurred_on, each.row.ended_on))),
            record.codes.get(each.row.subject or 0, NO_VALUE),
            each.seriousness,
            _account(record, each),
        )
        for each in incidents_of(record, kind)
    ]
    columns = ("Date", "Subject", "Serious", "Description")
    yield Grid(title, columns, rows) if rows else _NONE_RECORDED


def _account(record: StudyRecord, incident: LoggedIncident) -> str:
    """The original text, then the present assessment, then each amendment."""
    row, kinds = incident.row, incident.values_of("kind")
    units = {u.id: f"{d.name}, {u.serial_number}" for d in record.devices for u in d.units}
    details = {
        "First logged as": _KINDS[str(kinds[0])] if len(kinds) > 1 else "",
        "Device": units.get(row.unit or 0, ""),
        "Severity": row.severity,
        "Relation to the device": _RELATIONS.get(row.relation, row.relation),
        "Action taken": row.action_taken,
        "Outcome": _OUTCOMES.get(row.resolution, row.resolution),
        "Follow-up": row.outcome,
        "Acknowledged by an investigator": _acknowledgement(record, row),
    }
    lines = [str(incident.values_of("description")[0])]
    lines += ["Logged automatically."] if row.is_automatic else []
    lines += [f"{name}: {text}" for name, text in details.items() if text]
    return "\n".join([*lines, *map(_amendment, incident.amendments)])


def _acknowledgement(record: StudyRecord, row: IncidentRow) -> str:
    if record.history is None or not row.is_serious or row.kind == "deviation":
        return ""
    return moment(row.acknowledged_at) or "not yet"


def _amendment(each: Description) -> str:
    changes = "; ".join(
        f"{one.label.lower()} changed from “{_KINDS.get(one.old, one.old)}” "
        f"to “{_KINDS.get(one.new, one.new)}”"
        for one in each.differences
    )
    late = ", after results had first been seen" if each.is_after_results else ""
    when = f"{moment(each.change.at)} by {each.user}{late}"
    return f"Amended {when}. {sentence(changes)}. Reason: {each.change.reason}"

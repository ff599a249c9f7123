"""Deriving a study's history from its audit trail, for a report and for `verify` alike.

The rules name what is routine and disclose everything else, so a new kind of row needs no code
here: each edit of it is listed, and so is its creation, unless that is plain data collection.
"""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from studies.trail.withholding import Entry, is_withheld, subject_of
from validation.snapshot.history import ChangeRow, History, IssuedReport, ResultsSeen, Timing

Fields = dict[str, list[Any]]

# Workflow and bookkeeping, which hold nothing that is analysed.
IGNORED_TYPES = {
    "processing.capture",
    "processing.recordingfile",
    "studies.importedreading",
    "studies.query",
    "validation.printing",
    "validation.reporttext",
}
_IGNORED_FIELDS = {"revision", "acknowledged_at", "acknowledged_by", "in_dossier"}
# Documents are no measurements. Adding one is routine, but voiding one is listed.
_DOCUMENT_TYPES = {"studies.attachment"}
_ROUTINE_EDITS = {
    ("studies.subject", "enrolled"),
    ("studies.session", "session closed"),
    # The analysis that follows is listed instead, under the name of whoever asked for it.
    ("processing.recording", "analysis requested"),
}
_MEASUREMENT_TYPES = {"processing.recording", "processing.series", "studies.reading"}
# A background job adds or changes these only as the result of an analysis.
_FOLLOW_ANALYSES = _MEASUREMENT_TYPES | {"processing.alignment"}
_COLLECTED_TYPES = {
    "processing.analysis",
    "processing.recording",
    "processing.series",
    "studies.consent",
    "studies.import",
    "studies.incident",
    "studies.reading",
    "studies.session",
    "studies.subject",
}
# A person's judgement, where a new row has a value in one of them.
_JUDGEMENT_FIELDS = (
    "invalid_reason",
    "repeat_reason",
    "exclusion_reason",
    "excluded",
    "moved_marks",
)
# A live capture of pulse wave velocity is analysed like this, without anyone choosing it.
_SET_BY_CAPTURE = {"window": "final"}
# The options with which an import leaves out values that are in the file.
_OMISSIONS = ("skip_rows", "missing")
# For rows that can follow an earlier one: the fields that the two share, and those to compare.
_REPEATS = {
    "studies.protocol": ((), ("version", "content")),
    "studies.session": (("subject",), ("number",)),
    "studies.reading": (("session", "step", "device", "observer"), ("values", "failure")),
    "processing.recording": (("session", "step", "device"), ("name",)),
    "processing.series": (("session", "device"), ("name", "options")),
    "processing.alignment": (("series",), ("method", "offset_s", "drift_ppm")),
    "processing.analysis": (
        ("recording",),
        (
            "method", "version", "parameters", "channels", "rate_hz", "unit_delays_ms", "excluded",
            "moved_marks", "read_options", "usable", "values",
        ),
    ),
}  # fmt: skip


def counts_as_viewing(action: str) -> bool:
    """Whether a note in the trail says that someone saw results, or could have computed them."""
    return action in ("results viewed", "readings listed") or "exported" in action


def history_of(entries: Iterable[Entry]) -> History:
    builder = HistoryBuilder()
    for entry in entries:
        builder.add(entry)
    return builder.history()


class HistoryBuilder:
    """Takes a trail's entries in order. It can be given more as the trail grows."""

    def __init__(self) -> None:
        self._changes: list[ChangeRow] = []
        self._seen: list[ResultsSeen] = []
        self._reports: dict[str, IssuedReport] = {}
        self._report_of_hash: dict[str, str] = {}
        self._added: Counter[str] = Counter()
        self._first_measurement_at: str | None = None
        self._is_viewing_recorded = True
        self._measured: set[int | None] = set()
        self._withheld: set[int] = set()
        self._last_at = ""
        self._protocol_of_session: dict[int, int] = {}
        self._rows: dict[tuple[str, str], dict[str, Any]] = {}
        """Every row so far, with the present values of the fields that `_REPEATS` compares."""
        self._latest: dict[tuple[Any, ...], dict[str, Any]] = {}
        self._requests: dict[str, tuple[str, Mapping[str, Any]]] = {}
        """By recording: who last asked for its analysis, and with which read options."""

    def history(self) -> History:
        return History(
            first_measurement_at=self._first_measurement_at,
            changes=tuple(self._changes),
            results_seen=tuple(self._seen),
            reports=tuple(self._reports.values()),
            added_after_results=dict(sorted(self._added.items())),
            is_viewing_recorded=self._is_viewing_recorded,
            subjects_measured=len(self._measured),
            withheld_after_measuring=tuple(sorted(self._withheld)),
        )

    def add(self, entry: Entry) -> None:
        kind = entry["target_type"]
        if kind in IGNORED_TYPES:
            return
        if is_withheld(entry):
            self._add_placeholder(entry)
            return
        self._last_at = entry["at"]
        fields: Fields = json.loads(entry["changes_json"])
        if not fields:
            if counts_as_viewing(entry["action"]):
                self._add_viewing(entry)
        elif kind == "validation.report":
            self._add_report(entry, fields)
        elif kind == "audit.signature":
            self._add_signature(fields)
        elif (kind, entry["target_id"]) in self._rows or _is_change_of_status(kind, fields):
            self._add_edit(entry, fields)
        else:
            self._add_creation(entry, fields)

    @property
    def _timing(self) -> Timing:
        if self._seen:
            return "after-results"
        return "collection" if self._first_measurement_at else "set-up"

    def _add_placeholder(self, entry: Entry) -> None:
        """A withdrawal must not make it look as if measuring had begun later than it did."""
        if entry["target_type"] in _MEASUREMENT_TYPES:
            self._first_measurement_at = self._first_measurement_at or self._last_at
            self._measured.add(entry["subject_id"])
            self._withheld.add(entry["subject_id"])

    def _add_viewing(self, entry: Entry) -> None:
        if self._first_measurement_at:
            verdicts = tuple(json.loads(entry["details_json"]).get("verdicts", ()))
            who = entry["position"], entry["at"], entry["actor"], entry["action"]
            self._seen.append(ResultsSeen(*who, len(self._measured), verdicts))

    def _add_report(self, entry: Entry, fields: Fields) -> None:
        id, new = entry["target_id"], _new_values(fields)
        if id not in self._reports:
            who = entry["at"], entry["actor"], entry["reason"]
            self._reports[id] = IssuedReport(new["version"], *who)
            self._add_viewing(entry)
        elif new.get("content_hash"):
            self._reports[id] = replace(self._reports[id], verdicts=tuple(new.get("verdicts", ())))
            self._report_of_hash[new["content_hash"]] = id

    def _add_signature(self, fields: Fields) -> None:
        new = _new_values(fields)
        if id := self._report_of_hash.get(new["content_hash"]):
            names = dict.fromkeys((*self._reports[id].signed_by, new["printed_name"]))
            self._reports[id] = replace(self._reports[id], signed_by=tuple(names))

    def _add_edit(self, entry: Entry, fields: Fields) -> None:
        kind = entry["target_type"]
        present = self._rows.get((kind, entry["target_id"]), {})
        present |= {name: new for name, (_, new) in fields.items() if name in present}
        self._note_request(entry, fields)
        if (kind, entry["action"]) not in _ROUTINE_EDITS and not _follows_analysis(entry):
            self._list(entry, fields, is_new=False)

    def _add_creation(self, entry: Entry, fields: Fields) -> None:
        kind, new = entry["target_type"], _new_values(fields)
        if kind in _DOCUMENT_TYPES:
            self._rows[kind, entry["target_id"]] = {}
            return
        if kind in _MEASUREMENT_TYPES:
            self._note_measurement(entry, new)
        if kind == "studies.session":
            self._protocol_of_session[int(entry["target_id"])] = new["protocol"]
        self._note_request(entry, fields)
        if kind == "processing.analysis":
            requester, new["read_options"] = self._requests.get(str(new["recording"]), ("", {}))
            entry = {**entry, "actor": requester}
        shared, compared = _REPEATS.get(kind, ((), ()))
        present = self._rows[kind, entry["target_id"]] = {name: new.get(name) for name in compared}
        earlier = None
        if kind in _REPEATS:
            slot = (kind, *map(new.get, shared))
            earlier, self._latest[slot] = self._latest.get(slot), present
        # A pre-paired table with more rows than the protocol has steps goes on in a new session.
        if _follows_analysis(entry) or entry["action"] == "session continued":
            return
        judgements = self._judgements(kind, new)
        if earlier or judgements or new.get("attempt", 1) > 1:
            values = {name: [(earlier or {}).get(name), present[name]] for name in compared}
            self._list(entry, judgements | values, is_new=True)
        elif _is_collected(entry):
            if self._seen:
                self._added[kind] += 1
        elif self._first_measurement_at or entry["reason"]:
            self._list(entry, fields, is_new=True)

    def _judgements(self, kind: str, new: Mapping[str, Any]) -> Fields:
        """What a person decided about a new row, beyond entering it."""
        found = {name: [None, new[name]] for name in _JUDGEMENT_FIELDS if new.get(name)}
        if new.get("read_options", {}).get("override_rate"):
            found["rate_hz"] = [None, new["rate_hz"]]
        if kind in ("studies.import", "processing.series"):
            options = new.get("options", {})
            found |= {name: [None, options[name]] for name in _OMISSIONS if options.get(name)}
        if kind == "processing.alignment":
            found["method"] = [None, new["method"]]
        # A phase's label decides where its pairs count, which matters once results are known.
        if kind == "processing.seriesstretch" and (new["kind"] == "excluded" or self._seen):
            found |= {name: [None, new[name]] for name in ("start_s", "end_s", "label")}
        if kind == "processing.recording":
            found |= self._departures_from_protocol(new)
        return found

    def _departures_from_protocol(self, recording: Mapping[str, Any]) -> Fields:
        protocol = self._protocol_of_session[recording["session"]]
        by_device = self._rows["studies.protocol", str(protocol)]["content"].get("analysis", {})
        planned, chosen = by_device.get(str(recording["device"]), {}), recording["settings"]
        # Where the protocol names no method, choosing one is routine.
        names = ("method", "parameters") if "method" in planned else ("parameters",)
        before, after = ({name: each.get(name) for name in names} for each in (planned, chosen))
        as_captured = before | {"parameters": _SET_BY_CAPTURE | planned.get("parameters", {})}
        return {} if after in (before, as_captured) else {"settings": [before, after]}

    def _note_request(self, entry: Entry, fields: Fields) -> None:
        if entry["target_type"] == "processing.recording" and entry["actor"]:
            _, options = self._requests.get(entry["target_id"], ("", {}))
            if "settings" in fields:
                options = fields["settings"][1].get("read_options", {})
            self._requests[entry["target_id"]] = entry["actor"], options

    def _note_measurement(self, entry: Entry, new: Mapping[str, Any]) -> None:
        self._first_measurement_at = self._first_measurement_at or entry["at"]
        self._measured.add(entry["subject_id"])
        if entry["target_type"] == "studies.reading" and "failure" not in new:
            self._is_viewing_recorded = False  # Only release 0.1.0 stored readings without it.

    def _list(self, entry: Entry, fields: Fields, *, is_new: bool) -> None:
        if listed := {k: tuple(v) for k, v in fields.items() if k not in _IGNORED_FIELDS}:
            self._changes.append(
                ChangeRow(
                    position=entry["position"],
                    at=entry["at"],
                    user=entry["actor"],
                    action=entry["action"],
                    record_type=entry["target_type"],
                    record_id=int(entry["target_id"]),
                    label=entry["target_label"],
                    subject=subject_of(entry),
                    fields=listed,
                    reason=entry["reason"],
                    is_new=is_new,
                    timing=self._timing,
                )
            )


def _new_values(fields: Fields) -> dict[str, Any]:
    return {name: new for name, (_, new) in fields.items()}


def _is_change_of_status(kind: str, fields: Fields) -> bool:
    """Also true of a subject whose creation is withheld from this copy of the trail."""
    return kind == "studies.subject" and "study" not in fields


def _follows_analysis(entry: Entry) -> bool:
    return not entry["actor"] and entry["target_type"] in _FOLLOW_ANALYSES


def _is_collected(entry: Entry) -> bool:
    """Whether a new row is a subject's data, entered for the first time."""
    if entry["target_type"] in _COLLECTED_TYPES:
        return True
    return bool(entry["subject_id"]) and (not entry["reason"] or entry["origin"] == "import")

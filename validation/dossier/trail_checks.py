"""Comparing a report with the audit trail that came with it."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from audit.hashing import FIRST_HASH, entry_hash
from studies.trail.withholding import Entry, is_withheld
from validation.disclosure.descriptions import category_of
from validation.disclosure.verdict_warnings import listed
from validation.snapshot.history import HISTORY_VERSION
from validation.snapshot.history_builder import history_of
from validation.snapshot.parts import tracked_rows
from validation.snapshot.report import ReportSnapshot, Seal

Row = Mapping[str, Any]
State = dict[str, dict[int, dict[str, Any]]]
"""Each row's fields, by its type and id."""

# These stay in a report, without their text, when their entries are withheld.
_KEPT_WITHOUT_ENTRIES = ("studies.incident", "studies.import")
_FROM_IMPORTED_ROW = ("pair_number", "continues_session", "time_s", "measured_on", "operator")


def chain_problems(entries: Sequence[Entry], report: ReportSnapshot) -> Iterator[str]:
    last_hash = FIRST_HASH
    for position, entry in enumerate(entries, 1):
        if is_withheld(entry):
            if entry["position"] != position or not _may_be_withheld(entry, report):
                yield f"entry {position} of the trail is withheld, but not because of a withdrawal"
        elif entry_hash({key: entry[key] for key in entry if key != "hash"}) != entry["hash"]:
            yield f"entry {position} of the trail was altered"
        elif (entry["position"], entry["previous_hash"]) != (position, last_hash):
            yield f"entry {position} of the trail does not follow the one before it"
        last_hash = entry["hash"]
    issue = report.issue
    frozen_at = entries[issue.trail_length - 1 : issue.trail_length] if issue else []
    if not issue or [entry["hash"] for entry in frozen_at] != [issue.trail_hash]:
        yield "the trail is not the one at which the report was issued"


def _may_be_withheld(entry: Entry, report: ReportSnapshot) -> bool:
    withheld = report.record.withholding.codes
    return entry["subject_id"] in withheld or (
        bool(withheld) and entry["target_type"] == "studies.import"
    )


def data_problems(
    entries: Sequence[Entry], report: ReportSnapshot, stated: Row | None = None
) -> Iterator[str]:
    """The frozen data must be what replaying the trail gives, with no row added or left out.

    `stated` is the record as it was stored, without the fields that later releases have added.
    """
    assert report.issue
    frozen = entries[: report.issue.trail_length]
    state = replay(frozen)
    _add_origins_to_readings(state)
    state["processing.analysis"] = _where(state["processing.analysis"], "reading")
    unverifiable = {
        (entry["target_type"], int(entry["target_id"]))
        for entry in frozen
        if is_withheld(entry) and entry["target_type"] in _KEPT_WITHOUT_ENTRIES
    }
    for kind, rows in _rows_by_kind(stated or report.record.to_json()).items():
        name, recorded = kind.partition(".")[2], state[kind]
        for row in rows:
            found = recorded.pop(row["id"], None)
            if (kind, row["id"]) not in unverifiable:
                yield from _row_problems(name, row, found)
        if kind != "validation.rulecheck":  # A withdrawn check is rightly left out.
            yield from (f"{name} {id} is in the trail, but not in the data" for id in recorded)


def has_comparable_history(report: ReportSnapshot) -> bool:
    history = report.record.history
    return history is not None and history.version == HISTORY_VERSION


def with_history(entries: Sequence[Entry], report: ReportSnapshot) -> ReportSnapshot:
    """The report with the history that this release derives from its trail."""
    assert report.issue
    if has_comparable_history(report):
        return report
    history = history_of(entries[: report.issue.trail_length])
    return replace(report, record=replace(report.record, history=history))


def history_problems(entries: Sequence[Entry], report: ReportSnapshot) -> Iterator[str]:
    """The changes that a report lists must be exactly those that its trail contains."""
    assert report.issue
    history = report.record.history
    if not (history and has_comparable_history(report)):
        return
    stated, found = history.to_json(), history_of(entries[: report.issue.trail_length]).to_json()
    unmatched = {change["position"]: change for change in stated.pop("changes")}
    for change in found.pop("changes"):
        what = f"entry {change['position']} of the trail ({change['label']}: {change['action']})"
        if change["position"] not in unmatched:
            yield f"{what} is a change that the report does not list"
        elif unmatched.pop(change["position"]) != change:
            yield f"{what} is listed differently in the report"
    yield from (
        f"the report lists a change that entry {each} does not contain" for each in unmatched
    )
    for name in found:
        if stated[name] != found[name]:
            yield f"the report's account of “{name.replace('_', ' ')}” differs from the trail"


def history_notes(entries: Sequence[Entry], report: ReportSnapshot) -> Iterator[str]:
    assert report.issue
    history = report.record.history
    if not has_comparable_history(report):
        changes = history_of(entries[: report.issue.trail_length]).changes
        counts = Counter(category_of(each) for each in changes if each.timing != "set-up")
        found = listed(each.counted(n) for each, n in counts.items()) if counts else "no change"
        why = "lists no changes" if history is None else "lists changes by another release's rules"
        yield (
            f"The report {why}, so no list was compared with the trail. After the first "
            f"measurement, the trail records {found}."
        )
    if withheld := sum(map(is_withheld, entries)):
        yield (
            f"{withheld} entries of the trail are withheld, because a subject forbade the use of "
            "their data. They, and the links through them, can be checked only at the installation."
        )


def saved_hash_problems(entries: Sequence[Entry], saved_hash: str) -> Iterator[str]:
    if not any(entry["hash"] == saved_hash for entry in entries):
        withheld = ", or that entry is withheld" if any(map(is_withheld, entries)) else ""
        yield (
            "no entry of the trail has the hash that you gave: either the trail was rewritten, or "
            f"the hash is from another study or from after this dossier was made{withheld}"
        )


def saved_hash_note(entries: Sequence[Entry], saved_hash: str) -> str:
    last = next(entry["position"] for entry in entries if entry["hash"] == saved_hash)
    first = max((e["position"] + 1 for e in entries[:last] if is_withheld(e)), default=1)
    if first > last:
        return f"The saved hash is that of entry {last}, which is withheld, so it proves nothing."
    return f"Entries {first} to {last} of the trail are unchanged since the hash was saved."


def signature_problems(entries: Sequence[Entry], seal: Seal) -> Iterator[str]:
    state = replay(entries)
    reports = state["validation.report"].values()
    if not any(report.get("content_hash") == seal.content_hash for report in reports):
        yield "the trail contains no report with this content"
    if not seal.signatures:
        yield "nobody has signed the report"
    for signature in seal.signatures:
        if signature.content_hash != seal.content_hash:
            yield f"{signature.printed_name} signed other content"
        recorded = state["audit.signature"].get(signature.id)
        yield from _row_problems("signature", signature.to_json(), recorded)


def replay(entries: Iterable[Entry]) -> State:
    state: State = defaultdict(dict)
    for entry in entries:
        if not is_withheld(entry) and (changes := json.loads(entry["changes_json"])):
            row = state[entry["target_type"]].setdefault(int(entry["target_id"]), {})
            row |= {name: new for name, (_, new) in changes.items()}
            if entry["target_type"] == "processing.analysis":
                # A recording keeps only the latest settings, so take them as they stand now.
                row.setdefault(
                    "settings", state["processing.recording"][row["recording"]]["settings"]
                )
    return state


def _add_origins_to_readings(state: State) -> None:
    """A reading in the record also has fields that come from its recording or imported row."""
    readings = state["studies.reading"]
    for reading in readings.values():
        reading |= dict.fromkeys(("recording", *_FROM_IMPORTED_ROW))
        reading |= {"recorded_at": reading["entered_at"], "operator": ""}
    for row in state["studies.importedreading"].values():
        readings[row["reading"]] |= {name: row[name] for name in _FROM_IMPORTED_ROW if name in row}
    for analysis in _where(state["processing.analysis"], "reading").values():
        uploaded_at = state["processing.recording"][analysis["recording"]]["uploaded_at"]
        readings[analysis["reading"]] |= {
            "recording": analysis["recording"],
            "recorded_at": uploaded_at,
        }


def _where(rows: dict[int, dict[str, Any]], field: str) -> dict[int, dict[str, Any]]:
    return {id: row for id, row in rows.items() if row.get(field)}


def _rows_by_kind(record: Row) -> dict[str, Sequence[Row]]:
    devices = record["devices"]
    units = [unit for device in devices for unit in device["units"]]
    rows = {
        "studies.study": [record["study"]],
        "studies.protocol": record["protocols"],
        "studies.studydevice": devices,
        "devices.deviceunit": units,
        "devices.cuff": [cuff for device in devices for cuff in device["cuffs"]],
        "studies.subject": record["subjects"],
        "studies.session": record["sessions"],
        "studies.reading": record["readings"],
        "studies.incident": record["incidents"],
        "studies.import": record["imports"],
        "processing.analysis": record["analyses"],
        "processing.recordingfile": record["raw_files"],
        "validation.rulecheck": record["checked_rules"],
    }
    if record.get("history") is not None:  # Release 0.1.0 recorded no ids for these.
        rows["studies.site"] = record["sites"]
        rows["devices.calibration"] = [each for unit in units for each in unit["calibrations"]]
    for part in record.get("parts", {}).values():
        rows |= dict(tracked_rows(part))
    return rows


def _row_problems(name: str, row: Row, recorded: Row | None) -> Iterator[str]:
    if recorded is None:
        yield f"{name} {row['id']} is not in the trail"
        return
    for field in sorted(row.keys() & recorded.keys()):
        if row[field] != recorded[field]:
            stated = f"{name} {row['id']}: {field} is {row[field]!r}"
            yield f"{stated}, but the trail says {recorded[field]!r}"

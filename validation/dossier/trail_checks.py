"""Holding a report against the audit trail that came with it."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from audit.hashing import FIRST_HASH, entry_hash
from validation.snapshot.report import ReportSnapshot, Seal

Entry = Mapping[str, Any]
State = dict[str, dict[int, dict[str, Any]]]
"""Each row's fields, by its type and id."""


def chain_problems(entries: Sequence[Entry], report: ReportSnapshot) -> Iterator[str]:
    last_hash = FIRST_HASH
    for position, entry in enumerate(entries, 1):
        if entry_hash({key: entry[key] for key in entry if key != "hash"}) != entry["hash"]:
            yield f"entry {position} of the trail was altered"
        elif (entry["position"], entry["previous_hash"]) != (position, last_hash):
            yield f"entry {position} of the trail does not follow the one before it"
        last_hash = entry["hash"]
    issue = report.issue
    frozen_at = entries[issue.trail_length - 1 : issue.trail_length] if issue else []
    if not issue or [entry["hash"] for entry in frozen_at] != [issue.trail_hash]:
        yield "the trail is not the one at which the report was issued"


def data_problems(
    entries: Sequence[Entry], report: ReportSnapshot, stated: Entry | None = None
) -> Iterator[str]:
    """The frozen data must be what replaying the trail gives, with no row added or left out.

    `stated` is the record as it was stored, without the fields that later releases have added.
    """
    assert report.issue
    state = _replay(entries[: report.issue.trail_length])
    state["processing.analysis"] = _where(state["processing.analysis"], "reading")
    for kind, rows in _rows_by_kind(stated or report.record.to_json()).items():
        name, recorded = kind.partition(".")[2], state[kind]
        for row in rows:
            yield from _row_problems(name, row, recorded.pop(row["id"], None))
        if kind != "validation.rulecheck":  # a withdrawn check is rightly left out
            yield from (f"{name} {id} is in the trail, but not in the data" for id in recorded)


def signature_problems(entries: Sequence[Entry], seal: Seal) -> Iterator[str]:
    state = _replay(entries)
    reports = state["validation.report"].values()
    if not any(report.get("content_hash") == seal.content_hash for report in reports):
        yield "the trail knows no report with this content"
    if not seal.signatures:
        yield "nobody has signed the report"
    for signature in seal.signatures:
        if signature.content_hash != seal.content_hash:
            yield f"{signature.printed_name} signed other content"
        recorded = state["audit.signature"].get(signature.id)
        yield from _row_problems("signature", signature.to_json(), recorded)


def _replay(entries: Iterable[Entry]) -> State:
    state: State = defaultdict(dict)
    for entry in entries:
        if changes := json.loads(entry["changes_json"]):
            row = state[entry["target_type"]].setdefault(int(entry["target_id"]), {})
            row |= {name: new for name, (_, new) in changes.items()}
    return state


def _where(rows: dict[int, dict[str, Any]], field: str) -> dict[int, dict[str, Any]]:
    return {id: row for id, row in rows.items() if row.get(field)}


def _rows_by_kind(record: Entry) -> dict[str, Sequence[Entry]]:
    devices = record["devices"]
    return {
        "studies.study": [record["study"]],
        "studies.protocol": record["protocols"],
        "studies.studydevice": devices,
        "devices.deviceunit": [unit for device in devices for unit in device["units"]],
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


def _row_problems(name: str, row: Entry, recorded: Entry | None) -> Iterator[str]:
    if recorded is None:
        yield f"{name} {row['id']} is not in the trail"
        return
    for field in sorted(row.keys() & recorded.keys()):
        if row[field] != recorded[field]:
            stated = f"{name} {row['id']}: {field} is {row[field]!r}"
            yield f"{stated}, but the trail says {recorded[field]!r}"

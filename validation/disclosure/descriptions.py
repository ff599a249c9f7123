"""A study's changes in words, for the report, the pages and the dossier's listing. No Django."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any

from studies.measures import MEASURES
from validation.snapshot.history import ChangeRow
from validation.snapshot.record import StudyRecord

EMPTY = "(empty)"


class Category(Enum):
    """Each value is the singular and the plural of its name."""

    READING_EDIT = "edit of a reading", "edits of readings"
    VOID = "voided reading or recording", "voided readings or recordings"
    REPEAT = "repeated measurement or session", "repeated measurements or sessions"
    INVALID = "measurement marked invalid", "measurements marked invalid"
    CORRECTION = "manual correction of an analysis", "manual corrections of analyses"
    OWN_SETTINGS = (
        "recording first analysed with manual settings",
        "recordings first analysed with manual settings",
    )
    REANALYSIS = "repeated analysis", "repeated analyses"
    ALIGNMENT = "manual alignment of a series", "manual alignments of series"
    STRETCH = "excluded or labelled stretch", "excluded or labelled stretches"
    OMISSION = "file read with values left out", "files read with values left out"
    EXCLUSION = "exclusion or reinstatement", "exclusions or reinstatements"
    WITHDRAWAL = "withdrawal or its reversal", "withdrawals or their reversals"
    SUBJECT_EDIT = "edit of a subject's data", "edits of subjects' data"
    SESSION_EDIT = "edit or reopening of a session", "edits or reopenings of sessions"
    PROTOCOL = "change of the protocol", "changes of the protocol"
    EQUIPMENT = (
        "change of a device, cuff or calibration",
        "changes of devices, cuffs or calibrations",
    )
    INCIDENT = "amendment of an event or deviation", "amendments of events or deviations"
    LOCK = "lock or unlock", "locks and unlocks"
    TEAM = "change of the team", "changes of the team"
    DETAILS = "change of the study's details", "changes of the study's details"
    ATTACHMENT = "voided attachment", "voided attachments"
    OTHER = "other change", "other changes"

    @property
    def plural(self) -> str:
        return self.value[1]

    def counted(self, count: int) -> str:
        return f"{count} {self.value[count != 1]}"


ADMINISTRATIVE = (
    Category.INCIDENT, Category.LOCK, Category.TEAM, Category.DETAILS, Category.ATTACHMENT,
)  # fmt: skip
"""These cannot alter a figure."""

_CATEGORY_OF_TYPE = {
    "studies.attachment": Category.ATTACHMENT,
    "studies.casereportanswer": Category.SUBJECT_EDIT,
    "studies.consent": Category.SUBJECT_EDIT,
    "studies.consentform": Category.DETAILS,
    "studies.import": Category.OMISSION,
    "studies.incident": Category.INCIDENT,
    "studies.member": Category.TEAM,
    "studies.protocol": Category.PROTOCOL,
    "studies.site": Category.DETAILS,
    "studies.studydevice": Category.EQUIPMENT,
    "processing.alignment": Category.ALIGNMENT,
    "processing.seriesstretch": Category.STRETCH,
    "processing.studyrerun": Category.REANALYSIS,
    "validation.rulecheck": Category.DETAILS,
}
_LABELS = {
    "arm_cm": "limb circumference (cm)",
    "closed_at": "closed",
    "direct_mm": "carotid to femoral distance (mm)",
    "drift_ppm": "drift (ppm)",
    "due_on": "next calibration due",
    "end_s": "end (s)",
    "excluded": "excluded stretches",
    "exclusion_reason": "reason for exclusion",
    "given_path_mm": "path length (mm)",
    "highest_cm": "largest circumference (cm)",
    "invalid_reason": "invalid because",
    "is_serious": "serious or major",
    "lowest_cm": "smallest circumference (cm)",
    "missing": "codes taken as missing values",
    "moved_marks": "moved beat marks",
    "occurred_on": "date",
    "offset_s": "offset (s)",
    "outcome": "follow-up notes",
    "resolution": "outcome",
    "skip_rows": "rows left out",
    "start_s": "start (s)",
    "taken_at": "time of measurement",
}
# Keys that only group others, and fields that repeat the reason or link rows together.
_GROUPS = {"sections", "values", "content", "grading", "parameters", "settings"}
_UNSHOWN = {"void_reason", "repeat_reason", "status_reason"}
_UNSHOWN_IN_NEW_ROWS = {
    "study", "model", "user", "subject", "session", "created_at", "requested_by", "checked_by",
    "checked_at", "queued", "skipped",
}  # fmt: skip


@dataclass(frozen=True)
class Difference:
    label: str
    old: str
    new: str


@dataclass(frozen=True)
class Description:
    change: ChangeRow
    category: Category
    record: str
    """What was changed, and how, as in "S4, session 1, T2: edited"."""
    user: str
    differences: tuple[Difference, ...]

    @property
    def is_after_results(self) -> bool:
        return self.change.timing == "after-results"


def describe_changes(record: StudyRecord) -> list[Description]:
    names = _Names(record)
    return [
        Description(
            change,
            category_of(change),
            f"{_subject_of_sentence(change)}: {_verb(change)}",
            names.user(change.user),
            tuple(_differences(change, names)),
        )
        for change in (record.history.changes if record.history else ())
    ]


def user_name(record: StudyRecord, username: str) -> str:
    return _Names(record).user(username)


def category_of(change: ChangeRow) -> Category:
    kind, fields = change.record_type, change.fields
    if kind in ("studies.reading", "processing.recording", "processing.series"):
        if change.action == "voided":
            return Category.VOID
        if change.is_new and "settings" in fields:
            return Category.OWN_SETTINGS
        if "missing" in fields and fields["name"][0] is None:
            return Category.OMISSION
        if "invalid_reason" in fields:
            return Category.INVALID
        return Category.REPEAT if change.is_new else Category.READING_EDIT
    if kind == "processing.analysis":
        if fields["method"][0] is None:
            return Category.OWN_SETTINGS
        changed = {name for name, (old, new) in fields.items() if old != new}
        is_manual = changed - {"version", "usable", "values"}
        return Category.CORRECTION if is_manual else Category.REANALYSIS
    if kind == "studies.subject":
        if "withdraw" in change.action:
            return Category.WITHDRAWAL
        return Category.EXCLUSION if "exclusion_reason" in fields else Category.SUBJECT_EDIT
    if kind == "studies.session":
        return Category.REPEAT if change.is_new else Category.SESSION_EDIT
    if kind == "studies.study":
        return Category.LOCK if "locked_at" in fields else Category.DETAILS
    if kind.startswith("devices."):
        return Category.EQUIPMENT
    return _CATEGORY_OF_TYPE.get(kind, Category.OTHER)


def _subject_of_sentence(change: ChangeRow) -> str:
    nouns = {"devices.cuff": "Cuff", "devices.deviceunit": "Unit", "studies.site": "Site"}
    whole = {"studies.study": "The study", "studies.protocol": "The protocol"}
    label = f"{nouns.get(change.record_type, '')} {change.label}".strip()
    return whole.get(change.record_type, label)


def _verb(change: ChangeRow) -> str:
    if category_of(change) is Category.REPEAT:
        return "repeated"
    return {"corrected": "edited", "created": "added"}.get(change.action, change.action)


class _Names:
    """Turns the user names and ids in the trail into what a reader knows them by."""

    def __init__(self, record: StudyRecord) -> None:
        people = (*record.members, *record.former_members)
        self.users = {each.username: each.name for each in people}
        self.readings = record.readings_by_id
        self.by_field: dict[str, Mapping[int, str]] = {
            "site": {site.id: site.name for site in record.sites},
            "cuff": {cuff.id: cuff.name for device in record.devices for cuff in device.cuffs},
            "unit": {u.id: u.serial_number for device in record.devices for u in device.units},
            "device": {device.id: device.name for device in record.devices},
        }

    def user(self, username: str) -> str:
        return self.users.get(username, username) if username else "the system"

    def value(self, key: str, value: Any) -> str:
        if key in self.by_field and isinstance(value, int):
            return self.by_field[key].get(value, str(value))
        if key.endswith("_at") and isinstance(value, str) and value:
            return f"{value[:10]} {value[11:19]} UTC"
        return _text(value)


def _differences(change: ChangeRow, names: _Names) -> Iterator[Difference]:
    unshown = _UNSHOWN | _UNSHOWN_IN_NEW_ROWS if change.is_new else _UNSHOWN
    if change.action == "voided" and change.record_type == "studies.reading":
        voided = names.readings.get(change.record_id)
        for key, value in voided.values.items() if voided else ():
            yield Difference(_label((key,)), _text(value), "void")
    for name, (old, new) in change.fields.items():
        if name in unshown:
            continue
        for path, before, after in _leaves((name,), old, new):
            if _is_derived(change, path):
                continue
            shown = names.value(path[-1], before), names.value(path[-1], after)
            if shown[0] != shown[1] or change.record_type == "studies.reading":
                yield Difference(_label(path), *shown)


def _is_derived(change: ChangeRow, path: tuple[str, ...]) -> bool:
    """An analysis gives many figures, of which only those that become readings are shown."""
    if change.record_type != "processing.analysis" or len(path) < 2:
        return False
    is_reading = any(path[1] == measure.analysis_value for measure in MEASURES.values())
    return path[-1] == "chosen_by" or (path[0] == "values" and not is_reading)


def _leaves(
    path: tuple[str, ...], old: Any, new: Any
) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    """The smallest parts that differ, such as one limit within a protocol."""
    before, after = _by_key(old), _by_key(new)
    if before is None or after is None:
        if old != new and (old or new or 0 in (old, new)):
            yield path, old, new
        return
    if "label" in {**before, **after} and not (before and after):  # A whole field of a form.
        yield path, before.get("label"), after.get("label")
        return
    if path[-1] == "steps" and list(before) != list(after):
        yield path, " ".join(before), " ".join(after)
        before = {key: step for key, step in before.items() if key in after}
        after = {key: after[key] for key in before}
    for key in {**before, **after}:
        yield from _leaves((*path, key), before.get(key), after.get(key))


def _by_key(value: Any) -> Mapping[str, Any] | None:
    """A mapping, or a list of named things as one; None for a plain value."""
    if value is None or isinstance(value, Mapping):
        return value or {}
    if not isinstance(value, list | tuple):
        return None
    for key in ("measure", "name"):
        named = {
            str(each[key]): {name: part for name, part in each.items() if name != key}
            for each in value
            if isinstance(each, Mapping) and key in each
        }
        if value and len(named) == len(value):
            return named
    return None


def _label(path: tuple[str, ...]) -> str:
    words = [_word(key) for key in path if key not in _GROUPS] or [_word(path[-1])]
    text = ", ".join(words)
    return text[:1].upper() + text[1:]


def _word(key: str) -> str:
    for name, measure in MEASURES.items():
        if key in (name, measure.analysis_value):
            return f"{measure.label} ({measure.unit})"
    return _LABELS.get(key) or ("SD" if key == "sd" else key.replace("_", " "))


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{_word(k)} {_text(v)}" for k, v in value.items() if v != "") or EMPTY
    if isinstance(value, list | tuple):
        return "; ".join(map(_text, value)) or EMPTY
    return EMPTY if value in (None, "") else str(value)

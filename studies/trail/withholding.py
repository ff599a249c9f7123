"""Leaving a subject's data out of a copy of the audit trail. No Django, so `verify` can use it.

The installation's own trail stays complete. Only copies that leave it have entries withheld.
"""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

Entry = Mapping[str, Any]

DATA_WITHDRAWN = "Withdrew, and the data may not be used"
"""How the exclusion reason of a subject who forbade the use of their data begins."""
WITHHELD_TEXT = "(withheld: the subject withdrew consent to the use of their data)"

_STATUS_FIELDS = {"status", "status_reason", "exclusion_reason", "revision"}
_SUBJECT_OF_NEW_ROW = re.compile(r'"subject":\[null,(\d+)\]')


def subject_of(entry: Entry) -> int | None:
    if entry["subject_id"]:
        return int(entry["subject_id"])
    if entry["target_type"] == "studies.subject":
        return int(entry["target_id"])
    named = _SUBJECT_OF_NEW_ROW.search(entry["changes_json"])
    return int(named[1]) if named else None


@dataclass(frozen=True)
class Withholding:
    codes: Mapping[int, str]
    """The code of each subject whose data may not be used, by their id."""

    @cached_property
    def _code_pattern(self) -> re.Pattern[str]:
        codes = "|".join(map(re.escape, self.codes.values()))
        return re.compile(rf"(?<![\w-])({codes})(?![\w-])", re.IGNORECASE)

    def is_named_in(self, text: str) -> bool:
        return bool(self.codes and self._code_pattern.search(text))

    def covers(self, entry: Entry) -> bool:
        """Changes of a subject's status are kept, since they are the evidence of the withdrawal."""
        if not self.codes:
            return False
        if entry["target_type"] == "studies.import":  # Its notes can quote a subject's values.
            _, notes = json.loads(entry["changes_json"]).get("notes", (None, ()))
            return any(map(self.is_named_in, notes))
        if subject_of(entry) not in self.codes:
            return False
        is_subject = entry["target_type"] == "studies.subject"
        return not (is_subject and json.loads(entry["changes_json"]).keys() <= _STATUS_FIELDS)

    def applied_to(self, entries: Iterable[Entry]) -> list[Entry]:
        """Each covered entry is replaced by a placeholder that says which row it was about.

        Of consecutive placeholders only the last keeps its hash, to which the next entry links.
        An entry's own hash, with the one before it, would let a reader test guesses at its values.
        """
        copy: list[Entry] = []
        for entry in entries:
            if self.covers(entry):
                if copy and is_withheld(copy[-1]):
                    copy[-1] = {**copy[-1], "hash": ""}
                copy.append(placeholder_for(entry))
            else:
                copy.append(entry)
        return copy


def placeholder_for(entry: Entry) -> Entry:
    kept = {name: entry[name] for name in ("chain", "position", "target_type", "target_id", "hash")}
    return kept | {"subject_id": subject_of(entry), "withheld": True}


def is_withheld(entry: Entry) -> bool:
    return "withheld" in entry


def cells_of(entry: Entry, names: Iterable[str]) -> list[Any]:
    """An entry as a row of a table."""
    shown = {"reason": WITHHELD_TEXT, **entry}
    return [shown.get(name) for name in names]

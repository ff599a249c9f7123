"""What a report discloses of a study's past. All of it is derived from the audit trail."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from validation.stats.jsonable import Jsonable

HISTORY_VERSION = 1
"""Raise it when the same trail would give another history, so that older dossiers still verify."""

Timing = Literal["set-up", "collection", "after-results"]
"""Before the first measurement, after it, or after results had first been seen."""


@dataclass(frozen=True)
class ChangeRow(Jsonable):
    position: int
    """Of its entry in the audit trail."""
    at: str
    user: str
    """A user name; empty for a background job or a command."""
    action: str
    record_type: str
    record_id: int
    label: str
    subject: int | None
    fields: Mapping[str, Sequence[Any]]
    """Each changed field's old and new value. A repeat has the earlier row's value as its old."""
    reason: str
    is_new: bool
    """Whether a row was added rather than edited."""
    timing: Timing


@dataclass(frozen=True)
class ResultsSeen(Jsonable):
    """An occasion on which someone saw results, or took data from which they can be computed."""

    position: int
    at: str
    user: str
    action: str
    subjects: int
    """How many had been measured by then."""
    verdicts: Sequence[Mapping[str, Any]] = ()
    """Each with its `device`, `standard`, `verdict` and `accuracy_met`, where they were shown."""


@dataclass(frozen=True)
class IssuedReport(Jsonable):
    version: int
    at: str
    user: str
    reason: str
    verdicts: Sequence[Mapping[str, Any]] = ()
    signed_by: tuple[str, ...] = ()


@dataclass(frozen=True)
class History(Jsonable):
    version: int = HISTORY_VERSION
    first_measurement_at: str | None = None
    changes: tuple[ChangeRow, ...] = ()
    results_seen: tuple[ResultsSeen, ...] = ()
    reports: tuple[IssuedReport, ...] = ()
    added_after_results: Mapping[str, int] = field(default_factory=dict)
    """How many rows of each type were collected after results had first been seen."""
    is_viewing_recorded: bool = True
    """False where measuring began under release 0.1.0, which recorded exports only."""
    subjects_measured: int = 0
    withheld_after_measuring: tuple[int, ...] = ()
    """The ids of those who have since forbidden the use of their data."""

    def changes_to(self, *record_types: str) -> list[ChangeRow]:
        return [change for change in self.changes if change.record_type in record_types]

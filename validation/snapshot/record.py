"""Everything that a study contains at one moment.

A field that mirrors a database column has the same name, so that `verify` can compare it with the
audit trail. A new field goes last and has a default, so that older dossiers can still be read.
Times are ISO 8601 text in UTC.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from typing import Any

from studies.protocols.definition import REFERENCE, TEST, Definition
from studies.trail.withholding import DATA_WITHDRAWN, Withholding
from validation.snapshot.history import History
from validation.stats.jsonable import Jsonable


@dataclass(frozen=True)
class StudyFacts(Jsonable):
    title: str
    id: int = 0
    identifier: str = ""
    sponsor: str = ""
    ethics: str = ""
    data_credit: str = ""
    is_simulated: bool = False
    locked_at: str | None = None


@dataclass(frozen=True)
class ProtocolRow(Jsonable):
    id: int
    version: int
    content: Mapping[str, Any]

    @cached_property
    def definition(self) -> Definition:
        return Definition.from_json(self.content)


@dataclass(frozen=True)
class MemberRow(Jsonable):
    name: str
    roles: tuple[str, ...]
    site: str = ""
    username: str = ""


@dataclass(frozen=True)
class SiteRow(Jsonable):
    id: int
    name: str
    address: str = ""
    time_zone: str = "UTC"


@dataclass(frozen=True)
class CalibrationRow(Jsonable):
    performed_on: str
    due_on: str
    certificate: str
    id: int = 0


@dataclass(frozen=True)
class UnitRow(Jsonable):
    id: int
    serial_number: str
    firmware_version: str
    calibrations: tuple[CalibrationRow, ...]


@dataclass(frozen=True)
class CuffRow(Jsonable):
    id: int
    name: str
    lowest_cm: float
    highest_cm: float


@dataclass(frozen=True)
class DeviceRow(Jsonable):
    id: int
    role: str
    name: str
    units: tuple[UnitRow, ...] = ()
    cuffs: tuple[CuffRow, ...] = ()


@dataclass(frozen=True)
class SubjectRow(Jsonable):
    id: int
    code: str
    site_name: str
    sex: str
    age: float | None
    height_cm: float | None
    weight_kg: float | None
    arm_cm: float | None
    screening_sbp: float | None
    screening_dbp: float | None
    group: str
    criteria: Mapping[str, bool]
    status: str
    status_reason: str
    exclusion_reason: str
    consented_on: str | None
    stated_bmi: float | None = None
    conditions: tuple[str, ...] = ()
    screening_pulse: float | None = None
    direct_mm: float | None = None
    notch_to_carotid_mm: float | None = None
    notch_to_femoral_mm: float | None = None
    given_path_mm: float | None = None

    @property
    def is_withheld(self) -> bool:
        """Whether they withdrew and forbade the use of their data."""
        return self.status == "withdrawn" and self.exclusion_reason.startswith(DATA_WITHDRAWN)


@dataclass(frozen=True)
class SessionRow(Jsonable):
    id: int
    subject: int
    number: int
    protocol: int
    opened_at: str
    closed_at: str | None
    cuff: int | None
    reference_operator: str
    test_operator: str


@dataclass(frozen=True)
class ReadingRow(Jsonable):
    id: int
    session: int
    step: str
    device: int
    unit: int | None
    observer: str
    attempt: int
    values: Mapping[str, float]
    origin: str
    is_simulated: bool
    taken_at: str | None
    void_reason: str
    revision: int
    counts: bool
    """Whether this is the attempt that counts at its step."""
    failure: str = ""
    invalid_reason: str = ""
    repeat_reason: str = ""
    phase: str = ""
    recorded_at: str = ""
    """When the measurement entered the system: typed, imported, or uploaded as a recording."""
    recording: int | None = None
    """Readings with the same recording are analyses of one attempt, of which one at most stands."""
    pair_number: int | None = None
    """This field and those below come from the row of an imported file."""
    continues_session: int | None = None
    time_s: float | None = None
    measured_on: str | None = None
    operator: str = ""


@dataclass(frozen=True)
class IncidentRow(Jsonable):
    id: int
    kind: str
    subject: int | None
    unit: int | None
    occurred_on: str
    description: str
    is_serious: bool
    relation: str
    outcome: str
    severity: str = ""
    action_taken: str = ""
    resolution: str = ""
    ended_on: str | None = None
    acknowledged_at: str | None = None
    is_automatic: bool = False


@dataclass(frozen=True)
class RawFileRow(Jsonable):
    id: int
    recording: int
    name: str
    sha256: str


@dataclass(frozen=True)
class AnalysisRow(Jsonable):
    """Where a computed reading came from."""

    id: int
    reading: int
    recording: int
    method: str
    version: str
    parameters: Mapping[str, Any]
    package: str = ""
    number: int = 1
    excluded: Sequence[Mapping[str, Any]] = ()
    moved_marks: Sequence[Mapping[str, Any]] = ()


@dataclass(frozen=True)
class ImportRow(Jsonable):
    id: int
    file_name: str
    sha256: str
    mapping: Mapping[str, str]
    readings_added: int
    notes: Sequence[str]
    is_paired: bool = False


@dataclass(frozen=True)
class CheckedRule(Jsonable):
    id: int
    rule_id: str
    source: str
    checked_by_name: str
    checked_at: str


@dataclass(frozen=True)
class StudyRecord(Jsonable):
    study: StudyFacts
    protocols: tuple[ProtocolRow, ...] = ()
    """Oldest first. The last one's standards and options grade the whole study."""
    members: tuple[MemberRow, ...] = ()
    devices: tuple[DeviceRow, ...] = ()
    subjects: tuple[SubjectRow, ...] = ()
    sessions: tuple[SessionRow, ...] = ()
    readings: tuple[ReadingRow, ...] = ()
    incidents: tuple[IncidentRow, ...] = ()
    analyses: tuple[AnalysisRow, ...] = ()
    raw_files: tuple[RawFileRow, ...] = ()
    imports: tuple[ImportRow, ...] = ()
    checked_rules: tuple[CheckedRule, ...] = ()
    queries: Mapping[str, int] = field(default_factory=dict)
    """Their number, by status."""
    sites: tuple[SiteRow, ...] = ()
    former_members: tuple[MemberRow, ...] = ()
    """Each with the roles that they last had."""
    history: History | None = None
    """None for a table that belongs to no study, and in a report issued by release 0.1.0."""
    parts: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The data that other features add; see `validation.snapshot.parts`."""

    def as_first_recorded(self) -> "StudyRecord":
        """Before edits, voids, repeats and exclusions; this same object if nothing differs."""
        return self._first_recorded

    @cached_property
    def _first_recorded(self) -> "StudyRecord":
        from validation.snapshot.first_recorded import first_recorded  # It imports this module.

        return first_recorded(self)

    def without_sessions(self, ids: Collection[int]) -> "StudyRecord":
        """The record as a blinded observer of those sessions may see it."""
        readings = tuple(reading for reading in self.readings if reading.session not in ids)
        kept = {reading.id for reading in readings}
        return replace(
            self,
            readings=readings,
            analyses=tuple(analysis for analysis in self.analyses if analysis.reading in kept),
            history=None,
        )

    @cached_property
    def withholding(self) -> Withholding:
        return Withholding({each.id: each.code for each in self.subjects if each.is_withheld})

    @property
    def definition(self) -> Definition:
        return self.protocols[-1].definition

    @property
    def test_devices(self) -> list[DeviceRow]:
        return [device for device in self.devices if device.role == TEST]

    @property
    def reference_device(self) -> DeviceRow | None:
        return next((device for device in self.devices if device.role == REFERENCE), None)

    @cached_property
    def is_simulated(self) -> bool:
        in_parts = any(part.get("is_simulated") for part in self.parts.values())
        return (
            self.study.is_simulated
            or in_parts
            or any(reading.is_simulated and not reading.void_reason for reading in self.readings)
        )

    @cached_property
    def codes(self) -> dict[int, str]:
        return {subject.id: subject.code for subject in self.subjects}

    @cached_property
    def sessions_by_id(self) -> dict[int, SessionRow]:
        return {session.id: session for session in self.sessions}

    @cached_property
    def readings_by_session(self) -> dict[int, list[ReadingRow]]:
        grouped: dict[int, list[ReadingRow]] = {}
        for session, run in groupby(self.readings, attrgetter("session")):
            grouped.setdefault(session, []).extend(run)
        return grouped

    @cached_property
    def readings_by_id(self) -> dict[int, ReadingRow]:
        return {reading.id: reading for reading in self.readings}

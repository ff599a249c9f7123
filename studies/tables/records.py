"""What a readings table holds, as plain rows."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

from studies.tables.problems import Problem


@dataclass(frozen=True, slots=True)
class TableSubject:
    code: str
    row: int
    sex: str = ""
    """F, M, X for another, or "" when not given."""
    age: float | None = None
    arm_cm: float | None = None
    height_cm: float | None = None
    weight_kg: float | None = None
    bmi: float | None = None
    direct_mm: float | None = None
    notch_to_carotid_mm: float | None = None
    notch_to_femoral_mm: float | None = None
    given_path_mm: float | None = None
    entry_sbp: float | None = None
    entry_dbp: float | None = None
    entry_pulse: float | None = None
    consented_on: dt.date | None = None
    conditions: str = ""
    cuff: str = ""
    site: str = ""
    group: str = ""
    exclusion_reason: str = ""
    """Why a person left this subject out of the analysis; empty when the subject counts."""


@dataclass(frozen=True, slots=True)
class TableReading:
    subject: str
    row: int
    role: str
    """reference or test; "" in a plain list of one device's readings."""
    step: str
    """R0, T0, R1...; "" in a paired table or a plain list."""
    observer: str
    values: Mapping[str, float]
    """Keyed as `studies.measures.MEASURES`."""
    taken_at: dt.datetime | None = None
    time_s: float | None = None
    """For intervals between one subject's readings; known from a time of day alone, too."""
    extras: Mapping[str, str] = field(default_factory=dict)
    """Those of device, serial, site, operator, group, phase and session that the row gives."""
    failure: str = ""
    """A cell such as `Err` or `E3`: the measurement gave no reading, and `values` is empty."""
    invalid: str = ""
    """Why the measurement is invalid, from the `invalid` column."""


@dataclass(frozen=True, slots=True)
class TablePair:
    reference: TableReading
    test: TableReading

    @property
    def subject(self) -> str:
        return self.test.subject


@dataclass(frozen=True)
class Readings:
    name: str
    layout: str
    """sequence, wide (steps across), paired, list (no steps) or subjects (no readings)."""
    columns: Mapping[str, str]
    """The header of each field that was read."""
    subjects: tuple[TableSubject, ...]
    readings: tuple[TableReading, ...]
    """In the file's order, repeats included. A paired table has two for each row."""
    pairs: tuple[TablePair, ...]
    """Filled for a paired table only."""
    notes: tuple[str, ...]
    """What the user should be told, such as the rows left out for having no values."""
    problems: tuple[Problem, ...]

    @property
    def measures(self) -> frozenset[str]:
        return frozenset(key for reading in self.readings for key in reading.values)

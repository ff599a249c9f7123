"""The contents of a readings table, as plain records."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from studies.tables.problems import Problem

NOTHING: Mapping[Any, Any] = {}
"""One empty mapping for all readings, which saves 200 MB on a million rows."""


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

    @property
    def condition_list(self) -> tuple[str, ...]:
        named = (word.strip() for word in re.split("[,;]", self.conditions))
        return tuple(word for word in named if word.casefold() not in ("", "no", "none"))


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
    spread: Mapping[tuple[str, str], float] = field(default_factory=lambda: NOTHING)
    """For a reference that is a mean of beats: their "sd" and "range", by measure and figure."""

    @property
    def session(self) -> str:
        """What the table calls the session or visit; empty if it has no such column."""
        return self.extras.get("session", "")


@dataclass(frozen=True, slots=True)
class TablePair:
    reference: TableReading
    test: TableReading

    @property
    def subject(self) -> str:
        return self.test.subject

    @property
    def is_complete(self) -> bool:
        return bool(self.reference.values and self.test.values)


@dataclass(frozen=True)
class Readings:
    name: str
    layout: str
    """sequence, wide (steps across), paired, list (no steps) or subjects (no readings)."""
    columns: Mapping[str, str]
    """The header of each field that was read."""
    subjects: tuple[TableSubject, ...]
    readings: tuple[TableReading, ...]
    """In the file's order, with repeats and failures. A paired table has two for each row."""
    pairs: tuple[TablePair, ...]
    """The rows of a paired table in which both devices gave a reading."""
    notes: tuple[str, ...]
    """What the user should be told, such as the rows left out for having no values."""
    problems: tuple[Problem, ...]
    attempted_pairs: tuple[TablePair, ...] = ()
    """As `pairs`, together with the rows in which a measurement failed."""
    ignored_columns: tuple[str, ...] = ()

    @property
    def measures(self) -> frozenset[str]:
        return frozenset(key for reading in self.readings for key in reading.values)

    def session_order(self, subject: str) -> tuple[str, ...]:
        """The labels of a subject's sessions, earliest first.

        They are ordered by the numbers in the labels (V2 before V10), failing that by date, and
        failing that as in the file.
        """
        starts = self._session_starts.get(subject, {})
        if len({re.sub(r"\d+", "0", label.casefold()) for label in starts if label}) == 1:
            return tuple(sorted(starts, key=_numbers_in))
        dated = {label: start for label, start in starts.items() if start}
        return tuple(sorted(dated, key=dated.__getitem__) if dated == starts else starts)

    @cached_property
    def _session_starts(self) -> dict[str, dict[str, dt.datetime | None]]:
        starts: dict[str, dict[str, dt.datetime | None]] = {}
        for reading in self.readings:
            own = starts.setdefault(reading.subject, {})
            moment = reading.taken_at and reading.taken_at.replace(tzinfo=None)
            known = filter(None, (own.get(reading.session), moment))
            own[reading.session] = min(known, default=None)
        return starts


def _numbers_in(label: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d{1,18}", label)]

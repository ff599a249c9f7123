"""What is graded: one test device's readings, or pre-paired data, and the subjects."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import chain, groupby
from operator import attrgetter
from typing import Any

from common.errors import InputError
from studies.measures import SUBJECT_MEASURES, problems_with
from validation.stats.exact import exact_difference
from validation.stats.jsonable import Jsonable

_STEP = re.compile(r"[RT](0|[1-9][0-9]{0,3})")
SUBJECT_NUMBERS = ("age", "arm_cm", "bmi")


@dataclass(frozen=True)
class SubjectInput(Jsonable):
    """Empty text and None mean "not recorded"."""

    code: str
    sex: str = ""
    """F or M; anything else counts towards neither."""
    age: float | None = None
    arm_cm: float | None = None
    cuff: str = ""
    """The name or the range ("22-32") of a cuff in the options."""
    site: str = ""
    group: str = ""
    """In pregnancy: normotensive, hypertensive or pre-eclamptic."""
    bmi: float | None = None
    conditions: tuple[str, ...] = ()
    """Those that the subject has; `CONDITIONS` lists the ones that a standard excludes."""
    attributes: Mapping[str, float | str] = field(default_factory=dict)
    """`entry_sbp`, `entry_dbp` and `entry_pulse` stand in where there is no step R0."""
    excluded: str = ""
    """Why the study itself left the subject out, as "Category" or "Category: detail"."""
    session_cuffs: Mapping[str, str] = field(default_factory=dict)
    """The cuff of each session in which it was not `cuff`."""

    def __post_init__(self) -> None:
        for name in SUBJECT_NUMBERS:
            value = getattr(self, name)
            if value is not None and (problem := SUBJECT_MEASURES[name].problem_with(value)):
                raise InputError(f"subject {self.code}, {name}: {problem}")
        for name, value in self.attributes.items():
            if not isinstance(value, str) and not math.isfinite(value):
                raise InputError(f"subject {self.code}, {name}: {value} is not a number")


@dataclass(frozen=True)
class ReadingInput(Jsonable):
    subject: str
    step: str
    """R0, T0, R1, T1...: R is the reference, T the test device."""
    values: Mapping[str, float]
    """Keyed as `studies.measures.MEASURES`."""
    observer: str = ""
    time_s: float | None = None
    """When it was measured (not typed), on any clock that the subject's readings share."""
    operator: str = ""
    phase: str = ""
    id: str = ""
    """Opaque; it comes back in `Pair.reading_ids`."""
    failure: str = ""
    """Why the measurement gave no reading; `values` is then empty."""
    invalid: str = ""
    """Why the measurement is invalid, as recorded with it."""
    repeat_reason: str = ""
    session: str = ""
    """Tells a subject's sessions apart; they count in the order in which they first appear."""
    attempt: int = 0
    """Shared by observers who read together. With 0, each observer's nth reading goes together."""
    entry_order: int | None = None
    """For a stored reading, its place in the order of entry."""
    reference_overdue: bool = False
    """Whether the reference device was past its calibration due date."""
    day: str = ""
    """The date, as in 2026-03-01, where the time of day is not known."""
    by_hand: bool = False
    """Whether a person entered it, in which case the other observer may still do so."""

    def __post_init__(self) -> None:
        where = f"subject {self.subject}, step {self.step}"
        if not _STEP.fullmatch(self.step):
            raise InputError(f"{where}: steps are named R0, T0, R1, T1 and so on")
        if self.failure and self.values:
            raise InputError(f"{where}: a failed measurement cannot have values")
        if self.time_s is not None and not math.isfinite(self.time_s):
            raise InputError(f"{where}: the time {self.time_s} is not a number")
        _refuse_implausible(where, self.values)


class SessionReadings(list[ReadingInput]):
    """One session's readings. It keeps what is derived from them, so it must not be altered."""

    def __init__(self, readings: Iterable[ReadingInput] = ()) -> None:
        super().__init__(readings)
        self.derived: dict[Hashable, Any] = {}

    @cached_property
    def key(self) -> tuple[str, str]:
        return self[0].subject, self[0].session

    @cached_property
    def has_marked_attempts(self) -> bool:
        """Whether a person marked a measurement as invalid, or gave a reason to repeat one."""
        return any(each.repeat_reason or (each.invalid and each.values) for each in self)


def by_session(readings: Iterable[ReadingInput]) -> list[SessionReadings]:
    grouped: dict[tuple[str, str], SessionReadings] = defaultdict(SessionReadings)
    for session, run in groupby(readings, attrgetter("subject", "session")):
        grouped[session].extend(run)
    return list(grouped.values())


@dataclass(frozen=True)
class Pair(Jsonable):
    """One comparison: given as pre-paired data, or formed from readings by a standard."""

    subject: str
    reference: Mapping[str, float]
    test: Mapping[str, float]
    reading_ids: tuple[str, ...] = ()
    step: str = ""
    operator: str = ""
    phase: str = ""
    time_s: float | None = None
    """When the test reading was taken; for a continuous device, the time since initialisation."""
    reference_sd: Mapping[str, float] = field(default_factory=dict)
    """For a beat-by-beat reference, the SD of the beat values behind each mean."""
    reference_range: Mapping[str, float] = field(default_factory=dict)
    """For a beat-by-beat reference, the highest beat value minus the lowest."""
    session: str = ""
    invalid: str = ""
    """Why the pair is invalid, as recorded with it. A side that gave no reading is empty."""
    day: str = ""

    def holds(self, measure: str) -> bool:
        return measure in self.reference and measure in self.test

    def error(self, measure: str) -> Fraction:
        """Device minus reference, exactly."""
        return exact_difference(self.test[measure], self.reference[measure])


@dataclass(frozen=True)
class Characteristic(Jsonable):
    """A further fact about each subject or session. It describes the sample and decides nothing."""

    label: str
    values: Mapping[str, Mapping[str, float | tuple[str, ...]]]
    """By subject and session ("" for the subject): a number, or the categories that apply."""
    categories: tuple[str, ...] = ()
    is_per_session: bool = False
    is_subgroup: bool = False
    cut_points: tuple[float, ...] = ()

    def value_of(self, subject: str, session: str) -> float | tuple[str, ...] | None:
        """Where the session is not named, the subject's only value stands for it."""
        own = self.values.get(subject, {})
        return next(iter(own.values())) if len(own) == 1 and not session else own.get(session)


@dataclass(frozen=True)
class StudyData(Jsonable):
    """Readings or pairs, not both. A subject who is not listed has no attributes."""

    subjects: tuple[SubjectInput, ...] = ()
    readings: tuple[ReadingInput, ...] = ()
    """Every attempt, in the order taken. The first valid attempt at a step counts."""
    pairs: tuple[Pair, ...] = ()
    pairing: str = ""
    """How the protocol pairs the readings: "sequence", "same-number", "pre-paired" or "epochs".

    If it is empty, the readings are taken to follow the standard's own procedure.
    """
    two_observers: bool = False
    """Whether the protocol requires two observers for each reference."""
    characteristics: tuple[Characteristic, ...] = ()

    def __post_init__(self) -> None:
        if self.readings and self.pairs:
            raise InputError("found both readings and pre-paired data; give one or the other")
        for code, count in Counter(subject.code for subject in self.subjects).items():
            if count > 1:
                raise InputError(f"subject {code} is listed {count} times; list each once")
        for number, pair in enumerate(self.pairs, 1):
            where = f"pair {number} (subject {pair.subject})"
            _refuse_implausible(f"{where}, reference", pair.reference)
            _refuse_implausible(f"{where}, test", pair.test)

    @cached_property
    def readings_by_session(self) -> dict[tuple[str, str], SessionReadings]:
        """Keyed by subject and session."""
        return {session.key: session for session in by_session(self.readings)}

    def with_sessions(self, sessions: Sequence[SessionReadings]) -> "StudyData":
        """With these readings in place of its own. The lists stay, with all that they keep."""
        data = replace(self, readings=tuple(chain.from_iterable(sessions)))
        if len(keyed := {session.key: session for session in sessions}) == len(sessions):
            vars(data)["readings_by_session"] = keyed
        return data

    def subjects_by_code(self) -> dict[str, SubjectInput]:
        """Everyone who is listed or measured."""
        found = {subject.code: subject for subject in self.subjects}
        for code in [code for code, _ in self.readings_by_session] + [
            p.subject for p in self.pairs
        ]:
            if code not in found:
                found[code] = SubjectInput(code)
        return found


@lru_cache(maxsize=1024)
def keyword(text: str) -> str:
    """Free text as it is matched: "Pre-eclamptic " and "preeclamptic" are the same."""
    return "".join(filter(str.isalnum, text.casefold()))


def _refuse_implausible(where: str, values: Mapping[str, float]) -> None:
    for measure, problem in problems_with(values).items():
        raise InputError(f"{where}, {measure}: {problem}")

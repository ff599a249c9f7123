"""Each quota as achieved against required, and whom to recruit next.

Only closed sessions count, so that no count moves while an observer is still blinded. Nothing here
depends on what the test device read.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from common.errors import InputError
from validation.snapshot.inputs import GradingInput, SessionMemo, device_input
from validation.snapshot.record import DeviceRow, StudyRecord
from validation.snapshot.settings import standards_of
from validation.standards import STANDARDS, Check, CuffRange, Grading, Quota, SubjectInput
from validation.standards.grading import grade_once, not_graded
from validation.standards.limb import limb_facts
from validation.standards.traits import Facts, Trait

_NO_DEVICE = DeviceRow(0, "test", "")
_CHECKS_ON_SET_UP = (
    "cuffs",
    "general-study",
    "calibration",
    "limits",
    "quotas-entered",
    "gradable",
)


@dataclass(frozen=True)
class QuotaLine:
    id: str
    rule: str
    demand: str
    """As the standard states it, such as "≥ 5%"."""
    confirmed: bool
    quota: Quota
    expected: int
    """Enrolled subjects, still to be measured, whose screening values fit."""

    @property
    def state(self) -> str:
        """open; filled; full, where the standard takes no more; or over."""
        quota = self.quota
        if quota.most is not None and quota.achieved >= quota.most:
            return "full" if quota.achieved == quota.most else "over"
        return "open" if quota.more_subjects else "filled"

    @property
    def advice(self) -> str:
        return f"{self.quota.more_subjects} more {self.quota.who}"


@dataclass(frozen=True)
class Board:
    standard: str
    title: str
    devices: tuple[str, ...]
    cuffs: tuple[CuffRange, ...]
    analysed: int
    left_out: int
    """Measured, but without pairs that count."""
    waiting: int
    lines: tuple[QuotaLine, ...]
    everyone: tuple[Trait, ...]
    unmet: tuple[Check, ...]
    """Design rules that recruiting more subjects cannot fix."""

    @property
    def problems(self) -> tuple[str, ...]:
        return tuple(f"{c.rule}: {c.observed} (required: {c.required})" for c in self.unmet)

    @property
    def places(self) -> int:
        """The subjects still needed for the sample size alone."""
        sizes = (line.quota.more_subjects for line in self.lines if not line.quota.traits)
        return max(sizes, default=0)

    @property
    def wanted(self) -> list[QuotaLine]:
        """Open quotas, the one furthest behind first."""
        lines = (line for line in self.lines if line.quota.traits and line.state == "open")
        return sorted(lines, key=lambda line: line.quota.achieved / line.quota.required)

    @property
    def recruit_next(self) -> list[str]:
        anyone = [f"{self.places} more of any kind"] if self.places else []
        return [line.advice for line in self.wanted] or anyone

    @property
    def outgrows_the_plan(self) -> bool:
        return any(line.quota.more_subjects > self.places for line in self.wanted)


@dataclass(frozen=True)
class Fit:
    """What one candidate would mean for one board."""

    standard: str
    title: str
    devices: tuple[str, ...]
    fills: tuple[str, ...]
    overfills: tuple[str, ...]
    misses: tuple[str, ...]
    """What the standard asks of every subject, and this one is not."""
    places: int
    unknown: tuple[str, ...]
    """Facts that the standard asks for and screening has not recorded."""


def boards_of(record: StudyRecord, memo: SessionMemo | None = None) -> list[Board]:
    """One for each standard; test devices share it while their counts are the same."""
    closed = closed_sessions_only(record)
    devices = record.test_devices or [_NO_DEVICE]
    inputs = [(device.name, device_input(closed, device, memo)) for device in devices]
    found: list[Board] = []
    for standard in filter(STANDARDS.__contains__, standards_of(record.definition)):
        merged: dict[Board, list[str]] = {}
        for name, given in inputs:
            merged.setdefault(_board(closed, given, standard), []).append(name)
        several = len(record.test_devices) > 1
        found += [
            replace(b, devices=tuple(names) if several else ()) for b, names in merged.items()
        ]
    return found


def fit_of(board: Board, candidate: SubjectInput) -> Fit:
    facts = _screening_facts(candidate, board.cuffs)
    suited = [line for line in board.lines if _suits(line.quota, facts)]
    traits = [*board.everyone, *(trait for line in board.wanted for trait in line.quota.traits)]
    asked = (trait.fact for trait in traits)
    return Fit(
        board.standard,
        board.title,
        board.devices,
        fills=tuple(line.advice for line in board.wanted if line in suited),
        overfills=tuple(
            line.rule for line in suited if line.state in ("full", "over") and line.id != "pairs"
        ),
        misses=tuple(trait.who() for trait in board.everyone if trait.holds_for(facts) is False),
        places=board.places,
        unknown=tuple(dict.fromkeys(f for f in asked if f in facts and facts[f] in (None, ""))),
    )


def closed_sessions_only(record: StudyRecord) -> StudyRecord:
    closed = {session.id for session in record.sessions if session.closed_at}
    return replace(
        record,
        sessions=tuple(session for session in record.sessions if session.id in closed),
        readings=tuple(reading for reading in record.readings if reading.session in closed),
        history=None,
    )


def _board(record: StudyRecord, given: GradingInput, standard: str) -> Board:
    try:
        grading = grade_once(given.data, standard, given.options, is_brief=True)
    except InputError as error:
        grading = not_graded(standard, error)
    seen = {record.sessions_by_id[id].subject for id in {row.session for row in record.readings}}
    measured = {record.codes[subject] for subject in seen} | {p.subject for p in given.data.pairs}
    enrolled = {row.code for row in record.subjects if row.status == "enrolled"}
    cuffs = given.options.cuffs
    waiting = [
        _screening_facts(subject, cuffs)
        for subject in given.data.subjects
        if subject.code in enrolled and subject.code not in measured and not subject.excluded
    ]
    return Board(
        standard=standard,
        title=grading.title,
        devices=(),
        cuffs=cuffs,
        analysed=grading.subjects,
        left_out=len(measured) - grading.subjects,
        waiting=len(waiting),
        lines=tuple(_line(check, check.quota, waiting) for check in grading.checks if check.quota),
        everyone=tuple(check.everyone for check in grading.checks if check.everyone),
        unmet=tuple(_problems(grading)),
    )


def _line(check: Check, quota: Quota, waiting: Sequence[Facts]) -> QuotaLine:
    expected = sum(_suits(quota, facts) for facts in waiting)
    return QuotaLine(check.id, check.rule, check.required, check.confirmed, quota, expected)


def _problems(grading: Grading) -> Iterator[Check]:
    """Before anyone is analysed, only a check on the set-up can say anything."""
    for check in grading.unmet:
        is_telling = grading.subjects or check.id in _CHECKS_ON_SET_UP
        if check.kind == "design" and is_telling and not (check.reveals_results or check.quota):
            yield check


def _screening_facts(subject: SubjectInput, cuffs: Sequence[CuffRange]) -> Facts:
    pressures = {key: subject.attributes.get(f"entry_{key}") for key in ("sbp", "dbp")}
    return limb_facts(subject, cuffs) | pressures


def _suits(quota: Quota, facts: Facts) -> bool:
    return all(trait.holds_for(facts) for trait in quota.traits)

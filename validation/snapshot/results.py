"""Gradings and statistics, computed from a record and nothing else."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from threading import RLock

from common.errors import InputError
from validation.snapshot.inputs import GradingInput, SessionMemo, device_input, under_standard
from validation.snapshot.record import DeviceRow, StudyRecord
from validation.snapshot.settings import GradingSettings, standards_of
from validation.standards import CuffRange, Grading, GradingOptions, StudyData, grade
from validation.standards.analysis import Statistics, statistics_of
from validation.standards.grading import Memory, grade_once, not_graded
from validation.standards.notes import count_of
from validation.standards.registry import standard_named
from validation.stats.jsonable import Jsonable


@dataclass(frozen=True)
class Evaluation(Jsonable):
    """One test device under one standard."""

    device_id: int
    device: str
    grading: Grading
    statistics: tuple[Statistics, ...]
    cuffs: tuple[CuffRange, ...]
    arms_cm: Mapping[str, float]
    """By subject code."""


def evaluate(
    device: DeviceRow,
    data: StudyData,
    options: GradingOptions,
    grading: Grading,
    level: float = 0.95,
) -> Evaluation:
    statistics = _statistics(data, options, grading, level, True)
    return _evaluation(device, data, options, grading, statistics)


def _statistics(
    data: StudyData, options: GradingOptions, grading: Grading, level: float, regressions: bool
) -> tuple[Statistics, ...]:
    return tuple(
        statistics_of(data, grading, measure, options, level=level, regressions=regressions)
        for measure in grading.measures
    )


def _evaluation(
    device: DeviceRow,
    data: StudyData,
    options: GradingOptions,
    grading: Grading,
    statistics: tuple[Statistics, ...],
) -> Evaluation:
    return Evaluation(
        device_id=device.id,
        device=device.name,
        grading=grading,
        statistics=statistics,
        cuffs=options.cuffs,
        arms_cm={s.code: float(s.arm_cm) for s in data.subjects if s.arm_cm is not None},
    )


@dataclass
class _Case:
    """What has been calculated so far for one device under one standard."""

    device: DeviceRow
    given: GradingInput
    first: GradingInput
    """The input as first recorded."""
    level: float
    grading: Grading | None = field(default=None, compare=False)
    evaluations: dict[bool, Evaluation] = field(default_factory=dict, compare=False)


class Results:
    """Computes each part when it is first asked for, and keeps it."""

    def __init__(self, record: StudyRecord, earlier: "Results | None" = None) -> None:
        """What `earlier` calculated is taken over wherever its input is the same."""
        self.record = record
        self.memo: SessionMemo = earlier.memo if earlier else {}
        self._earlier: dict[tuple[int, str], _Case] = (
            earlier._earlier | earlier._cases if earlier else {}
        )
        self._gradings: dict[tuple[int, str, bool], tuple[GradingOptions, StudyData, Grading]] = (
            earlier._gradings if earlier else {}
        )
        self._memories: dict[Hashable, Memory] = (
            earlier._memories if earlier else defaultdict(Memory)
        )
        self._statistics: dict[tuple[int, str, bool], tuple[object, tuple[Statistics, ...]]] = (
            earlier._statistics if earlier else {}
        )
        self._cases: dict[tuple[int, str], _Case] = {}
        self._inputs: dict[int, tuple[GradingInput, GradingInput]] = {}
        self._turn = RLock()  # Of several threads that ask at once, one computes.

    def cases(self) -> Iterator[tuple[DeviceRow, str]]:
        """Each test device with each of the protocol's standards."""
        for device in self.record.test_devices:
            for standard in standards_of(self.record.definition):
                yield device, standard

    def memory_for(self, *purpose: Hashable) -> Memory:
        """The same one that the study's earlier results had for this purpose."""
        return self._memories[purpose]

    def wait_until_idle(self) -> None:
        """Return once no other thread is calculating a part of these results."""
        with self._turn:
            return

    def gradings(self) -> list[tuple[DeviceRow, Grading]]:
        """Every case that can be graded. The results page explains why another cannot."""
        found = []
        with self._turn:
            for device, standard in self.cases():
                with suppress(InputError):
                    found.append((device, self.grading_or_error(device, standard)))
        return found

    def grading(self, device: DeviceRow, standard: str) -> Grading:
        """With its sensitivity analysis. Where grading is impossible, the result says why."""
        try:
            return self.grading_or_error(device, standard)
        except InputError as error:
            return not_graded(standard, error)

    def grading_or_error(self, device: DeviceRow, standard: str) -> Grading:
        """As `grading`, but raises `InputError` if, for example, the standard is not installed."""
        with self._turn:
            case = self._case(device, standard)
            if case.grading is None:
                given, first = case.given, case.first
                found = grade(
                    given.data,
                    standard,
                    given.options,
                    first_recorded=(first.data, first.options),
                    changes=tuple(_changes(given, first)),
                    grade_one=partial(self._grade_once, device.id),
                )
                case.grading = replace(
                    found, notes=(*given.notes, *found.notes), tables=(*found.tables, *given.tables)
                )
            return case.grading

    def evaluation(
        self, device: DeviceRow, standard: str, *, regressions: bool = True
    ) -> Evaluation:
        """The grading with its statistics. Regressions take long in a large study."""
        with self._turn:
            try:
                grading, case = (
                    self.grading_or_error(device, standard),
                    self._case(device, standard),
                )
            except InputError as error:
                return evaluate(device, StudyData(), GradingOptions(), not_graded(standard, error))
            if regressions not in case.evaluations:
                case.evaluations[regressions] = self._evaluate(case, grading, regressions)
            return case.evaluations[regressions]

    def evaluations(self) -> tuple[Evaluation, ...]:
        return tuple(self.evaluation(*case) for case in self.cases())

    def _evaluate(self, case: _Case, grading: Grading, regressions: bool) -> Evaluation:
        """Statistics depend only on the analysed subjects, whom most new readings do not affect."""
        data, options = case.given.data, case.given.options
        codes = {pair.subject for pair in grading.analysed_pairs}
        basis = (
            grading.analysed_pairs,
            [subject for subject in data.subjects if subject.code in codes],
            [own for (code, _), own in data.readings_by_session.items() if code in codes],
            replace(data, subjects=(), readings=()),
            options,
            case.level,
        )
        key = case.device.id, grading.standard, regressions
        earlier_basis, found = self._statistics.get(key, (None, ()))
        if basis != earlier_basis:
            found = _statistics(data, options, grading, case.level, regressions)
            self._statistics[key] = basis, found
        return _evaluation(case.device, data, options, grading, found)

    def _grade_once(
        self,
        device_id: int,
        data: StudyData,
        standard: str,
        options: GradingOptions,
        is_brief: bool,
    ) -> Grading:
        """An edit leaves the data as first recorded, and so its grading, as it was."""
        key = device_id, standard, is_brief
        known = self._gradings.get(key)
        if known is None or known[:2] != (options, data):
            grading = grade_once(data, standard, options, is_brief, self.memory_for(*key))
            known = self._gradings[key] = options, data, grading
        return known[2]

    def _case(self, device: DeviceRow, standard: str) -> _Case:
        if (key := (device.id, standard)) not in self._cases:
            level = GradingSettings.of(self.record.definition.grading).confidence_level
            given, first = self._inputs_of(device)
            given = under_standard(given, self.record, standard_named(standard))
            case = _Case(device, given, first, level)
            self._cases[key] = self._earlier[key] if self._earlier.get(key) == case else case
        return self._cases[key]

    def _inputs_of(self, device: DeviceRow) -> tuple[GradingInput, GradingInput]:
        """As the data stands, and as it was first recorded."""
        if device.id not in self._inputs:
            given = first = device_input(self.record, device, self.memo)
            if (original := self.record.as_first_recorded()) is not self.record:
                as_it_was = next((d for d in original.devices if d.id == device.id), device)
                first = device_input(original, as_it_was, self.memo)
                if first.data == given.data:
                    first = replace(first, data=given.data)
            self._inputs[device.id] = given, first
        return self._inputs[device.id]


def _changes(given: GradingInput, first: GradingInput) -> Iterator[str]:
    """The edits that the sensitivity analysis undoes, each as a phrase that follows "with"."""
    if first.data is not given.data:
        if edited := _count_edited_readings(given.data, first.data):
            yield f"the first values of {count_of(edited, 'edited or reanalysed reading')}"
        subjects = zip(given.data.subjects, first.data.subjects, strict=True)
        changed = ((a, b) for a, b in subjects if a is not b)
        if edited := sum(a != replace(b, excluded=a.excluded) for a, b in changed):
            yield f"the first details of {count_of(edited, 'edited subject')}"
        if first.data.pairs != given.data.pairs:
            yield "the pairs as they were first formed"
    if first.options.cuffs != given.options.cuffs:
        yield "the original cuff ranges"
    if replace(first.options, cuffs=given.options.cuffs) != given.options:
        yield "the protocol's original options and limits"


def _count_edited_readings(given: StudyData, first: StudyData) -> int:
    count = 0
    for session, as_recorded in first.readings_by_session.items():
        if (readings := given.readings_by_session.get(session, ())) is not as_recorded:
            now = {r.id: (r.values, r.time_s) for r in readings}
            count += sum(now.get(r.id) != (r.values, r.time_s) for r in as_recorded)
    return count

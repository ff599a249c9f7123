"""Gradings and statistics, computed from a record and nothing else."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from threading import RLock

from validation.snapshot.inputs import GradingInput, grading_input
from validation.snapshot.notes import SubjectNotes
from validation.snapshot.record import DeviceRow, StudyRecord
from validation.snapshot.settings import GradingSettings, standards_of
from validation.standards import CuffRange, Grading, GradingOptions, StudyData, grade
from validation.standards.analysis import Statistics, statistics_of
from validation.stats.jsonable import Jsonable

_UNUSED = "Test readings without a steady, valid reference, or beyond those needed, form no pair"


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
    return Evaluation(
        device_id=device.id,
        device=device.name,
        grading=grading,
        statistics=tuple(
            statistics_of(data, grading, m, options, level=level) for m in grading.measures
        ),
        cuffs=options.cuffs,
        arms_cm={s.code: float(s.arm_cm) for s in data.subjects if s.arm_cm is not None},
    )


def _unused_readings(data: StudyData, grading: Grading) -> Iterator[str]:
    """Of analysed subjects; the others have their exclusion."""
    used = {id for pair in grading.analysed_pairs for id in pair.reading_ids}
    analysed, remarks = {pair.subject for pair in grading.analysed_pairs}, SubjectNotes()
    for reading in data.readings:
        is_test = reading.step[0] == "T" and reading.step != "T0"
        if is_test and reading.subject in analysed and reading.id not in used:
            remarks.add(_UNUSED, reading.subject)
    return remarks.sentences()


@dataclass
class _Case:
    """What has been worked out so far for one device under one standard."""

    device: DeviceRow
    given: GradingInput
    level: float
    grading: Grading | None = field(default=None, compare=False)
    evaluation: Evaluation | None = field(default=None, compare=False)


class Results:
    """Computes each part when it is first asked for, and keeps it."""

    def __init__(self, record: StudyRecord, earlier: "Results | None" = None) -> None:
        """What `earlier` worked out is taken over wherever its input is the same."""
        self.record = record
        self._earlier: dict[tuple[int, str], _Case] = (
            earlier._earlier | earlier._cases if earlier else {}
        )
        self._cases: dict[tuple[int, str], _Case] = {}
        self._turn = RLock()  # Of several threads that ask at once, one computes.

    def cases(self) -> Iterator[tuple[DeviceRow, str]]:
        """Each test device with each of the protocol's standards."""
        for device in self.record.test_devices:
            for standard in standards_of(self.record.definition):
                yield device, standard

    def grading(self, device: DeviceRow, standard: str) -> Grading:
        with self._turn:
            case = self._case(device, standard)
            if case.grading is None:
                given = case.given
                found = grade(given.data, standard, given.options)
                notes = (*given.notes, *_unused_readings(given.data, found), *found.notes)
                case.grading = replace(found, notes=notes, tables=(*found.tables, *given.tables))
            return case.grading

    def evaluation(self, device: DeviceRow, standard: str) -> Evaluation:
        with self._turn:
            case = self._case(device, standard)
            if case.evaluation is None:
                given, grading = case.given, self.grading(device, standard)
                case.evaluation = evaluate(device, given.data, given.options, grading, case.level)
            return case.evaluation

    def evaluations(self) -> tuple[Evaluation, ...]:
        return tuple(self.evaluation(*case) for case in self.cases())

    def _case(self, device: DeviceRow, standard: str) -> _Case:
        if (key := (device.id, standard)) not in self._cases:
            level = GradingSettings.of(self.record.definition.grading).confidence_level
            case = _Case(device, grading_input(self.record, device, standard), level)
            self._cases[key] = self._earlier[key] if self._earlier.get(key) == case else case
        return self._cases[key]

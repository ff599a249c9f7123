"""Gradings and statistics, computed from a record and nothing else."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from validation.evidence.inputs import GradingInput, grading_input
from validation.evidence.record import DeviceRow, StudyRecord
from validation.evidence.settings import Settings, standards_of
from validation.standards import Cuff, Grading, Options, StudyData, grade
from validation.standards.analysis import Statistics, statistics_of
from validation.stats.jsonable import Jsonable


@dataclass(frozen=True)
class Evaluation(Jsonable):
    """One test device under one standard."""

    device_id: int
    device: str
    grading: Grading
    statistics: tuple[Statistics, ...]
    cuffs: tuple[Cuff, ...]
    arms_cm: Mapping[str, float]
    """By subject code."""


def evaluate(
    device: DeviceRow, data: StudyData, options: Options, grading: Grading, level: float = 0.95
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


class Results:
    """Computes each part when it is first asked for, and keeps it."""

    def __init__(self, record: StudyRecord) -> None:
        self.record = record
        self._inputs: dict[tuple[int, str], GradingInput] = {}
        self._gradings: dict[tuple[int, str], Grading] = {}
        self._evaluations: dict[tuple[int, str], Evaluation] = {}

    def cases(self) -> Iterator[tuple[DeviceRow, str]]:
        """Each test device with each of the protocol's standards."""
        for device in self.record.test_devices:
            for standard in standards_of(self.record.definition):
                yield device, standard

    def input(self, device: DeviceRow, standard: str) -> GradingInput:
        if (key := (device.id, standard)) not in self._inputs:
            self._inputs[key] = grading_input(self.record, device, standard)
        return self._inputs[key]

    def grading(self, device: DeviceRow, standard: str) -> Grading:
        if (key := (device.id, standard)) not in self._gradings:
            given = self.input(device, standard)
            found = grade(given.data, standard, given.options)
            self._gradings[key] = replace(
                found, notes=(*given.notes, *found.notes), tables=(*found.tables, *given.tables)
            )
        return self._gradings[key]

    def evaluation(self, device: DeviceRow, standard: str) -> Evaluation:
        if (key := (device.id, standard)) not in self._evaluations:
            given, grading = self.input(device, standard), self.grading(device, standard)
            level = Settings.of(self.record.definition.grading).confidence_level
            self._evaluations[key] = evaluate(device, given.data, given.options, grading, level)
        return self._evaluations[key]

    def evaluations(self) -> tuple[Evaluation, ...]:
        return tuple(self.evaluation(*case) for case in self.cases())

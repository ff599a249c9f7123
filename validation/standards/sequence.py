"""A subject's readings, R0 T0 R1 T1..., with repeats resolved."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from validation.standards.inputs import Pair, ReadingInput
from validation.stats.exact import exact_mean, exact_span

OBSERVER_LIMIT_MMHG = 4
PRESSURES = ("sbp", "dbp")


def mean_values(rows: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Each measure's mean over the rows that hold it."""
    if len(rows) == 1:
        return dict(rows[0])
    keys = dict.fromkeys(key for row in rows for key in row)
    return {key: float(exact_mean(row[key] for row in rows if key in row)) for key in keys}


@dataclass(frozen=True)
class MeasuredStep:
    """The readings that count for one step: the last of each observer."""

    readings: tuple[ReadingInput, ...]
    values: Mapping[str, float]
    """The observers' mean."""

    @classmethod
    def of(cls, readings: Iterable[ReadingInput]) -> "MeasuredStep":
        counted = tuple(readings)
        return cls(counted, mean_values([reading.values for reading in counted]))

    @property
    def name(self) -> str:
        return self.readings[0].step

    @property
    def time_s(self) -> float | None:
        return min((r.time_s for r in self.readings if r.time_s is not None), default=None)

    def holds(self, measures: Iterable[str]) -> bool:
        return all(measure in r.values for measure in measures for r in self.readings)

    @property
    def observers_agree(self) -> bool:
        return all(
            exact_span(r.values[measure] for r in self.readings) <= OBSERVER_LIMIT_MMHG
            for measure in PRESSURES
            if self.holds([measure])
        )


@dataclass(frozen=True)
class Comparison:
    """A test reading with the references before and after it."""

    before: MeasuredStep
    test: MeasuredStep
    after: MeasuredStep

    def pair(self) -> Pair:
        return pair_of([self.before, self.after], [self.test])


@dataclass(frozen=True)
class ReadingSequence:
    """One subject's steps, keyed and ordered by their number."""

    references: Mapping[int, MeasuredStep]
    tests: Mapping[int, MeasuredStep]

    @classmethod
    def of(cls, readings: Iterable[ReadingInput]) -> "ReadingSequence":
        last: dict[str, dict[int, dict[str, ReadingInput]]] = {"R": {}, "T": {}}
        for reading in readings:
            side, number = reading.step[0], int(reading.step[1:])
            observer = reading.observer if side == "R" else ""
            last[side].setdefault(number, {})[observer] = reading
        references, tests = (
            {number: MeasuredStep.of(steps[number].values()) for number in sorted(steps)}
            for steps in last.values()
        )
        return cls(references, tests)

    @classmethod
    def by_subject(cls, readings: Iterable[ReadingInput]) -> dict[str, "ReadingSequence"]:
        grouped: dict[str, list[ReadingInput]] = {}
        for reading in readings:
            grouped.setdefault(reading.subject, []).append(reading)
        return {code: cls.of(own) for code, own in grouped.items()}

    @property
    def entry_pulse(self) -> float | None:
        """At R0, or else at T0."""
        entries = (side[0].values for side in (self.references, self.tests) if 0 in side)
        return next((values["pulse"] for values in entries if "pulse" in values), None)

    def comparisons(self, measures: Sequence[str]) -> list[Comparison]:
        """Each T from T1 on that has both its references, all holding the measures."""
        found = [
            Comparison(self.references[number], test, self.references[number + 1])
            for number, test in self.tests.items()
            if number > 0 and number in self.references and number + 1 in self.references
        ]
        return [c for c in found if all(s.holds(measures) for s in (c.before, c.test, c.after))]

    def side_by_side(self, measures: Sequence[str], *, first: int = 1) -> list[Pair]:
        """Each Ti from the `first` on against Ri alone."""
        return [
            pair_of([self.references[number]], [test])
            for number, test in self.tests.items()
            if number >= first
            and number in self.references
            and any(test.holds([m]) and self.references[number].holds([m]) for m in measures)
        ]


def in_order(steps: Iterable[MeasuredStep]) -> list[MeasuredStep]:
    """R0 T0 R1 T1..."""
    return sorted(steps, key=lambda step: (int(step.name[1:]), step.name))


def pair_of(references: Sequence[MeasuredStep], tests: Sequence[MeasuredStep]) -> Pair:
    """The mean of the references against the mean of the tests."""
    tested = [reading for step in tests for reading in step.readings]
    behind = [reading for step in references for reading in step.readings] + tested
    return Pair(
        subject=tested[0].subject,
        reference=mean_values([step.values for step in references]),
        test=mean_values([step.values for step in tests]),
        reading_ids=tuple(dict.fromkeys(reading.id for reading in behind if reading.id)),
        step="+".join(step.name for step in tests),
        operator=", ".join(sorted({reading.operator for reading in tested} - {""})),
        phase=next((r.phase for r in [*tested, *behind] if r.phase), ""),
    )

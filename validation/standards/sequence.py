"""One session's readings, R0 T0 R1 T1..., with repeats resolved."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

from studies.attempts import OBSERVER_LIMIT_MMHG as OBSERVER_LIMIT_MMHG
from studies.attempts import PRESSURES as PRESSURES
from studies.attempts import Attempt, judge_attempts, values_disagree
from validation.standards.inputs import Pair, ReadingInput
from validation.stats.exact import decimal_mean

Found = TypeVar("Found")

DAY_S = 24 * 3600
_LONGEST_SESSION_S = 4 * 3600


class SameObjects(Generic[Found]):
    """A cache key that is equal only for the very same objects, which must be immutable."""

    def __init__(self, items: Sequence[Found]) -> None:
        self.items, self._ids = items, tuple(map(id, items))

    def __hash__(self) -> int:
        return hash(self._ids)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SameObjects) and self._ids == other._ids


def mean_values(rows: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Each measure's mean over the rows that contain it."""
    if len(rows) == 1:
        return dict(rows[0])
    keys = {key: None for row in rows for key in row}
    return {key: decimal_mean([row[key] for row in rows if key in row]) for key in keys}


def through_midnight(readings: Sequence[ReadingInput]) -> Sequence[ReadingInput]:
    """Where one session's times of day lie on both sides of midnight, the early ones come last."""
    latest_s = max([reading.time_s or 0 for reading in readings], default=0)
    if not DAY_S - _LONGEST_SESSION_S < latest_s < DAY_S:
        return readings
    return [
        replace(r, time_s=r.time_s + DAY_S)
        if r.time_s is not None and r.time_s + DAY_S - _LONGEST_SESSION_S < latest_s
        else r
        for r in readings
    ]


@dataclass(frozen=True)
class MeasuredStep:
    """The readings of the attempt that represents one step."""

    readings: tuple[ReadingInput, ...]
    values: Mapping[str, float]
    """The observers' mean."""

    @classmethod
    def of(cls, readings: Iterable[ReadingInput]) -> "MeasuredStep":
        counted = tuple(readings)
        if len(counted) == 1:
            return cls(counted, counted[0].values)
        counted = tuple(sorted(counted, key=lambda reading: reading.observer))
        return cls(counted, mean_values([reading.values for reading in counted]))

    @property
    def name(self) -> str:
        return self.readings[0].step

    @cached_property
    def time_s(self) -> float | None:
        return min([r.time_s for r in self.readings if r.time_s is not None], default=None)

    def holds(self, measures: Iterable[str]) -> bool:
        for measure in measures:
            for reading in self.readings:
                if measure not in reading.values:
                    return False
        return True

    @cached_property
    def observers_agree(self) -> bool:
        return not values_disagree([reading.values for reading in self.readings])

    def is_valid(self, observers: int) -> bool:
        """For a reference: whether enough observers read it, and they agree."""
        return len(self.readings) >= observers and self.observers_agree


@dataclass(frozen=True)
class Comparison:
    """A test reading with the references before and after it."""

    before: MeasuredStep
    test: MeasuredStep
    after: MeasuredStep

    @property
    def is_in_order(self) -> bool:
        """False where the times show that the test reading did not lie between its references."""
        steps = self.before, self.test, self.after
        times = [step.time_s for step in steps if step.time_s is not None]
        return times == sorted(times)

    def pair(self) -> Pair:
        return self._pair

    @cached_property
    def _pair(self) -> Pair:
        return pair_of([self.before, self.after], [self.test])


@dataclass(frozen=True)
class ReadingSequence:
    """One session's steps, keyed and ordered by their number."""

    references: Mapping[int, MeasuredStep]
    tests: Mapping[int, MeasuredStep]
    attempts: Sequence[Attempt[ReadingInput]] = field(default=(), compare=False)
    """Every attempt, including those that do not count."""
    _remembered: dict[Hashable, Any] = field(
        default_factory=dict, init=False, compare=False, repr=False
    )

    @classmethod
    def of(cls, readings: Iterable[ReadingInput], in_sequence: bool = True) -> "ReadingSequence":
        attempts = judge_attempts(readings, in_sequence=in_sequence)
        sides: dict[str, dict[int, MeasuredStep]] = {"R": {}, "T": {}}
        for attempt in attempts:
            if attempt.stands:
                sides[attempt.step[0]][int(attempt.step[1:])] = MeasuredStep.of(attempt.usable)
        references, tests = (dict(sorted(side.items())) for side in sides.values())
        return cls(references, tests, attempts)

    @classmethod
    def by_subject(cls, readings: Iterable[ReadingInput]) -> dict[str, "ReadingSequence"]:
        """For readings with one session for each subject."""
        grouped: dict[str, list[ReadingInput]] = {}
        for reading in readings:
            grouped.setdefault(reading.subject, []).append(reading)
        return {code: cls.of(own) for code, own in grouped.items()}

    def remember(self, compute: Callable[..., Found], *arguments: Hashable) -> Found:
        """`compute(self, *arguments)`, kept with the sequence. The caller must not alter it.

        A sequence outlives changes to other sessions, so a large study is regraded quickly.
        """
        key = (compute, *arguments)
        try:
            return self._remembered[key]
        except KeyError:
            pass
        found = self._remembered[key] = compute(self, *arguments)
        return found

    @property
    def entry_pulse(self) -> float | None:
        """At R0, or else at T0."""
        entries = (side[0].values for side in (self.references, self.tests) if 0 in side)
        return next((values["pulse"] for values in entries if "pulse" in values), None)

    @cached_property
    def out_of_sequence(self) -> list[str]:
        """The test steps that were not taken between their two references."""
        return [each.test.name for each, is_in_order in self._flanked if not is_in_order]

    def comparisons(self, measures: Sequence[str]) -> list[Comparison]:
        """Each T from T1 on that lies between its two references, all with the measures."""
        return [
            each
            for each, is_in_order in self._flanked
            if is_in_order
            and each.test.holds(measures)
            and each.before.holds(measures)
            and each.after.holds(measures)
        ]

    def valid_comparisons(self, measures: Sequence[str], observers: int) -> list[Comparison]:
        return [
            each
            for each in self.comparisons(measures)
            if each.before.is_valid(observers) and each.after.is_valid(observers)
        ]

    def side_by_side(
        self, measures: Sequence[str], *, first: int = 1, observers: int = 1
    ) -> list[Pair]:
        """Each Ti from the `first` on against Ri alone, where that reference is valid."""
        return [
            pair_of([reference], [test])
            for number, test in self.tests.items()
            if number >= first
            and (reference := self.references.get(number))
            and reference.is_valid(observers)
            and (not measures or any(test.holds([m]) and reference.holds([m]) for m in measures))
        ]

    @cached_property
    def _flanked(self) -> list[tuple[Comparison, bool]]:
        found = [
            Comparison(self.references[number], test, self.references[number + 1])
            for number, test in self.tests.items()
            if number > 0 and number in self.references and number + 1 in self.references
        ]
        return [(each, each.is_in_order) for each in found]


def in_order(steps: Iterable[MeasuredStep]) -> list[MeasuredStep]:
    """R0 T0 R1 T1..."""
    return sorted(steps, key=lambda step: (int(step.name[1:]), step.name))


def pair_of(references: Sequence[MeasuredStep], tests: Sequence[MeasuredStep]) -> Pair:
    """The mean of the references against the mean of the tests."""
    tested = [reading for step in tests for reading in step.readings]
    behind = [reading for step in references for reading in step.readings] + tested
    first = tested[0]
    return Pair(
        subject=first.subject,
        reference=mean_values([step.values for step in references]),
        test=mean_values([step.values for step in tests]),
        reading_ids=tuple({reading.id: None for reading in behind if reading.id}),
        step="+".join([step.name for step in tests]),
        operator=", ".join(sorted({reading.operator for reading in tested} - {""})),
        phase=first.phase or next((r.phase for r in [*tested, *behind] if r.phase), ""),
        time_s=first.time_s,
        session=first.session,
        day=first.day,
    )

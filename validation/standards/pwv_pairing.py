"""One pair a subject, of each device's mean pulse wave velocity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from validation.standards.context import GradingContext, by_subject
from validation.standards.inputs import Pair
from validation.standards.sequence import (
    MeasuredStep,
    ReadingSequence,
    in_order,
    mean_values,
    pair_of,
)

MEASUREMENTS = 3


@dataclass(frozen=True)
class Series:
    """A subject's measurements that count."""

    pair: Pair
    count: int
    """Of the device that has fewer."""
    values: tuple[Mapping[str, float], ...]
    """Of each measurement, in order."""
    steps: tuple[MeasuredStep, ...] = ()
    """In the order taken, as far as it is known; empty for ready-made pairs."""


def subject_series(sheet: GradingContext) -> dict[str, Series]:
    if sheet.ready_made:
        grouped = by_subject(pair for pair in sheet.given_pairs if pair.holds("pwv"))
        return {code: _ready_made(pairs) for code, pairs in grouped.items()}
    first = _first_step(sheet)
    found = {}
    for code, visit in sheet.visits.items():
        references, tests = measurements(visit, first)
        if references and tests:
            steps = as_taken(references + tests)
            count = min(len(references), len(tests))
            values = tuple(step.values for step in steps)
            found[code] = Series(pair_of(references, tests), count, values, tuple(steps))
    return found


def measurements(
    visit: ReadingSequence, first: int = 1
) -> tuple[list[MeasuredStep], list[MeasuredStep]]:
    """The reference's and the test device's steps that count."""
    references, tests = (
        [step for n, step in side.items() if n >= first and step.holds(["pwv"])][:MEASUREMENTS]
        for side in (visit.references, visit.tests)
    )
    return references, tests


def as_taken(steps: Sequence[MeasuredStep]) -> list[MeasuredStep]:
    """By time where all have one, or else by name."""
    ordered = in_order(steps)
    if all(step.time_s is not None for step in ordered):
        ordered.sort(key=lambda step: step.time_s or 0)
    return ordered


def _first_step(sheet: GradingContext) -> int:
    """R0 and T0 are for practice, unless the study numbers its three measurements 0, 1, 2."""
    visits = sheet.visits.values()
    numbers = [[n for n, step in v.tests.items() if step.holds(["pwv"])] for v in visits]
    lasts = [own[-1] for own in numbers if 0 in own]
    if not lasts:
        return 1
    if 2 * sum(last < MEASUREMENTS for last in lasts) > sum(map(bool, numbers)):
        sheet.note("Most subjects have no step T3, so R0 and T0 count as the first measurements.")
        return 0
    sheet.note("R0 and T0 are taken as practice and are not analysed.")
    return 1


def _ready_made(pairs: Sequence[Pair]) -> Series:
    values = tuple(side for pair in pairs for side in (pair.reference, pair.test))
    return Series(_mean_pair(pairs), len(pairs), values)


def _mean_pair(pairs: Sequence[Pair]) -> Pair:
    if len(pairs) == 1:
        return pairs[0]
    return Pair(
        pairs[0].subject,
        mean_values([pair.reference for pair in pairs]),
        mean_values([pair.test for pair in pairs]),
        tuple(id for pair in pairs for id in pair.reading_ids),
        operator=", ".join(sorted({pair.operator for pair in pairs} - {""})),
    )

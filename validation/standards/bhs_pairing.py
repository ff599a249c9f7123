"""The BHS protocol's sets of pairs: by observer, and by the reference before or after."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any, TypeVar

from validation.standards.context import difference_steps
from validation.standards.inputs import Pair
from validation.standards.sequence import PRESSURES, Comparison, MeasuredStep, SameObjects, pair_of
from validation.stats.exact import GRID, Errors

# The minimum percentages within 5, 10 and 15 mmHg.
GRADES = {"A": (60, 85, 95), "B": (50, 75, 90), "C": (40, 65, 85)}
SIDES = ("before", "after")
_PAIRS_KEPT = 20_000

Sides = Mapping[str, Sequence[Sequence[Pair]]]
"""For each side, each subject's pairs."""


def bhs_grade(errors: Errors) -> str:
    for grade, percents in GRADES.items():
        counts = zip(errors.within, percents, strict=True)
        if all(100 * count >= percent * len(errors) for count, percent in counts):
            return grade
    return "D"


@dataclass(frozen=True)
class PairSet:
    """One interpretation of the protocol for one measure: a pair for every comparison, in order."""

    observer: str
    side: str
    pairs: tuple[Pair, ...]
    errors: Errors


class SubjectPairs(list[Pair]):
    """One subject's pairs in one set. It keeps their figures for the next grading."""

    def __init__(self, pairs: Iterable[Pair]) -> None:
        super().__init__(pairs)
        self.steps = {key: difference_steps(self, key) for key in PRESSURES}
        self.closeness = {key: _closeness(steps) for key, steps in self.steps.items()}


class SubjectComparisons(list[Comparison]):
    """One subject's comparisons. It keeps their sets of pairs for the next grading."""

    @cached_property
    def teams(self) -> set[tuple[str, ...]]:
        steps = (step for each in self for step in (each.before, each.after))
        return {tuple(reading.observer for reading in step.readings) for step in steps}

    @cached_property
    def sets(self) -> dict[tuple[int, str], SubjectPairs]:
        """By the observer's place in the team, and the side."""
        return {
            (place, side): SubjectPairs(_pair(each, place, side) for each in self)
            for place in range(min(map(len, self.teams), default=0))
            for side in SIDES
        }


def pairs_by_observer(comparisons: Mapping[str, Sequence[Comparison]]) -> dict[str, Sides]:
    """Teams may change between subjects, so observers are told apart by their order of name."""
    subjects = [_as(SubjectComparisons, own) for own in comparisons.values()]
    teams = {team for subject in subjects for team in subject.teams}
    return {
        ", ".join(sorted({team[place] for team in teams})) or "only": {
            side: [subject.sets[place, side] for subject in subjects] for side in SIDES
        }
        for place in range(min(map(len, teams)))
    }


def favourable_set(observer: str, sides: Sides, measure: str, *, per_subject: bool) -> PairSet:
    """The better of one observer's references before and after."""
    sets = {side: [_as(SubjectPairs, own) for own in groups] for side, groups in sides.items()}
    if per_subject:
        both = zip(*sets.values(), strict=True)
        sets = {"by subject": [min(own, key=lambda each: each.closeness[measure]) for own in both]}
    return best_of(
        PairSet(
            observer,
            side,
            tuple(chain.from_iterable(subjects)),
            Errors.of_steps([step for each in subjects for step in each.steps[measure]]),
        )
        for side, subjects in sets.items()
    )


def best_of(candidates: Iterable[PairSet]) -> PairSet:
    return min(candidates, key=lambda found: _rank(found.errors))


def merged(chosen: Mapping[str, Sequence[Pair]]) -> list[Pair]:
    """One pair for each test reading, in which each measure has the reference chosen for it."""
    measures = tuple(chosen)
    return [_merge(SameObjects(pairs), measures) for pairs in zip(*chosen.values(), strict=True)]


@lru_cache(maxsize=_PAIRS_KEPT)
def _merge(key: SameObjects[Pair], measures: tuple[str, ...]) -> Pair:
    pairs = key.items
    chosen = {m: pair.reference[m] for m, pair in zip(measures, pairs, strict=True)}
    return replace(
        pairs[0],
        reference={**pairs[0].reference, **chosen},  # The first also has the heart rate.
        reading_ids=tuple(dict.fromkeys(id for pair in pairs for id in pair.reading_ids)),
    )


def _rank(errors: Errors) -> tuple[str, list[int], Fraction]:
    """Smaller is more favourable: the grade, most within 5, 10 and 15, then the smallest mean."""
    return bhs_grade(errors), [-count for count in errors.within], errors.mean_absolute


def _closeness(steps: Sequence[int]) -> list[int]:
    """As `_rank` without the grade, for one subject's few differences."""
    sizes = [abs(step) for step in steps]
    return [*(sum([size > limit * GRID for size in sizes]) for limit in (5, 10, 15)), sum(sizes)]


Kept = TypeVar("Kept", SubjectPairs, SubjectComparisons)


def _as(kind: type[Kept], items: Sequence[Any]) -> Kept:
    return items if isinstance(items, kind) else kind(items)


def _pair(comparison: Comparison, place: int, side: str) -> Pair:
    reading = (comparison.before if side == "before" else comparison.after).readings[place]
    return pair_of([MeasuredStep.of([reading])], [comparison.test])

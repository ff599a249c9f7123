"""The BHS protocol's sets of pairs: by observer, and by the reference before or after."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain

from validation.standards.context import errors_of
from validation.standards.inputs import Pair
from validation.standards.sequence import Comparison
from validation.stats.exact import Errors

# The minimum percentages within 5, 10 and 15 mmHg.
GRADES = {"A": (60, 85, 95), "B": (50, 75, 90), "C": (40, 65, 85)}
SIDES = ("before", "after")

Sides = Mapping[str, list[list[Pair]]]
"""For each side, each subject's pairs."""


def bhs_grade(errors: Errors) -> str:
    for grade, percents in GRADES.items():
        counts = zip(errors.within, percents, strict=True)
        if all(100 * count >= percent * len(errors) for count, percent in counts):
            return grade
    return "D"


@dataclass(frozen=True)
class PairSet:
    """One reading of the protocol for one measure: a pair for every comparison, in order."""

    observer: str
    side: str
    pairs: tuple[Pair, ...]
    errors: Errors


def pairs_by_observer(comparisons: Mapping[str, Sequence[Comparison]]) -> dict[str, Sides]:
    """Teams may change between subjects, so observers are told apart by their order of name."""
    return {
        observer: {
            side: [[_pair(c, place, side) for c in own] for own in comparisons.values()]
            for side in SIDES
        }
        for place, observer in enumerate(_observer_names(comparisons))
    }


def favourable_set(observer: str, sides: Sides, measure: str, *, per_subject: bool) -> PairSet:
    """The better of one observer's references before and after."""
    if per_subject:
        better = [
            min(both, key=lambda pairs: _closeness(errors_of(pairs, measure)))
            for both in zip(*sides.values(), strict=True)
        ]
        sides = {"by subject": better}
    flat = {side: tuple(chain.from_iterable(groups)) for side, groups in sides.items()}
    return best_of(
        PairSet(observer, s, pairs, errors_of(pairs, measure)) for s, pairs in flat.items()
    )


def best_of(candidates: Iterable[PairSet]) -> PairSet:
    return min(candidates, key=lambda found: (bhs_grade(found.errors), *_closeness(found.errors)))


def merged(chosen: Mapping[str, Sequence[Pair]]) -> list[Pair]:
    """One pair a test reading, in which each measure has the reference chosen for it."""
    return [
        replace(
            pairs[0],
            reference={m: pair.reference[m] for m, pair in zip(chosen, pairs, strict=True)},
            reading_ids=tuple(dict.fromkeys(id for pair in pairs for id in pair.reading_ids)),
        )
        for pairs in zip(*chosen.values(), strict=True)
    ]


def _closeness(errors: Errors) -> tuple[int, int, int, Fraction]:
    """Smaller is more favourable: most within 5, then 10, then 15, then the smallest mean."""
    within_5, within_10, within_15 = errors.within
    return -within_5, -within_10, -within_15, errors.mean_absolute


def _observer_names(comparisons: Mapping[str, Sequence[Comparison]]) -> list[str]:
    teams = {
        tuple(sorted(reading.observer for reading in step.readings))
        for own in comparisons.values()
        for comparison in own
        for step in (comparison.before, comparison.after)
    }
    size = min(map(len, teams))
    return [", ".join(sorted({team[place] for team in teams})) or "only" for place in range(size)]


def _pair(comparison: Comparison, place: int, side: str) -> Pair:
    step = comparison.before if side == "before" else comparison.after
    reading, pair = step.readings[place], comparison.pair()
    ids = tuple(each.id for each in (reading, *comparison.test.readings) if each.id)
    return Pair(
        pair.subject,
        reading.values,
        pair.test,
        ids,
        pair.step,
        pair.operator,
        pair.phase,
        pair.time_s,
        session=pair.session,
        day=pair.day,
    )

"""The BHS protocol's sets of pairs: by observer, and by the reference before or after."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from validation.standards.inputs import Pair
from validation.standards.sequence import Comparison, Step, pair_of
from validation.standards.sheet import errors_of
from validation.stats.exact import Errors

# The least percentages within 5, 10 and 15 mmHg.
GRADES = {"A": (60, 85, 95), "B": (50, 75, 90), "C": (40, 65, 85)}
SIDES = ("before", "after")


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


def pair_sets(
    comparisons: Mapping[str, Sequence[Comparison]], measure: str, *, per_subject: bool
) -> list[PairSet]:
    """For each observer, the more favourable of the references before and after.

    Teams may change between subjects, so observers are told apart by their order of name.
    """
    found = []
    for place, observer in enumerate(_observer_names(comparisons)):
        sides = {
            side: [[_pair(c, place, side) for c in own] for own in comparisons.values()]
            for side in SIDES
        }
        if per_subject:
            better = [
                min(both, key=lambda pairs: _closeness(errors_of(pairs, measure)))
                for both in zip(*sides.values(), strict=True)
            ]
            sides = {"by subject": better}
        candidates = []
        for side, groups in sides.items():
            pairs = tuple(pair for group in groups for pair in group)
            candidates.append(PairSet(observer, side, pairs, errors_of(pairs, measure)))
        found.append(best_of(candidates))
    return found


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
    """Smaller is more favourable: most within 5, then 10, then 15, then the least error."""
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
    reading = sorted(step.readings, key=lambda reading: reading.observer)[place]
    return pair_of([Step.of([reading])], [comparison.test])

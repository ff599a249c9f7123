"""The BHS protocol's sets of pairs: by observer, and by the reference before or after."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain

from validation.standards.context import difference_steps, errors_of
from validation.standards.inputs import Pair
from validation.standards.sequence import Comparison
from validation.stats.exact import GRID, Errors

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
    """One interpretation of the protocol for one measure: a pair for every comparison, in order."""

    observer: str
    side: str
    pairs: tuple[Pair, ...]
    errors: Errors


def pairs_by_observer(comparisons: Mapping[str, Sequence[Comparison]]) -> dict[str, Sides]:
    """Teams may change between subjects, so observers are told apart by their order of name."""
    return {
        observer: {
            side: [[c.with_one_observer(place, side) for c in own] for own in comparisons.values()]
            for side in SIDES
        }
        for place, observer in enumerate(_observer_names(comparisons))
    }


def favourable_set(observer: str, sides: Sides, measure: str, *, per_subject: bool) -> PairSet:
    """The better of one observer's references before and after."""
    if per_subject:
        better = [
            min(both, key=lambda pairs: _closeness(difference_steps(pairs, measure)))
            for both in zip(*sides.values(), strict=True)
        ]
        sides = {"by subject": better}
    flat = {side: tuple(chain.from_iterable(groups)) for side, groups in sides.items()}
    return best_of(
        PairSet(observer, s, pairs, errors_of(pairs, measure)) for s, pairs in flat.items()
    )


def best_of(candidates: Iterable[PairSet]) -> PairSet:
    return min(candidates, key=lambda found: _rank(found.errors))


def merged(chosen: Mapping[str, Sequence[Pair]]) -> list[Pair]:
    """One pair for each test reading, in which each measure has the reference chosen for it."""
    return [
        pairs[0]
        if pairs[0] is pairs[-1] and len(pairs) < 3
        else replace(
            pairs[0],
            reference={m: pair.reference[m] for m, pair in zip(chosen, pairs, strict=True)},
            reading_ids=tuple(dict.fromkeys(id for pair in pairs for id in pair.reading_ids)),
        )
        for pairs in zip(*chosen.values(), strict=True)
    ]


def _rank(errors: Errors) -> tuple[str, list[int], Fraction]:
    """Smaller is more favourable: the grade, most within 5, 10 and 15, then the smallest mean."""
    return bhs_grade(errors), [-count for count in errors.within], errors.mean_absolute


def _closeness(steps: Sequence[int]) -> list[int]:
    """As `_rank` without the grade, for one subject's few differences."""
    beyond = [0, 0, 0, 0]
    for size in map(abs, steps):
        beyond[0] += size > 5 * GRID
        beyond[1] += size > 10 * GRID
        beyond[2] += size > 15 * GRID
        beyond[3] += size
    return beyond


def _observer_names(comparisons: Mapping[str, Sequence[Comparison]]) -> list[str]:
    teams = {
        step.observers
        for own in comparisons.values()
        for comparison in own
        for step in (comparison.before, comparison.after)
    }
    size = min(map(len, teams))
    return [", ".join(sorted({team[place] for team in teams})) or "only" for place in range(size)]

"""One pair for each subject, of each device's mean pulse wave velocity."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from studies.measures import CONDITIONS
from validation.standards.context import GradingContext
from validation.standards.inputs import Pair, keyword
from validation.standards.notes import count_of
from validation.standards.quotas import check_every_subject
from validation.standards.results import Rule
from validation.standards.sequence import MeasuredStep, ReadingSequence, in_order, pair_of
from validation.standards.standard import Pairing, SessionData, SessionOutlook

_SYNONYMS = {
    "af": "non-sinus-rhythm",
    "afib": "non-sinus-rhythm",
    "atrialfibrillation": "non-sinus-rhythm",
    "atrialflutter": "non-sinus-rhythm",
    "arrhythmia": "non-sinus-rhythm",
    "pregnant": "pregnancy",
}
MEASUREMENTS = 3


@dataclass(frozen=True)
class CountedMeasurements:
    """A subject's measurements that count."""

    pair: Pair
    count: int
    """Of the device that has fewer."""
    values: tuple[Mapping[str, float], ...]
    """Of each measurement, in order."""
    steps: tuple[MeasuredStep, ...] = ()
    """In the order taken, as far as it is known."""


def subject_series(sheet: GradingContext) -> dict[str, CountedMeasurements]:
    first = _first_step(sheet)
    found = {}
    for code, visit in sheet.visits.items():
        references, tests = measurements(visit, first)
        if references and tests:
            steps = as_taken(references + tests)
            count = min(len(references), len(tests))
            values = tuple(step.values for step in steps)
            found[code] = CountedMeasurements(
                pair_of(references, tests), count, values, tuple(steps)
            )
    return found


def exclude_conditions(context: GradingContext, excluding: Collection[str]) -> None:
    """`excluding` lists keys of `CONDITIONS`."""
    known = {keyword(key): key for key in CONDITIONS} | _SYNONYMS
    others = set()
    for subject in context.everyone.values():
        for condition in subject.conditions:
            if (key := known.get(keyword(condition), "")) in excluding:
                context.exclude(subject.code, CONDITIONS[key])
            else:
                others.add(condition)
    if others:
        context.note(
            f"Nobody was excluded for these conditions: {', '.join(sorted(others))}. "
            f"The conditions that exclude a subject are: {', '.join(excluding)}."
        )


def pair_complete_series(
    context: GradingContext, series: Mapping[str, CountedMeasurements]
) -> list[CountedMeasurements]:
    """Set the pairs, after excluding the subjects who have too few measurements."""
    # Where nobody has three measurements the figures are still wanted; the design check fails.
    if any(own.count >= MEASUREMENTS for own in series.values()):
        for code, own in series.items():
            if own.count < MEASUREMENTS:
                reason = "Fewer than three measurements with each device"
                context.exclude(code, reason, f"found {own.count}")
    kept = [own for code, own in series.items() if code not in context.excluded]
    context.pairs = [own.pair for own in kept]
    return kept


def check_procedure(
    context: GradingContext, rule: Rule, kept: Sequence[CountedMeasurements]
) -> None:
    """Three measurements with each device, in turn."""
    if context.is_pre_paired and all(own.count == 1 for own in kept):
        context.rely_on(rule)
        context.mark_unverifiable(
            "three measurements with each device",
            "Each row is taken to contain one subject's means of three measurements with each "
            "device.",
        )
        return
    enough = {own.pair.subject: own.count >= MEASUREMENTS for own in kept}
    what = "Subjects with three measurements with each device"
    check_every_subject(context, "measurements", rule, what, enough)
    alternated = {
        own.pair.subject: all(a.name[0] != b.name[0] for a, b in pairwise(own.steps))
        for own in kept
        if len({step.time_s for step in own.steps} - {None}) == len(own.steps)
        and not _replaces_a_lost_step(own)
    }
    if alternated:
        what = "Subjects measured with the devices in turn"
        check_every_subject(context, "alternation", rule, what, alternated)
    if len(alternated) < len(kept):
        context.mark_unverifiable(
            "alternation of the devices",
            f"The times do not show the order of measurement for "
            f"{count_of(len(kept) - len(alternated), 'subject')}. "
            "That the devices alternated is not verifiable from the data.",
        )


def review_session(session: SessionData) -> SessionOutlook:
    count = min(map(len, measurements(session.sequence)))
    return SessionOutlook(count, count if count == MEASUREMENTS else 0)


PAIRING = Pairing("subject-means", MEASUREMENTS, MEASUREMENTS, review=review_session)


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


def _replaces_a_lost_step(series: CountedMeasurements) -> bool:
    """Then two measurements with one device follow each other among those that count."""
    numbers = [{step.name[1:] for step in series.steps if step.name[0] == side} for side in "RT"]
    return numbers[0] != numbers[1]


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

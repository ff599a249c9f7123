"""Pulsegrade's own checks on the data, which apply under every standard."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import compress
from typing import NamedTuple

from validation.standards.context import (
    GradingContext,
    analysed_steps,
    by_subject,
    errors_of,
    label,
)
from validation.standards.inputs import Pair, ReadingInput
from validation.standards.notes import name_subjects
from validation.standards.quotas import check_all, check_every_subject
from validation.standards.sequence import DAY_S, ReadingSequence
from validation.standards.sources import internal_rule
from validation.stats.exact import Errors

MIN_IDENTICAL_VALUES = 12

FIRST_VALID = internal_rule(
    "data/first-valid",
    "The first valid attempt at a step counts, and so does the first session that can be "
    "analysed. A measurement is invalid only for a cause that is recorded with it.",
)
SOUND_DATA = internal_rule(
    "data/sound",
    "Every pair contains each measure that is graded, and neither device gives a constant value.",
)
ONE_DAY = internal_rule("data/one-day", "The readings of one session lie within one day.")
DISTINCT_SUBJECTS = internal_rule(
    "data/distinct-subjects",
    f"No two subjects have the same series of {MIN_IDENTICAL_VALUES} or more values.",
)
CALIBRATED_REFERENCE = internal_rule(
    "data/calibrated-reference", "No reference device is used after its calibration is due."
)
BALANCE = internal_rule(
    "data/balance",
    "Where subjects supply different numbers of pairs, the accuracy must also be met when every "
    "subject has the same weight.",
)
DATA_CHECKS = (FIRST_VALID, SOUND_DATA, ONE_DAY, DISTINCT_SUBJECTS, CALIBRATED_REFERENCE, BALANCE)


@dataclass(frozen=True)
class DifferenceSummary:
    """The summary figures of a set of differences."""

    mean: Fraction
    variance: Fraction
    mean_absolute: Fraction

    @classmethod
    def with_equal_weights(cls, subjects: Sequence[Errors]) -> "DifferenceSummary":
        """As if every subject had supplied the same number of pairs."""
        count, pairs = len(subjects), sum(map(len, subjects))
        mean = sum((each.mean for each in subjects), Fraction()) / count
        square = sum((each.mean_square for each in subjects), Fraction()) / count
        size = sum((each.mean_absolute for each in subjects), Fraction()) / count
        return cls(mean, (square - mean**2) * pairs / max(pairs - 1, 1), size)


def check_balance(
    context: GradingContext,
    passes: Callable[[str, Sequence[Sequence[Pair]]], bool],
    groups: Iterable[Sequence[Pair]] = (),
) -> None:
    """For a standard that takes any number of pairs, after its accuracy checks.

    `passes` judges one measure, given each subject's pairs. `groups` are graded apart.
    """
    split = [by_subject(pairs) for pairs in list(groups) or [context.pairs]]
    unequal = [each for each in split if len(set(map(len, each.values()))) > 1]
    if not unequal:
        return
    holds = all(
        passes(measure, own)
        for each in unequal
        for measure in context.measures
        if (own := [kept for pairs in each.values() if (kept := _with(pairs, measure))])
    )
    # A device that fails anyway has not been flattered, and must not hide behind "incomplete".
    fails_anyway = not all(check.met for check in context.checks if check.kind == "accuracy")
    counts = {code: len(pairs) for each in unequal for code, pairs in each.items()}
    median = sorted(counts.values())[(len(counts) - 1) // 2]
    context.check(
        "design",
        "balance",
        BALANCE,
        "Result when every subject has the same weight",
        required="no worse",
        observed=f"{'no worse' if holds or fails_anyway else 'accuracy not met'}; subjects have "
        f"{min(counts.values())} to {max(counts.values())} pairs",
        met=holds or fails_anyway,
        subjects=(code for code, count in counts.items() if count > median),
        reveals_results=True,
    )


def equal_weights(subjects: Sequence[Sequence[Pair]], measure: str) -> DifferenceSummary:
    return DifferenceSummary.with_equal_weights([errors_of(pairs, measure) for pairs in subjects])


def check_integrity(context: GradingContext) -> None:
    context.rely_on(FIRST_VALID)
    if context.is_pre_paired and not context.selection.is_from_series:
        context.mark_unverifiable(
            "how the pre-paired data was measured",
            "The data was already paired. How it was measured and paired (order, timing and "
            "observers) is not verifiable from the data.",
        )
    for measure in context.required_measures:
        _check_sound(context, measure)
    selection = context.selection
    counting = [
        (code, session.label, session.sequence)
        for code in context.pairs_by_subject
        for session in selection.sessions.get(code, ())
        if session.counts and session.sequence
    ]
    summary = context.recall(
        _summarise, context.pairs, counting, selection.uses_both_references, context.measures
    )
    if summary.copies is not None:
        _check_distinct(context, summary.copies)
    if selection.session_rule == "first" and summary.within_a_day:
        what = "Subjects measured within one day"
        check_every_subject(context, "one-day", ONE_DAY, what, summary.within_a_day)
    _check_calibration(context, summary.overdue)


def _with(pairs: Sequence[Pair], measure: str) -> list[Pair]:
    return [pair for pair in pairs if pair.holds(measure)]


def _check_sound(context: GradingContext, measure: str) -> None:
    name = label(measure)
    present, references, tests = context.recall(_variety, context.pairs, measure)
    codes = [pair.subject for pair in context.pairs] if None in present else ()
    check_all(context, f"present.{measure}", SOUND_DATA, f"Pairs with {name}", present, codes=codes)
    context.check(
        "design",
        f"varies.{measure}",
        SOUND_DATA,
        f"Different values of {name}",
        required="≥ 2 from each device",
        observed=f"reference {references}, test {tests}",
        met=min(references, tests) > 1,
        reveals_results=True,
    )
    if present.count(True) > 1 and not context.errors(measure).mean_absolute:
        text = (
            f"The device's {name} equals the reference in every pair. Check that one was not "
            "copied from the other."
        )
        context.note(text)
        context.warn(text)


def _variety(pairs: Sequence[Pair], measure: str) -> tuple[list[bool | None], int, int]:
    """Whether each pair has the measure, and how many different values each device gave."""
    present: list[bool | None] = [pair.holds(measure) or None for pair in pairs]
    own = list(compress(pairs, present))
    return present, len({p.reference[measure] for p in own}), len({p.test[measure] for p in own})


class _Summary(NamedTuple):
    """What the checks need to know of the data behind one subject's pairs."""

    series: tuple[float, ...]
    within_a_day: bool | None
    is_overdue: bool


class _StudySummary(NamedTuple):
    copies: list[list[str]] | None
    """Each set of subjects with one series; None if no series is long enough to tell."""
    within_a_day: dict[str, bool]
    overdue: list[str]


def _summarise(
    pairs: Sequence[Pair],
    sessions: Sequence[tuple[str, str, ReadingSequence]],
    both_references: bool,
    measures: tuple[str, ...],
) -> _StudySummary:
    """`sessions` are those behind the pairs, each with its subject and its label."""
    steps, parts = analysed_steps(pairs), defaultdict(list)
    for code, session, sequence in sessions:
        names = steps.get((code, session), "")
        parts[code].append(sequence.remember(_summary_of_steps, names, both_references, measures))
    summaries = {
        code: _summary_of(parts[code], own, measures) for code, own in by_subject(pairs).items()
    }
    owners = defaultdict(list)
    for code, summary in summaries.items():
        if len(summary.series) >= MIN_IDENTICAL_VALUES:
            owners[summary.series].append(code)
    return _StudySummary(
        [codes for codes in owners.values() if len(codes) > 1] if owners else None,
        {code: s.within_a_day for code, s in summaries.items() if s.within_a_day is not None},
        [code for code, summary in summaries.items() if summary.is_overdue],
    )


def _summary_of(
    sessions: Sequence[_Summary], pairs: Sequence[Pair], measures: Sequence[str]
) -> _Summary:
    if len(sessions) == 1:
        return sessions[0]
    if sessions:
        series = tuple(value for each in sessions for value in each.series)
        return _Summary(series, None, any(each.is_overdue for each in sessions))
    rows = [*(pair.reference for pair in pairs), *(pair.test for pair in pairs)]
    return _Summary(_series(rows, measures), _is_within_a_day(pairs), False)


def _summary_of_steps(
    sequence: ReadingSequence, names: str, both_references: bool, measures: Sequence[str]
) -> _Summary:
    """`names` are the test steps that are analysed, joined by +."""
    tests = {int(name[1:]) for name in names.split("+") if name[1:].isdecimal()}
    references = tests | {number + both_references for number in tests}
    readings = [
        reading
        for numbers, side in ((references, sequence.references), (tests, sequence.tests))
        for number, step in side.items()
        if number in numbers
        for reading in step.readings
    ]
    return _Summary(
        _series([reading.values for reading in readings], measures),
        _is_within_a_day(readings),
        any(reading.reference_overdue for reading in readings),
    )


def _series(rows: Sequence[Mapping[str, float]], measures: Sequence[str]) -> tuple[float, ...]:
    """The graded values, or all values where those are too few to show a copy."""
    graded = tuple(row[key] for key in measures for row in rows if key in row)
    if len(graded) >= MIN_IDENTICAL_VALUES:
        return graded
    return tuple(row[key] for row in rows for key in sorted(row))


def _is_within_a_day(rows: Sequence[Pair | ReadingInput]) -> bool | None:
    times = [row.time_s for row in rows if row.time_s is not None]
    days = {row.day for row in rows} - {""}
    if not (times or days):
        return None
    return len(days) < 2 and (not times or max(times) - min(times) < DAY_S)


def _check_distinct(context: GradingContext, copies: Sequence[Sequence[str]]) -> None:
    named = "; ".join(name_subjects(codes) for codes in copies[:5])
    more = f"; and {len(copies) - 5} more sets" * (len(copies) > 5)
    context.check(
        "design",
        "distinct-subjects",
        DISTINCT_SUBJECTS,
        "Subjects with identical readings",
        required="none",
        observed=named + more or "none",
        met=not copies,
        subjects=(code for codes in copies for code in codes),
        reveals_results=True,
    )


def _check_calibration(context: GradingContext, overdue: Sequence[str]) -> None:
    if overdue:
        context.check(
            "design",
            "calibrated-reference",
            CALIBRATED_REFERENCE,
            "Subjects measured with a reference whose calibration was overdue",
            required="none",
            observed=str(len(overdue)),
            met=False,
            subjects=overdue,
        )

"""What became of every measurement and every subject, so that nothing is left out in silence."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache

from studies.measures import MEASURES
from validation.standards.context import GradingContext, analysed_steps, errors_of, label
from validation.standards.inputs import Pair
from validation.standards.notes import count_of, name_subjects
from validation.standards.quotas import share_text
from validation.standards.results import AttemptCounts
from validation.standards.selection import MeasuredSession, is_calibration
from validation.standards.sequence import ReadingSequence
from validation.standards.tables import mean_and_sd
from validation.stats.exact import show

FAILURE_WARNING_PERCENT = 10
# Readings that were not analysed are pointed out when they are this much further off.
_SUSPICIOUS_RATIO = 2
_MIN_SUSPICIOUS_READINGS = 3

_ATTEMPT_NOTES = {
    "marked invalid": "Attempts that were marked invalid, voided or repeated with a reason do not "
    "count",
    "discarded": "Repeats do not count if the step already had a valid attempt, or if the next "
    "step had begun",
}
_OUT_OF_SEQUENCE = "A test reading that was not taken between its two references forms no pair"
_UNPAIRED = "Test readings without a valid, stable reference, or beyond those needed, form no pair"


def sessions_in_use(context: GradingContext) -> Iterator[tuple[str, MeasuredSession]]:
    """Every session, except those of subjects who withdrew their consent."""
    return iter(context.selection.sessions_in_use)


def account_for_everything(context: GradingContext) -> AttemptCounts:
    """Call it once the standard has chosen its pairs."""
    analysed = context.pairs_by_subject
    for code in context.everyone:
        if code not in analysed:
            was_measured = code in context.selection.sessions
            context.exclude(code, "No complete pair" if was_measured else "No readings")
    counts = _count_attempts(context)
    _add_attempts_table(context, counts)
    if 100 * counts.test_failures >= FAILURE_WARNING_PERCENT * max(counts.test_attempts, 1):
        failures = share_text(counts.test_failures, counts.test_attempts)
        context.warn(
            f"The device gave no reading in {failures} attempts. The accuracy figures describe "
            "only the readings that it gave."
        )
    _compare_unanalysed(context, list(_unanalysed_pairs(context)))
    return counts


def _count_attempts(context: GradingContext) -> AttemptCounts:
    selection = context.selection
    patterns: Counter[_Outcomes] = Counter()
    out_of_sequence = unused_sessions = 0
    for code, session in sessions_in_use(context):
        outcomes = _outcomes(session)
        patterns[outcomes] += 1
        for note in outcomes.notes:
            selection.notes.add(note, code)
        unused_sessions += not session.counts and not context.everyone[code].excluded
        if selection.uses_both_references and session.sequence and session.counts:
            for _ in session.sequence.out_of_sequence:
                out_of_sequence += 1
                selection.notes.add(_OUT_OF_SEQUENCE, code)

    tally: Counter[tuple[str, str]] = Counter()
    for outcomes, sessions in patterns.items():
        tally.update({attempt: count * sessions for attempt, count in outcomes.tally.items()})

    def total(side: str = "", outcome: str = "") -> int:
        return sum(n for (s, o), n in tally.items() if side in ("", s) and outcome in ("", o))

    return AttemptCounts(
        test_attempts=total("T"),
        test_failures=total("T", "failed"),
        reference_attempts=total("R"),
        reference_failures=total("R", "failed"),
        disagreements=total(outcome="disagreed"),
        marked_invalid=total(outcome="marked invalid"),
        discarded=total(outcome="discarded"),
        out_of_sequence=out_of_sequence,
        unused_sessions=unused_sessions,
        surplus_pairs=len(selection.surplus),
    )


class _Outcomes:
    """One session's attempts, counted by their side, R or T, and their outcome."""

    def __init__(self, attempts: Iterable[tuple[str, str]]) -> None:
        self.tally = Counter(attempts)
        found = {outcome for _, outcome in self.tally}
        self.notes = [note for outcome, note in _ATTEMPT_NOTES.items() if outcome in found]


# Most sessions go the same way, and those then share one object.
_shared_outcomes = lru_cache(maxsize=256)(_Outcomes)


def _outcomes(session: MeasuredSession) -> _Outcomes:
    if session.sequence:
        return session.sequence.remember(_outcomes_of_attempts)
    return _Outcomes(
        (side, "failed" if not values else "marked invalid" if row.invalid else "valid")
        for row in session.rows
        for side, values in (("R", row.reference), ("T", row.test))
    )


def _outcomes_of_attempts(sequence: ReadingSequence) -> _Outcomes:
    return _shared_outcomes(tuple((each.step[0], each.outcome) for each in sequence.attempts))


def _add_attempts_table(context: GradingContext, counts: AttemptCounts) -> None:
    if not counts.test_attempts + counts.reference_attempts:
        return
    references = counts.reference_attempts
    rows: list[tuple[str, object]] = [
        (
            "Test device attempts that gave no reading",
            share_text(counts.test_failures, counts.test_attempts),
        ),
        (
            "Reference attempts that gave no reading",
            share_text(counts.reference_failures, references),
        ),
    ]
    if context.selection.observers > 1 or counts.disagreements:
        rows.append(("Observer disagreements", share_text(counts.disagreements, references)))
    rows += [
        ("Attempts marked invalid, voided or repeated with a reason", counts.marked_invalid),
        ("Later attempts that were discarded", counts.discarded),
    ]
    rare = {
        "Test readings not taken between their references": counts.out_of_sequence,
        "Sessions that were not analysed in favour of another": counts.unused_sessions,
        "Pairs beyond those that the standard takes": counts.surplus_pairs,
    }
    context.table(
        "attempts",
        "Failed, invalid and discarded measurements",
        ("Measurements", "Number"),
        rows + [row for row in rare.items() if row[1]],
        "Every attempt in every session is counted."
        + " Two observers' readings are one attempt." * (context.selection.observers > 1),
        topic="quality",
    )


def _unanalysed_pairs(context: GradingContext) -> Iterator[Pair]:
    """Valid test readings that the standard's rules leave out, each against its own reference."""
    selection, analysed = context.selection, context.pairs_by_subject
    steps = context.recall(analysed_steps, context.pairs)
    yield from (pair for pair in (*selection.surplus, *selection.unused) if not pair.step)
    for code, session in sessions_in_use(context):
        if context.everyone[code].excluded:
            continue  # The sensitivity analysis puts these subjects back.
        is_analysed = session.counts and code in analysed
        if session.sequence is None:
            yield from () if is_analysed else session.pairs
            continue
        used = "T0+" + steps.get((code, session.label), "") if is_analysed else ""
        any_left, pairs = session.sequence.remember(_left_out, used, context.measures)
        if any_left and is_analysed and not selection.surplus:
            selection.notes.add(_UNPAIRED, code)
        yield from pairs


def _left_out(
    sequence: ReadingSequence, used: str, measures: tuple[str, ...]
) -> tuple[bool, list[Pair]]:
    """Whether any test reading is outside the `used` steps, and those that have a reference."""
    tests = sequence.tests.values()
    left = {t.name for t in tests if not is_calibration(t.readings[0].phase)} - {*used.split("+")}
    pairs = sequence.side_by_side(measures, first=0) if left else []
    return bool(left), [pair for pair in pairs if pair.step in left]


def _compare_unanalysed(context: GradingContext, pairs: list[Pair]) -> None:
    """Breaking off a session after a poor reading would otherwise leave no trace in the figures."""
    rows = []
    is_accurate = all(check.met for check in context.checks if check.kind == "accuracy")
    for measure in context.measures:
        left_out, analysed = errors_of(pairs, measure), context.errors(measure)
        if not left_out or not analysed:
            continue
        unit = MEASURES[measure].unit
        decimals = max(MEASURES[measure].decimals, 1)
        sizes = [show(each.mean_absolute, decimals) for each in (left_out, analysed)]
        rows.append(
            (f"{label(measure)} ({unit})", len(left_out), mean_and_sd(left_out, decimals), *sizes)
        )
        is_worse = left_out.mean_absolute > _SUSPICIOUS_RATIO * analysed.mean_absolute
        if is_accurate and is_worse and len(left_out) >= _MIN_SUSPICIOUS_READINGS:
            context.warn(
                f"The device was less accurate in {count_of(len(left_out), 'reading')} that the "
                f"rules leave out: the mean absolute {label(measure)} difference is {sizes[0]} "
                f"{unit}, against {sizes[1]} {unit} in the analysed pairs "
                f"({name_subjects(pair.subject for pair in pairs)})."
            )
    context.table(
        "unanalysed",
        "Valid test readings that were not analysed",
        ("Measure", "Readings", "Mean ± SD", "Mean absolute", "Mean absolute, analysed pairs"),
        rows,
        "These readings come from sessions that do not count, or formed no pair that counts. Each "
        "is compared with the reference of the same number.",
        topic="quality",
    )

"""Pairs from the same-arm sequence of ISO 81060-2, with its 12/8 rule."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from validation.standards.context import GradingContext, label
from validation.standards.inputs import Pair, keyword
from validation.standards.notes import name_subjects
from validation.standards.observers import check_observers
from validation.standards.options import GradingOptions
from validation.standards.quotas import check_all, check_every_subject, share_text
from validation.standards.sequence import Comparison, ReadingSequence, in_order
from validation.standards.sources import ISO_SOURCES, rules_from
from validation.standards.standard import Pairing, SessionData, SessionOutlook
from validation.stats.exact import exact, exact_span

PAIRS_USED = 3
MAX_ATTEMPTS = 8
MIN_GAP_S = 60
TWO_PAIR_PERCENT = 10
SPAN_LIMITS_MMHG = {"sbp": 12, "dbp": 8}
EXERCISE_STEP_LIMITS_MMHG = {"sbp": 8, "dbp": 6}
EXERCISE_RATE_PERCENT = 130

_rule = rules_from(*ISO_SOURCES)
SEQUENCE = _rule(
    "iso81060-2/sequence",
    "Readings are taken on the same arm in the sequence R0 T0 R1 T1 R2 T2 R3 T3 R4, at least 60 s "
    "apart; R0 and T0 are not analysed. The reference for Ti is the mean of Ri and Ri+1. The "
    "first three valid pairs count.",
    clause="5.2.4.1",
)
OBSERVERS = _rule(
    "iso81060-2/observers",
    "Two blinded observers read each reference, which is the mean of their values. It is invalid "
    "if they differ by more than 4 mmHg in SBP or DBP.",
)
ATTEMPTS = _rule("iso81060-2/attempts", "At most 8 pairs are attempted.", confirmed=False)
STABILITY = _rule(
    "iso81060-2/stability",
    "A subject whose references span more than 12 mmHg (SBP) or 8 mmHg (DBP) is excluded, unless "
    "two consecutive pairs stay within those limits: then the first such two count.",
    clause="5.2.4.1",
    partly="the choice of two pairs",
)
TWO_PAIRS = _rule(
    "iso81060-2/two-pairs",
    "At most 10% of subjects have only two pairs; one pair is not enough.",
    confirmed=False,
)
EXERCISE = rules_from("An excerpt of clause 5.2.5")(
    "iso81060-2/exercise",
    "Exercise: 35 subjects on a bicycle ergometer, 30% of each sex, with a heart rate at least "
    "30% above rest at each pair, and at least 10% with a resting SBP of 140 mmHg or more. Only "
    "criterion 1 applies. Successive references must lie within 8/6 mmHg, in place of the 12/8 "
    "rule.",
    clause="5.2.5",
)
PAIRING_RULES = (SEQUENCE, OBSERVERS, ATTEMPTS, STABILITY, TWO_PAIRS)


@dataclass(frozen=True)
class Selection:
    valid: tuple[Comparison, ...]
    """The first three valid pairs, or as many as there are."""
    used: tuple[Comparison, ...]
    """Those that count: three, two or none."""
    stable: bool
    """Whether the references behind all of `valid` keep the 12/8 rule."""


def select(
    visit: ReadingSequence,
    measures: Sequence[str],
    *,
    observers: int = 2,
    exercise: bool = False,
    resting_pulse: float | None = None,
) -> Selection:
    attempted = [
        comparison
        for comparison in visit.valid_comparisons(measures, observers)
        if int(comparison.test.name[1:]) <= MAX_ATTEMPTS
    ]
    if exercise:
        attempted = [
            comparison
            for comparison in attempted
            if _within([comparison], measures, EXERCISE_STEP_LIMITS_MMHG)
            and is_exercising(_pulse(comparison), resting_pulse) is not False
        ]
    valid = tuple(attempted[:PAIRS_USED])
    if exercise or keeps_12_8(valid, measures):
        return Selection(valid, valid if len(valid) >= 2 else (), stable=True)
    steady = (two for two in pairwise(valid) if keeps_12_8(two, measures))
    return Selection(valid, next(steady, ()), stable=False)


def review_session(session: SessionData, *, exercise: bool = False) -> SessionOutlook:
    sequence, measures = session.sequence, session.measures
    at_screening = session.subject.attributes.get("entry_pulse")
    found = select(
        sequence,
        measures,
        observers=session.observers,
        exercise=exercise,
        resting_pulse=sequence.entry_pulse
        or (None if isinstance(at_screening, str) else at_screening),
    )
    # The second pair is one of any two consecutive ones, so nothing can count without it.
    is_hopeless = not exercise and not keeps_12_8(found.valid[1:2], measures)
    spacing = spacing_kept(sequence, found.valid)
    return SessionOutlook(
        len(found.valid),
        len(found.used),
        can_improve=len(found.valid) < PAIRS_USED and not is_hopeless,
        problem="" if found.stable else "The reference BP varied by more than 12/8 mmHg",
        last_step=MAX_ATTEMPTS,
        stable=None if exercise else found.stable,
        too_soon=tuple(step for step, is_kept in spacing.items() if not is_kept),
        min_gap_s=MIN_GAP_S,
    )


def _review_by_population(session: SessionData) -> SessionOutlook:
    return review_session(session, exercise=session.options.population == "exercise")


def _suits_population(pair: Pair, options: GradingOptions) -> bool:
    return options.population != "exercise" or keyword(pair.phase) not in ("rest", "recovery")


PAIRING = Pairing("sequence", PAIRS_USED, min_pairs=2, review=review_session)
PAIRING_WITH_EXERCISE = replace(PAIRING, review=_review_by_population, accepts=_suits_population)


def keeps_12_8(comparisons: Sequence[Comparison], measures: Sequence[str]) -> bool:
    return _within(comparisons, measures, SPAN_LIMITS_MMHG)


def spacing_kept(visit: ReadingSequence, comparisons: Sequence[Comparison]) -> dict[str, bool]:
    """For each timed step of the comparisons: whether it came late enough after the last timed one.

    Every untimed step between the two needs its own 60 s.
    """
    names = {step.name for c in comparisons for step in (c.before, c.test, c.after)}
    steps = in_order([*visit.references.values(), *visit.tests.values()])
    timed = [(k, step.name, step.time_s) for k, step in enumerate(steps) if step.time_s is not None]
    return {
        # Clock readings are too large for `exact`; a millisecond absorbs their rounding.
        name: round(time_s - earlier_s, 3) >= MIN_GAP_S * (place - earlier_place)
        for (earlier_place, _, earlier_s), (place, name, time_s) in pairwise(timed)
        if name in names
    }


def is_exercising(pulse: float | None, resting_pulse: float | None) -> bool | None:
    if pulse is None or resting_pulse is None:
        return None
    return 100 * exact(pulse) >= EXERCISE_RATE_PERCENT * exact(resting_pulse)


def resting_pulse_of(
    sheet: GradingContext, code: str, visit: ReadingSequence | None
) -> float | None:
    return (visit.entry_pulse if visit else None) or sheet.entry_value(code, "pulse")


def pair_in_sequence(sheet: GradingContext, *, exercise: bool = False) -> None:
    sheet.pairs_per_subject = PAIRS_USED
    if sheet.is_pre_paired:
        sheet.pairs = sheet.given_pairs
        return
    sheet.rely_on(SEQUENCE, OBSERVERS, ATTEMPTS, EXERCISE if exercise else STABILITY)
    observers = sheet.selection.observers
    used: list[Comparison] = []
    spaced: list[tuple[str, bool]] = []
    pairs: list[Pair] = []
    for code, visit in sheet.visits.items():
        rest = resting_pulse_of(sheet, code, visit) if exercise else None
        found, own, spacing = visit.remember(_judged, sheet.measures, observers, exercise, rest)
        used += found.used
        pairs += own
        spaced += spacing
        if len(found.valid) < 2:
            sheet.exclude(code, "Fewer than two valid pairs", f"found {len(found.valid)}")
        elif not found.used:
            spans = (f"{label(m)} {_span(found.valid, m):g}" for m in sheet.measures)
            detail = f"they span {', '.join(spans)} mmHg"
            sheet.exclude(code, "References vary by more than 12/8 mmHg", detail)
    sheet.pairs = pairs
    check_observers(sheet, OBSERVERS, used)
    _check_spacing(sheet, used, spaced)


def _judged(
    visit: ReadingSequence,
    measures: Sequence[str],
    observers: int,
    exercise: bool,
    resting_pulse: float | None,
) -> tuple[Selection, list[Pair], list[tuple[str, bool]]]:
    """The selection, its pairs, and the subject and outcome of each check on spacing."""
    found = select(
        visit, measures, observers=observers, exercise=exercise, resting_pulse=resting_pulse
    )
    pairs = [comparison.pair() for comparison in found.used]
    spacing = spacing_kept(visit, found.used).values()
    return found, pairs, [(pairs[0].subject, is_kept) for is_kept in spacing]


def check_pairs_per_subject(sheet: GradingContext) -> None:
    counts = {code: len(pairs) for code, pairs in sheet.pairs_by_subject.items()}
    with_more = {pair.subject for pair in sheet.selection.surplus}
    enough = {code: count >= 2 and code not in with_more for code, count in counts.items()}
    check_every_subject(sheet, "pairs-each", TWO_PAIRS, "Subjects with two or three pairs", enough)
    with_two = [code for code, count in counts.items() if count == 2]
    sheet.check(
        "design",
        "two-pairs",
        TWO_PAIRS,
        "Subjects with only two pairs",
        required=f"≤ {TWO_PAIR_PERCENT}%",
        observed=share_text(len(with_two), len(counts), TWO_PAIR_PERCENT),
        met=bool(counts) and 100 * len(with_two) <= TWO_PAIR_PERCENT * len(counts),
        subjects=with_two,
    )


def check_steady_references(sheet: GradingContext) -> None:
    """Pre-paired data is taken as final, so unstable references are a fault of the study."""
    unsteady = unsteady_subjects(sheet)
    kept = dict.fromkeys((s.code for s in sheet.subjects), True) | dict.fromkeys(unsteady, False)
    what = "Subjects with references within 12/8 mmHg"
    check_every_subject(sheet, "stability", STABILITY, what, kept)
    if unsteady:
        sheet.note(
            f"The references span more than 12/8 mmHg for {name_subjects(unsteady)}. Pre-paired "
            "data is taken as final: keep two consecutive pairs within those limits, or leave the "
            "subject out."
        )


def unsteady_subjects(sheet: GradingContext) -> list[str]:
    return [
        code
        for code, pairs in sheet.pairs_by_subject.items()
        if any(
            exact_span(values) > limit
            for measure, limit in SPAN_LIMITS_MMHG.items()
            if (values := [pair.reference[measure] for pair in pairs if pair.holds(measure)])
        )
    ]


def _pulse(comparison: Comparison) -> float | None:
    pair = comparison.pair()
    return pair.reference.get("pulse", pair.test.get("pulse"))


def _span(comparisons: Sequence[Comparison], measure: str) -> float:
    values = [step.values[measure] for c in comparisons for step in (c.before, c.after)]
    return round(max(values) - min(values), 8)  # In floating point, 132.3 - 120.3 exceeds 12.


def _within(
    comparisons: Sequence[Comparison], measures: Sequence[str], limits: Mapping[str, int]
) -> bool:
    return not comparisons or all(_span(comparisons, m) <= limits[m] for m in measures)


def _check_spacing(
    sheet: GradingContext, used: Sequence[Comparison], spaced: Sequence[tuple[str, bool]]
) -> None:
    if spaced:
        what = f"Successive readings at least {MIN_GAP_S} s apart"
        codes, outcomes = zip(*spaced, strict=True)
        check_all(sheet, "spacing", SEQUENCE, what, outcomes, codes=codes)
    if untimed := sheet.recall(_untimed_intervals, used):
        sheet.mark_unverifiable(
            f"{MIN_GAP_S} s between readings",
            f"Times are missing for {untimed} of {2 * len(used)} intervals between readings. "
            f"That those lasted {MIN_GAP_S} s is not verifiable from the data.",
        )


def _untimed_intervals(used: Sequence[Comparison]) -> int:
    """Each test reading has an interval before it and one after it."""
    return sum(None in (c.test.time_s, step.time_s) for c in used for step in (c.before, c.after))

"""The two observers of an auscultatory reference."""

from collections.abc import Sequence
from fractions import Fraction

from validation.standards.context import GradingContext, label
from validation.standards.quotas import check_all, share_text
from validation.standards.results import Rule
from validation.standards.sequence import (
    OBSERVER_LIMIT_MMHG,
    Comparison,
    MeasuredStep,
    ReadingSequence,
)
from validation.standards.tables import mean_and_sd
from validation.stats.exact import Errors, exact, show


def observers_expected(sheet: GradingContext) -> int:
    """Two, unless no reference has two: such a study gets its figures, and cannot conform."""
    steps = (step for visit in sheet.visits.values() for step in visit.references.values())
    return 2 if any(len(step.readings) > 1 for step in steps) else 1


def valid_comparisons(
    visit: ReadingSequence, measures: Sequence[str], observers: int
) -> list[Comparison]:
    return [
        comparison
        for comparison in visit.comparisons(measures)
        if all(
            len(step.readings) >= observers and step.observers_agree
            for step in (comparison.before, comparison.after)
        )
    ]


def check_observers(sheet: GradingContext, rule: Rule, used: Sequence[Comparison]) -> None:
    """Check that two people read each reference that counts, and tabulate their agreement."""
    steps = {(s.readings[0].subject, s.name): s for c in used for s in (c.before, c.after)}
    doubled = [len(step.readings) > 1 for step in steps.values()]
    check_all(sheet, "observers", rule, "References read by two observers", doubled)
    rows = []
    for measure in sheet.measures:
        both = [step for step in steps.values() if len(step.readings) > 1]
        if gaps := Errors(tuple(_difference(step, measure) for step in both)):
            extremes = f"{show(min(gaps.values), 0)} to {show(max(gaps.values), 0)}"
            close = share_text(gaps.count_within(OBSERVER_LIMIT_MMHG), len(gaps))
            rows.append((label(measure), mean_and_sd(gaps), extremes, close))
    sheet.table(
        "observers",
        "Agreement between observers (mmHg)",
        ("Measure", "Mean ± SD", "Range", f"Within {OBSERVER_LIMIT_MMHG}"),
        rows,
        "The second observer minus the first, in order of name, over the references analysed.",
    )


def _difference(step: MeasuredStep, measure: str) -> Fraction:
    first, second = sorted(step.readings, key=lambda reading: reading.observer)[:2]
    return exact(second.values[measure]) - exact(first.values[measure])

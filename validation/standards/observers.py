"""The two observers of an auscultatory reference."""

from collections.abc import Sequence

from validation.standards.accounting import every_attempt
from validation.standards.context import GradingContext, label
from validation.standards.quotas import check_all, share_text
from validation.standards.results import Rule
from validation.standards.sequence import (
    OBSERVER_LIMIT_MMHG,
    Comparison,
    ReadingSequence,
)
from validation.standards.tables import mean_and_sd
from validation.stats.exact import Errors, exact, show


def observers_expected(sheet: GradingContext) -> int:
    """Two, unless no reference has two: such a study gets its figures, but cannot conform."""
    return sheet.selection.observers


def valid_comparisons(
    visit: ReadingSequence, measures: Sequence[str], observers: int
) -> list[Comparison]:
    return visit.valid_comparisons(measures, observers)


def check_observers(sheet: GradingContext, rule: Rule, used: Sequence[Comparison]) -> None:
    """Check that two people read each reference that counts, and tabulate their agreement."""
    steps = {(s.readings[0].subject, s.name): s for c in used for s in (c.before, c.after)}
    doubled = [len(step.readings) > 1 for step in steps.values()]
    codes = [code for code, _ in steps]
    check_all(sheet, "observers", rule, "References read by two observers", doubled, codes=codes)
    _add_agreement_table(sheet)


def _add_agreement_table(context: GradingContext) -> None:
    both = []
    for attempt in every_attempt(context):
        if len(attempt.readings) > 1:
            first, second = attempt.readings[:2]
            ordered = (first, second) if first.observer <= second.observer else (second, first)
            both.append((ordered[0].values, ordered[1].values))
    rows = []
    for measure in context.measures:
        gaps = [b[measure] - a[measure] for a, b in both if measure in a and measure in b]
        if gaps:
            errors = Errors(tuple(map(exact, gaps)))
            extremes = f"{show(min(gaps), 0)} to {show(max(gaps), 0)}"
            close = share_text(errors.count_within(OBSERVER_LIMIT_MMHG), len(errors))
            rows.append((label(measure), mean_and_sd(errors), extremes, close))
    context.table(
        "observers",
        "Agreement between observers (mmHg)",
        ("Measure", "Mean ± SD", "Range", f"Within {OBSERVER_LIMIT_MMHG}"),
        rows,
        "The second observer minus the first, in order of name, over every attempt, including "
        "those that were not analysed.",
        topic="quality",
    )

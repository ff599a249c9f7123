"""The two observers of an auscultatory reference."""

from collections.abc import Sequence

from validation.standards.accounting import sessions_in_use
from validation.standards.context import GradingContext, label
from validation.standards.quotas import check_all, share_text
from validation.standards.results import Rule
from validation.standards.sequence import (
    OBSERVER_LIMIT_MMHG,
    Comparison,
    ReadingSequence,
)
from validation.standards.tables import mean_and_sd
from validation.stats.exact import GRID, Errors, on_grid, show


def observers_expected(sheet: GradingContext) -> int:
    """Two, unless no reference has two: such a study gets its figures, but cannot conform."""
    return sheet.selection.observers


def valid_comparisons(
    visit: ReadingSequence, measures: Sequence[str], observers: int
) -> list[Comparison]:
    return visit.valid_comparisons(measures, observers)


def check_observers(sheet: GradingContext, rule: Rule, used: Sequence[Comparison]) -> None:
    """Check that two people read each reference that counts, and tabulate their agreement."""
    doubled, codes = sheet.recall(_read_twice, used)
    check_all(sheet, "observers", rule, "References read by two observers", doubled, codes=codes)
    if not sheet.is_brief:
        _add_agreement_table(sheet)


def _read_twice(used: Sequence[Comparison]) -> tuple[list[bool], list[str]]:
    """For each reference: whether two people read it, and its subject."""
    steps = {id(s): s for c in used for s in (c.before, c.after)}.values()
    return [len(step.readings) > 1 for step in steps], [step.readings[0].subject for step in steps]


def _add_agreement_table(context: GradingContext) -> None:
    sequences = [session.sequence for _, session in sessions_in_use(context) if session.sequence]
    rows = []
    for measure in context.measures:
        if gaps := [own for each in sequences if (own := each.remember(_gaps, measure))]:
            rows.append(context.recall(_agreement_row, gaps, measure))
    context.table(
        "observers",
        "Agreement between observers (mmHg)",
        ("Measure", "Mean ± SD", "Range", f"Within {OBSERVER_LIMIT_MMHG}"),
        rows,
        "The second observer minus the first, in order of name, over every attempt, including "
        "those that were not analysed.",
        topic="quality",
    )


def _agreement_row(sessions: Sequence[Sequence[int]], measure: str) -> tuple[str, ...]:
    gaps = [gap for own in sessions for gap in own]
    errors = Errors.of_steps(gaps)
    extremes = f"{show(min(gaps) / GRID, 0)} to {show(max(gaps) / GRID, 0)}"
    close = share_text(errors.count_within(OBSERVER_LIMIT_MMHG), len(errors))
    return label(measure), mean_and_sd(errors), extremes, close


def _gaps(sequence: ReadingSequence, measure: str) -> list[int]:
    """The second observer minus the first in each attempt, in the whole numbers of `on_grid`."""
    found = []
    for attempt in sequence.attempts:
        both = sorted(attempt.readings[:2], key=lambda reading: reading.observer)
        values = [on_grid(each.values[measure]) for each in both if measure in each.values]
        if len(values) == 2:
            found.append(values[1] - values[0])
    return found

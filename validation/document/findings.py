"""The blocks that state one grading: verdict, criteria, rules and exclusions."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from studies.measures import MEASURES
from validation.document.blocks import NO_VALUE, Block, Bullets, Cell, Grid, Mark, Text, VerdictCard
from validation.document.pair_listing import pair_columns as pair_columns
from validation.document.wording import (
    VERDICTS,
    count_of,
    decimals_of,
    interval,
    listed,
    mean_and_sd,
    mid_sentence,
    plain_limits,
    sentence,
)
from validation.snapshot.results import Evaluation
from validation.standards import Check, Grading, ResultTable
from validation.standards.results import DecidingFigure

_MAX_UNMET_NAMED = _MAX_CRITERIA_NAMED = 6
_OUTCOMES = {"Met": "good", "Pass": "good", "Not met": "bad", "Fail": "bad"}
_INTERNAL_RULE_IN_0_1_0 = "data/sound"


def is_internal(check: Check) -> bool:
    return check.internal or check.rule_id == _INTERNAL_RULE_IN_0_1_0


def is_accuracy_judged(grading: Grading) -> bool:
    return bool(grading.pairs) and any(check.kind == "accuracy" for check in grading.checks)


def accuracy_and_design(grading: Grading) -> str:
    accuracy = "met" if grading.accuracy_met else "not met"
    design = "conforms" if grading.design_met else "does not conform"
    judged = accuracy if is_accuracy_judged(grading) else "not judged"
    return f"Accuracy {judged}. Study design {design}."


def difference_lines(grading: Grading) -> list[str]:
    figures = [
        f"{mid_sentence(MEASURES[key].label)} {mean_and_sd(key, result)} {MEASURES[key].unit}"
        for key, result in grading.measures.items()
    ]
    return [f"Mean ± SD difference: {'; '.join(figures)}"] * bool(figures)


def deciding_lines(grading: Grading) -> list[str]:
    """One line for each criterion, with its figures and limits."""
    if not grading.pairs:
        return []
    if not grading.deciding:
        checks = (check for check in grading.checks if check.kind == "accuracy")
        return [f"{c.rule}: {c.observed} (required: {c.required})" for c in checks]
    several = len(grading.measures) > 1
    named, remark = main_criteria(grading)
    lines = [f"{label}: {_figures(own, several)}" for label, own in named.items()]
    return lines + [remark] * bool(remark)


def main_criteria(grading: Grading) -> tuple[dict[str, list[DecidingFigure]], str]:
    """The deciding figures by label, and a sentence on any left out. Unmet ones are preferred."""
    grouped: dict[str, list[DecidingFigure]] = {}
    for figure in grading.deciding if grading.pairs else ():
        grouped.setdefault(figure.label, []).append(figure)
    is_met = {label: all(each.met for each in own) for label, own in grouped.items()}
    left_out = sorted(grouped, key=is_met.__getitem__)[_MAX_CRITERIA_NAMED:]
    if len(left_out) < 2:
        return grouped, ""
    met = sum(is_met[label] for label in left_out)
    return (
        {label: own for label, own in grouped.items() if label not in left_out},
        f"Further criteria met: {met} of {len(left_out)}; see the table of criteria.",
    )


def _figures(figures: Sequence[DecidingFigure], name_measures: bool) -> str:
    parts = []
    for required, own in groupby(figures, lambda figure: figure.required):
        values = (
            f"{measure_label(each) * name_measures} {each.observed}".strip()
            + " NOT MET" * (not each.met)
            for each in own
        )
        parts.append(f"{listed(values)} (required: {required})")
    return "; ".join(parts)


def measure_label(figure: DecidingFigure) -> str:
    key = figure.measure
    return mid_sentence(MEASURES[key].label) if key in MEASURES else key


def verdict_warnings(grading: Grading) -> list[str]:
    """The sentences that must stand next to the verdict wherever it is stated."""
    first = grading.sensitivity
    return [*([first.statement] if first and first.differs else []), *grading.warnings]


def verdict_card(grading: Grading, device: str = "", *, figures: bool = True) -> VerdictCard:
    """Without `figures`, for a card that is followed by the table of criteria."""
    size = f"{count_of(grading.subjects, 'subject')}, {count_of(grading.pairs, 'pair')}."
    lines = [*[grading.title] * bool(device), f"{accuracy_and_design(grading)} {size}"]
    if figures:
        lines += [*difference_lines(grading), *deciding_lines(grading)]
    if grading.unchecked:
        lines.append(f"Not verifiable from the data: {'; '.join(grading.unchecked)}.")
    verdict = VERDICTS[grading.verdict]
    return VerdictCard(verdict, device or grading.title, lines, verdict_warnings(grading))


def criteria(grading: Grading) -> list[Grid]:
    """The compact table of accuracy criteria that validation papers print."""
    if tables := [table for table in grading.tables if table.id == "criteria"]:
        return [table_grid(table) for table in tables]
    return list(check_grid(grading, "accuracy")) if grading.pairs else []


def sensitivity(grading: Grading) -> Iterator[Block]:
    """The main analysis next to that of the data as it was first recorded."""
    if not (first := grading.sensitivity):
        return
    yield Text(first.statement)
    if not (first.changes or first.differs):
        return
    rows: list[tuple[Cell, ...]] = [
        ("Verdict", VERDICTS[grading.verdict], VERDICTS[first.verdict]),
        ("Subjects", str(grading.subjects), str(first.subjects)),
        ("Pairs", str(grading.pairs), str(first.pairs)),
    ]
    for key in {**grading.measures, **first.measures}:
        both = (each.measures.get(key) for each in (grading, first))
        name = f"{MEASURES[key].label} difference, mean ± SD ({MEASURES[key].unit})"
        rows.append((name, *(mean_and_sd(key, own) if own else NO_VALUE for own in both)))
    earlier = {(figure.label, figure.measure): figure for figure in first.deciding}
    for figure in grading.deciding:
        cells = map(_observed, (figure, earlier.get((figure.label, figure.measure))))
        rows.append((f"{figure.label}, {measure_label(figure)}".rstrip(", "), *cells))
    yield Grid("Sensitivity analysis", ("Result", "Main analysis", "As first recorded"), rows)
    if changes := [sentence(each) for each in first.changes if each not in first.statement]:
        yield Bullets("The analysis as first recorded uses", changes)


def _observed(figure: DecidingFigure | None) -> Cell:
    if figure is None:
        return NO_VALUE
    return figure.observed if figure.met else Mark(f"{figure.observed}, not met", "bad")


def unmet_rules(grading: Grading, *, accuracy: bool = True) -> Iterator[Block]:
    """Without `accuracy`, for a list that follows the table of criteria."""
    unmet = [
        f"{check.rule}{' (a Pulsegrade data check)' * is_internal(check)}: {check.observed}; "
        f"required {check.required}."
        for check in grading.unmet
        if accuracy or check.kind != "accuracy" or is_internal(check)
    ]
    if len(unmet) > _MAX_UNMET_NAMED + 1:
        more = f"The tables of requirements list {len(unmet) - _MAX_UNMET_NAMED} more."
        unmet = [*unmet[:_MAX_UNMET_NAMED], more]
    if unmet:
        yield Bullets("Not met" if accuracy else "Design requirements that were not met", unmet)


def rule_grids(grading: Grading) -> Iterator[Block]:
    yield from check_grid(grading, "accuracy")
    yield from check_grid(grading, "design")
    yield from internal_check_grid(grading)


def check_grid(grading: Grading, kind: str) -> Iterator[Grid]:
    """The standard's own requirements on accuracy or on study design."""
    if checks := [c for c in grading.checks if c.kind == kind and not is_internal(c)]:
        notes = []
        if not all(check.confirmed for check in checks):
            notes.append("(u) Unconfirmed: the rule comes from a weak source or general knowledge.")
        if any(check.rounding_decides for check in checks):
            notes.append("* Rounding decides this outcome; see the notes.")
        title = "Accuracy requirements" if kind == "accuracy" else "Study design requirements"
        columns = ("Requirement", "Required", "Observed", "Outcome")
        yield Grid(title, columns, [_check_row(check) for check in checks], " ".join(notes))


def internal_check_grid(grading: Grading, name: str = "") -> Iterator[Block]:
    if checks := [check for check in grading.checks if is_internal(check)]:
        yield Grid(
            "Pulsegrade's own data checks" + f", {name}" * bool(name),
            ("Check", "Required", "Observed", "Outcome"),
            [_check_row(check) for check in checks],
            "These checks are not part of the standard. If one is not met, the verdict cannot be "
            "a pass.",
        )


def _check_row(check: Check) -> tuple[Cell, ...]:
    star = " *" * check.rounding_decides
    outcome = Mark(f"Met{star}", "good") if check.met else Mark(f"Not met{star}", "bad")
    return check.rule + " (u)" * (not check.confirmed), check.required, check.observed, outcome


def table_grid(table: ResultTable) -> Grid:
    rows: list[Sequence[Cell]] = [
        [*row[:-1], Mark(row[-1], _OUTCOMES[row[-1]])] if row[-1] in _OUTCOMES else row
        for row in table.rows
    ]
    return Grid(table.title, table.columns, rows, table.note)


def standard_grids(grading: Grading, topic: str = "") -> list[Block]:
    """The standard's tables, or those on one topic, other than the demographics and criteria."""
    tables = (table for table in grading.tables if table.id not in ("demographics", "criteria"))
    return [table_grid(table) for table in tables if topic in ("", table.topic)]


def demographics(grading: Grading) -> list[Block]:
    return [table_grid(table) for table in grading.tables if table.id == "demographics"]


def exclusions(grading: Grading) -> Block:
    if not grading.excluded:
        return Text("No subject was excluded.")
    rows = [(each.subject, each.reason) for each in grading.excluded]
    return Grid("Excluded subjects and reasons", ("Subject", "Reason"), rows)


def comparisons(evaluations: Sequence[Evaluation]) -> Iterator[Block]:
    """Several devices side by side, for each standard and measure."""
    columns = ("Device", "Subjects", "Pairs", "Mean ± SD", "Mean ± 1.96 SD", "Grade", "Verdict")
    for standard in dict.fromkeys(each.grading.standard for each in evaluations):
        compared = [each for each in evaluations if each.grading.standard == standard]
        for key in dict.fromkeys(key for each in compared for key in each.grading.measures):
            measure, title = MEASURES[key], compared[0].grading.title
            rows = [_comparison_row(each, key) for each in compared]
            yield Grid(f"Differences in {measure.label} ({measure.unit}), {title}", columns, rows)
    yield Text(
        "Each device is compared with the reference on its own pairs, so the subjects may differ. "
        "The verdict covers all measures. Differences between the devices were not tested.",
        muted=True,
    )


def _comparison_row(evaluation: Evaluation, key: str) -> tuple[Cell, ...]:
    grading = evaluation.grading
    verdict, result = VERDICTS[grading.verdict], grading.measures.get(key)
    if grading.sensitivity and grading.sensitivity.differs:
        verdict = Mark(f"{verdict} (differs as first recorded)", "warn")
    if result is None:
        return evaluation.device, "0", "0", NO_VALUE, NO_VALUE, NO_VALUE, verdict
    subjects = {pair.subject for pair in grading.analysed_pairs if pair.holds(key)}
    figures = mean_and_sd(key, result), interval(plain_limits(result), decimals_of(key))
    counts = str(len(subjects)), str(result.n)
    return evaluation.device, *counts, *figures, result.grade or NO_VALUE, verdict

"""The blocks that state one grading: verdict, rules, exclusions and pairs."""

from collections.abc import Iterator, Sequence

from studies.measures import MEASURES
from validation.document.blocks import NO_VALUE, Block, Bullets, Cell, Grid, Mark, Text, VerdictCard
from validation.document.wording import VERDICTS, count_of, decimals_of, interval, number
from validation.snapshot.results import Evaluation
from validation.standards import Check, Grading, MeasureResult, Pair, ResultTable

_MAX_UNMET_NAMED = 6
_MAX_PAIR_DECIMALS = 3


def error_text(key: str, result: MeasureResult) -> str:
    figures = [result.mean] if result.sd is None else [result.mean, result.sd]
    return " ± ".join(number(figure, decimals_of(key)) for figure in figures)


def two_answers(grading: Grading) -> str:
    accuracy = "met" if grading.accuracy_met else "not met"
    if not grading.pairs or not any(check.kind == "accuracy" for check in grading.checks):
        accuracy = "not judged"
    design = "conforms" if grading.design_met else "does not conform"
    return f"Accuracy {accuracy}. Study design {design}."


def measure_lines(grading: Grading) -> list[str]:
    return [
        f"{MEASURES[key].label} error {error_text(key, result)} {MEASURES[key].unit}"
        + (f", mean absolute {number(result.mean_absolute)}" * (result.mean_absolute is not None))
        + (f", grade {result.grade}" if result.grade else "")
        for key, result in grading.measures.items()
    ]


def verdict_card(grading: Grading, device: str = "") -> VerdictCard:
    size = f"{count_of(grading.subjects, 'subject')}, {count_of(grading.pairs, 'pair')}."
    return VerdictCard(
        VERDICTS[grading.verdict],
        device or grading.title,
        [
            *[grading.title] * bool(device),
            f"{two_answers(grading)} {size}",
            *measure_lines(grading),
            *[f"Not shown by the data, and taken on trust: {'; '.join(grading.unchecked)}."]
            * bool(grading.unchecked),
        ],
    )


def unmet_rules(grading: Grading) -> Iterator[Block]:
    unmet = [f"{c.rule}: {c.observed}; required {c.required}." for c in grading.unmet]
    if len(unmet) > _MAX_UNMET_NAMED + 1:
        more = f"And {len(unmet) - _MAX_UNMET_NAMED} more, in the tables of rules."
        unmet = [*unmet[:_MAX_UNMET_NAMED], more]
    if unmet:
        yield Bullets("Not met", unmet)


def rule_grids(grading: Grading) -> Iterator[Block]:
    for kind, title in (("accuracy", "Accuracy"), ("design", "Study design")):
        if checks := [check for check in grading.checks if check.kind == kind]:
            marks = []
            if not all(check.confirmed for check in checks):
                marks.append("(u) The rule is unconfirmed: it was not read in the standard itself.")
            if any(check.rounding_decides for check in checks):
                marks.append("* Rounding decides this outcome; see the notes.")
            rows = [_rule_row(check) for check in checks]
            yield Grid(title, ("Rule", "Required", "Observed", "Outcome"), rows, " ".join(marks))


def _rule_row(check: Check) -> tuple[Cell, ...]:
    star = " *" * check.rounding_decides
    outcome = Mark(f"Met{star}", "good") if check.met else Mark(f"Not met{star}", "bad")
    return check.rule + " (u)" * (not check.confirmed), check.required, check.observed, outcome


def table_grid(table: ResultTable) -> Grid:
    return Grid(table.title, table.columns, table.rows, table.note)


def standard_grids(grading: Grading) -> list[Block]:
    return [table_grid(table) for table in grading.tables if table.id != "demographics"]


def demographics(grading: Grading) -> list[Block]:
    return [table_grid(table) for table in grading.tables if table.id == "demographics"]


def notes(grading: Grading) -> list[Block]:
    return [Bullets("Notes", grading.notes)] if grading.notes else []


def exclusions(grading: Grading) -> Block:
    if not grading.excluded:
        return Text("No subject was excluded.")
    rows = [(each.subject, each.reason) for each in grading.excluded]
    return Grid("Every exclusion, with its reason", ("Subject", "Reason"), rows)


def pair_grid(grading: Grading) -> Grid:
    pairs = grading.analysed_pairs
    columns = ["No.", "Subject", "Step"]
    cells: list[Sequence[str]] = [
        [str(place) for place in range(1, len(pairs) + 1)],
        [pair.subject for pair in pairs],
        [pair.step or NO_VALUE for pair in pairs],
    ]
    for key in grading.measures:
        columns += [f"{MEASURES[key].label} {name}" for name in ("reference", "device", "error")]
        cells += pair_columns(pairs, key)
    units = ", ".join(dict.fromkeys(MEASURES[key].unit for key in grading.measures))
    return Grid(
        f"All {count_of(len(pairs), 'pair')} ({units})", columns, list(zip(*cells, strict=True))
    )


def pair_columns(pairs: Sequence[Pair], key: str) -> list[list[str]]:
    """Reference, device and error, each with as many decimals as its values need."""
    columns = []
    for values in (
        [pair.reference.get(key) for pair in pairs],
        [pair.test.get(key) for pair in pairs],
        [float(pair.error(key)) if pair.holds(key) else None for pair in pairs],
    ):
        decimals = _decimals_needed(values)
        printed = {value: number(value, decimals) for value in set(values)}
        columns.append([printed[value] for value in values])
    return columns


def _decimals_needed(values: Sequence[float | None]) -> int:
    known = {value for value in values if value is not None}
    for decimals in range(_MAX_PAIR_DECIMALS):
        if all(abs(round(value, decimals) - value) < 1e-9 for value in known):
            return decimals
    return _MAX_PAIR_DECIMALS


def comparisons(evaluations: Sequence[Evaluation]) -> Iterator[Block]:
    """Several devices side by side, for each standard and measure."""
    for standard in dict.fromkeys(each.grading.standard for each in evaluations):
        rivals = [each for each in evaluations if each.grading.standard == standard]
        for key in dict.fromkeys(key for each in rivals for key in each.grading.measures):
            yield Grid(
                f"{MEASURES[key].label} ({MEASURES[key].unit}) under {rivals[0].grading.title}",
                (
                    "Device",
                    "Subjects",
                    "Pairs",
                    "Mean ± SD",
                    "Limits of agreement",
                    "Grade",
                    "Verdict",
                ),
                [_comparison_row(each, key) for each in rivals],
            )
    yield Text(
        "Each device is compared with the reference on its own pairs, so the subjects may differ. "
        "The verdict covers all measures. No test of a difference between devices is made.",
        muted=True,
    )


def _comparison_row(evaluation: Evaluation, key: str) -> tuple[Cell, ...]:
    verdict, result = VERDICTS[evaluation.grading.verdict], evaluation.grading.measures.get(key)
    if result is None:
        return evaluation.device, "0", "0", NO_VALUE, NO_VALUE, NO_VALUE, verdict
    found = next(each.agreement for each in evaluation.statistics if each.measure == key)
    counts, grade = (str(found.subjects), str(result.n)), result.grade or NO_VALUE
    figures = error_text(key, result), interval(found.limits, decimals_of(key))
    return evaluation.device, *counts, *figures, grade, verdict

"""Tables that several standards print."""

from collections import Counter
from collections.abc import Mapping, Sequence

from studies.measures import MEASURES
from validation.standards.characteristics import category_counts, numbers_of, title_of
from validation.standards.context import GradingContext, label
from validation.standards.inputs import Pair, SubjectInput
from validation.standards.quotas import share_text
from validation.standards.results import DecidingFigure
from validation.stats.exact import Errors, on_grid, root_half_up, show

NO_VALUE = "–"

_Row = tuple[str, str, str, str]


def mean_and_sd(values: Errors, decimals: int = 1) -> str:
    if not values:
        return NO_VALUE
    if values.variance is None:
        return show(values.mean, decimals)
    sd = root_half_up(values.variance, decimals)
    return f"{show(values.mean, decimals)} ± {show(sd, decimals)}"


def add_within_table(sheet: GradingContext) -> None:
    sheet.table(
        "within",
        "Differences within 5, 10 and 15 mmHg",
        ("Measure", "≤ 5", "≤ 10", "≤ 15"),
        (
            (label(measure), *(share_text(count, result.n) for count in result.within))
            for measure, result in sheet.results.items()
            if result.within
        ),
    )


def deciding_figures(context: GradingContext) -> tuple[DecidingFigure, ...]:
    """The accuracy checks, each under a label that leaves out the name of its measure."""
    figures = []
    for check in context.checks:
        if check.kind == "accuracy":
            named = (m for m in context.required_measures if m in check.id.split("."))
            measure = next(named, "")
            text = check.rule.replace(f"{label(measure)} ", "", 1) if measure else check.rule
            text = text[:1].upper() + text[1:]
            figures.append(DecidingFigure(text, measure, check.observed, check.required, check.met))
    return tuple(figures)


def add_criteria_table(context: GradingContext, figures: Sequence[DecidingFigure]) -> None:
    """The compact table that validation papers print."""
    measures = list(dict.fromkeys(figure.measure for figure in figures))
    rows = []
    for text in dict.fromkeys(figure.label for figure in figures):
        own = {figure.measure: figure for figure in figures if figure.label == text}
        limits = {figure.required for figure in own.values()}
        by_measure = "; ".join(f"{label(m)} {each.required}" for m, each in own.items() if m)
        observed = (own[m].observed if m in own else NO_VALUE for m in measures)
        outcome = "Met" if all(figure.met for figure in own.values()) else "Not met"
        rows.append((text, limits.pop() if len(limits) == 1 else by_measure, *observed, outcome))
    names = (label(measure) if measure else "Result" for measure in measures)
    if context.pairs:
        context.table(
            "criteria", "Accuracy criteria", ("Criterion", "Limit", *names, "Outcome"), rows
        )


def add_demographics_table(sheet: GradingContext) -> None:
    entries = list(sheet.entry_values(sheet.measures).values())
    rows = [
        *sheet.recall(_subject_rows, sheet.subjects),
        *sheet.recall(_entry_rows, entries, sheet.measures),
        *sheet.recall(_reference_rows, sheet.pairs, sheet.measures),
    ]
    for each in sheet.characteristics:
        rows += [(*row, NO_VALUE) for row in category_counts(each, sheet.pairs)]
        if values := numbers_of(each, sheet.pairs):
            decimals = next((n for n in (1, 2) if all(round(v, n) == v for v in values)), 3)
            rows.append(_summary_row(title_of(each, sheet.pairs), values, decimals))
    sheet.table(
        "demographics",
        "Subjects analysed",
        ("Characteristic", "n", "Proportion, or mean ± SD", "Range"),
        rows,
        topic="subjects",
    )


def _subject_rows(subjects: Sequence[SubjectInput]) -> list[_Row]:
    sexes = Counter(subject.sex.upper() for subject in subjects)
    rows = [
        (name, str(sexes[sex]), f"{show(100 * sexes[sex] / len(subjects), 1)}%", NO_VALUE)
        for sex, name in (("F", "Women"), ("M", "Men"))
        if sexes["F"] or sexes["M"]
    ]
    columns = {
        "Age (years)": [subject.age for subject in subjects],
        "Arm circumference (cm)": [subject.arm_cm for subject in subjects],
        "BMI (kg/m²)": [subject.bmi for subject in subjects],
    }
    return rows + _summary_rows(columns)


def _entry_rows(
    entries: Sequence[Mapping[str, float | None]], measures: Sequence[str]
) -> list[_Row]:
    names = {m: f"Entry {label(m)} ({MEASURES[m].unit})" for m in measures}
    return _summary_rows({name: [each[m] for each in entries] for m, name in names.items()})


def _reference_rows(pairs: Sequence[Pair], measures: Sequence[str]) -> list[_Row]:
    names = {m: f"Reference {label(m)}, by pair ({MEASURES[m].unit})" for m in measures}
    return _summary_rows({name: [p.reference.get(m) for p in pairs] for m, name in names.items()})


def _summary_rows(columns: Mapping[str, Sequence[float | None]]) -> list[_Row]:
    return [
        _summary_row(name, values)
        for name, column in columns.items()
        if (values := [value for value in column if value is not None])
    ]


def _summary_row(name: str, values: Sequence[float], decimals: int = 1) -> _Row:
    known = Errors.of_steps(list(map(on_grid, values)))
    extremes = f"{show(min(values), decimals)} to {show(max(values), decimals)}"
    return name, str(len(known)), mean_and_sd(known, decimals), extremes

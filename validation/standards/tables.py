"""Tables that several standards print."""

from collections import Counter
from collections.abc import Sequence

from studies.measures import MEASURES
from validation.standards.context import GradingContext, label
from validation.standards.quotas import share_text
from validation.stats.exact import Errors, exact, root_half_up, show

NO_VALUE = "–"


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
        "Errors within 5, 10 and 15 mmHg",
        ("Measure", "≤ 5", "≤ 10", "≤ 15"),
        (
            (label(measure), *(share_text(count, result.n) for count in result.within))
            for measure, result in sheet.results.items()
            if result.within
        ),
    )


def add_demographics_table(sheet: GradingContext) -> None:
    subjects = sheet.subjects
    sexes = Counter(subject.sex.upper() for subject in subjects)
    rows = [
        (name, str(sexes[sex]), f"{show(100 * sexes[sex] / len(subjects), 1)} %", NO_VALUE)
        for sex, name in (("F", "Women"), ("M", "Men"))
        if sexes["F"] or sexes["M"]
    ]
    columns: dict[str, Sequence[float | None]] = {
        "Age (years)": [subject.age for subject in subjects],
        "Arm circumference (cm)": [subject.arm_cm for subject in subjects],
        "BMI (kg/m²)": [subject.bmi for subject in subjects],
    }
    for measure in sheet.measures:
        name = f"Reference {label(measure)}, by pair ({MEASURES[measure].unit})"
        columns[name] = [pair.reference.get(measure) for pair in sheet.pairs]
    for name, column in columns.items():
        if known := Errors(tuple(exact(value) for value in column if value is not None)):
            extremes = f"{show(min(known.values), 1)} to {show(max(known.values), 1)}"
            rows.append((name, str(len(known)), mean_and_sd(known), extremes))
    sheet.table(
        "demographics",
        "Subjects analysed",
        ("Characteristic", "n", "Share, or mean ± SD", "Range"),
        rows,
    )

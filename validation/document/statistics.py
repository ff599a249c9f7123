"""The blocks that state one measure's statistics."""

from collections.abc import Iterator

from studies.measures import MEASURES
from validation.document.blocks import NO_VALUE, Block, Bullets, Grid
from validation.document.wording import confidence, count_of, interval, number, p_value
from validation.standards.analysis import SUBGROUPS, Statistics
from validation.stats.limits import DESIGNS
from validation.stats.summary import Agreement

Row = tuple[str, ...]

_NAMES = {
    "limits": "Limits of agreement",
    "percentile_limits": "Percentile limits",
    "ratio": "Ratio limits",
    "proportional_bias": "Proportional bias",
    "normality": "Normality",
    "ols": "Least squares",
    "deming": "Deming",
    "passing_bablok": "Passing-Bablok",
    "pearson": "Pearson's r",
    "concordance": "Lin's concordance",
    "icc": "ICC",
    "reference_repeatability": "Repeatability of the reference",
    "test_repeatability": "Repeatability of the device",
}


def statistics_blocks(statistics: Statistics) -> Iterator[Block]:
    measure = MEASURES[statistics.measure]
    return agreement_blocks(statistics.agreement, measure.label, measure.unit)


def agreement_blocks(found: Agreement, label: str, unit: str) -> Iterator[Block]:
    name, level = label + f" ({unit})" * bool(unit), confidence(found.level)
    basis = f"{count_of(found.n, 'pair')} from {count_of(found.subjects, 'subject')}"
    note = f"Based on {basis} ({DESIGNS[found.design]})."
    if found.design != "independent":
        note += (
            " This SD allows for repeated measurements in each subject, so it can differ slightly "
            "from the SD that a standard uses."
        )
    if found.limits_ci_mover:
        note += " The confidence intervals of the limits use the MOVER method."
    columns = ("Statistic", "Estimate", level)
    grids = (
        Grid(f"Agreement, {name}", columns, list(_limits(found)), note),
        Grid(
            f"Regression of the device on the reference, {name}",
            ("Method", "Slope", level, "Intercept", level),
            list(_lines(found)),
        ),
        Grid(f"Correlation, {label}", columns, _correlations(found)),
        Grid(
            f"Repeatability, {name}",
            ("Device", "Subjects", "Within-subject SD", "Repeatability coefficient", "CV (%)"),
            list(_repeatability(found)),
        ),
    )
    yield from (grid for grid in grids if grid.rows)
    if notes := [*found.notes, *_not_estimable(found)]:
        yield Bullets(f"Notes on the statistics of {label}", notes)


def subgroup_blocks(statistics: Statistics) -> Iterator[Block]:
    measure = MEASURES[statistics.measure]
    level = confidence(statistics.agreement.level)
    rows = []
    for place, group in enumerate(statistics.subgroups):
        first = place == 0 or statistics.subgroups[place - 1].by != group.by
        figures = number(group.bias), interval(group.bias_ci), number(group.sd)
        names = SUBGROUPS.get(group.by, group.by) * first, group.name
        rows.append(
            (*names, str(group.subjects), str(group.pairs), *figures, interval(group.limits))
        )
    if rows:
        yield Grid(
            f"Subgroups, {measure.label} ({measure.unit})",
            ("Factor", "Subgroup", "Subjects", "Pairs", "Bias", level, "SD", "Limits of agreement"),
            rows,
            "Subgroups are descriptive and do not affect the verdict. A factor with only one level "
            "is omitted.",
        )


def _limits(found: Agreement) -> Iterator[Row]:
    yield "Bias (mean difference)", number(found.bias), interval(found.bias_ci)
    if found.limits and found.limits_ci_mover:
        yield "SD of a single difference", number(found.sd), NO_VALUE
        for k, side in enumerate(("Lower", "Upper")):
            ends = interval(found.limits_ci_mover[k])
            yield f"{side} limit of agreement", number(found.limits[k]), ends
    if found.percentile_limits:
        yield "Percentile limits of agreement", interval(found.percentile_limits), NO_VALUE
    if found.ratio:
        yield "Ratio of device to reference", number(found.ratio.mean, 3), NO_VALUE
        yield "Limits of the ratio", interval(found.ratio.limits, 3), NO_VALUE
    if trend := found.proportional_bias:
        estimate = f"{number(trend.slope, 3)} ({p_value(trend.p_value)})"
        yield "Proportional bias (slope)", estimate, interval(trend.slope_ci, 3)
    if normal := found.normality:
        estimate = f"{number(normal.statistic, 3)} ({p_value(normal.p_value)})"
        yield f"Normality ({normal.test})", estimate, NO_VALUE


def _lines(found: Agreement) -> Iterator[Row]:
    for key in ("ols", "deming", "passing_bablok"):
        line = getattr(found, key)
        if line.reason is None:
            slope = number(line.slope, 3), interval(line.slope_ci, 3)
            yield _NAMES[key], *slope, number(line.intercept), interval(line.intercept_ci)


def _correlations(found: Agreement) -> list[Row]:
    named = {_NAMES["pearson"]: found.pearson, _NAMES["concordance"]: found.concordance}
    if icc := found.icc:
        named |= {
            "ICC(1,1), one-way": icc.one_way,
            "ICC(2,1), absolute agreement": icc.agreement,
            "ICC(3,1), consistency": icc.consistency,
        }
    return [(name, number(c.value, 3), interval(c.ci, 3)) for name, c in named.items() if c]


def _repeatability(found: Agreement) -> Iterator[Row]:
    both = {"Reference": found.reference_repeatability, "Test device": found.test_repeatability}
    for name, own in both.items():
        if own:
            figures = number(own.within_sd), number(own.coefficient), number(own.cv_percent, 1)
            yield name, str(own.subjects), *figures


def _not_estimable(found: Agreement) -> Iterator[str]:
    for reason in dict.fromkeys(found.not_estimable.values()):
        names = [_NAMES.get(key, key) for key, why in found.not_estimable.items() if why == reason]
        yield f"{'; '.join(names)}: not estimable ({reason})."

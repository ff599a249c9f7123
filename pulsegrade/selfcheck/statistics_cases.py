"""Tables small enough to work out on paper."""

from math import exp, hypot, log, sqrt
from typing import Any

from pulsegrade.selfcheck.case import Answers, Case
from validation.standards.planning import Assumptions, plan
from validation.stats.summary import agreement

# From printed tables, for 4 degrees of freedom.
_T_975, _T_95, _CHI2_025, _Z_975 = 2.776445, 2.131847, 0.484419, 1.959964
_SD = sqrt(2.5)
_ONE_TO_FIVE = [10, 20, 30, 40, 50], [11, 22, 33, 44, 55]
_THREE_SUBJECTS = list("aabbcc")


def _figures(*columns: Any, **settings: Any) -> Answers:
    """The statistics under dotted names, such as `limits_ci.1.0`."""

    def flat(name: str, value: Any) -> dict[str, Any]:
        if not isinstance(value, dict | list):
            return {name.removeprefix("."): value}
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {k: v for key, item in items for k, v in flat(f"{name}.{key}", item).items()}

    return flat("", agreement(*columns, **settings).to_json())


CASES = (
    Case(
        "Bland-Altman, independent pairs",
        "Differences 1 to 5 have mean 3 and variance 2.5; t and chi-squared are from tables.",
        {
            "bias": 3,
            "sd": _SD,
            "limits.1": 3 + 1.96 * _SD,
            "bias_ci.1": 3 + _T_975 * _SD / sqrt(5),
            "limits_ci.1.1": 3 + _SD * (1.96 + _T_975 * sqrt(1 / 5 + 1.96**2 / 8)),
            "limits_ci_mover.1.1": 3
            + _SD * (1.96 + hypot(_Z_975 / sqrt(5), 1.96 * (sqrt(4 / _CHI2_025) - 1))),
            "proportional_bias.slope": 2 / 21,
        },
        lambda: _figures(*_ONE_TO_FIVE),
        1e-5,
    ),
    Case(
        "Intervals at 90%",
        "The same differences, with t from tables.",
        {"bias_ci.0": 3 - _T_95 * _SD / sqrt(5)},
        lambda: _figures(*_ONE_TO_FIVE, level=0.9),
        1e-5,
    ),
    Case(
        "Repeated measures, true value varying",
        "Differences (0, 2), (4, 6), (8, 10): mean squares 32 and 2, so variance 15 + 2.",
        {"design": "varying", "bias": 5, "sd": sqrt(17)},
        lambda: _figures([50] * 6, [50, 52, 54, 56, 58, 60], _THREE_SUBJECTS),
    ),
    Case(
        "Repeated measures, true value constant; repeatability",
        "Mean differences 1, 2, 3 and within-subject variances 2 and 8: variance 1 + 1 + 4.",
        {
            "sd": sqrt(6),
            "reference_repeatability.coefficient": 3.92,
            "reference_repeatability.cv_percent": 100 * sqrt(2) / 20,
        },
        lambda: _figures(
            [9, 11, 19, 21, 29, 31], [9, 13, 20, 24, 31, 35], _THREE_SUBJECTS, true_value="constant"
        ),
    ),
    Case(
        "Ratio limits",
        "Ratios 1, 2 and 4 have logarithms of mean and SD ln 2.",
        {"ratio.mean": 2, "ratio.limits.1": exp(2.96 * log(2))},
        lambda: _figures([3, 5, 7], [3, 10, 28]),
    ),
    Case(
        "Least squares, Deming and correlations",
        "Sums of squares 10 and 10, of products 8, a shift of 1; mean squares 4.5, 2.5 and 0.5.",
        {
            "ols.slope": 0.8,
            "ols.intercept": 1.6,
            "deming.slope": 1,
            "deming.intercept": 1,
            "pearson.value": 0.8,
            "concordance.value": 0.64,
            "icc.one_way.value": 3.6 / 5.4,
            "icc.agreement.value": 4 / 5.8,
            "icc.consistency.value": 0.8,
        },
        lambda: _figures([1, 2, 3, 4, 5], [3, 2, 5, 4, 6]),
    ),
    Case(
        "Passing-Bablok",
        "Six of seven points lie on y = 1 + 2x.",
        {"passing_bablok.slope": 2, "passing_bablok.intercept": 1},
        lambda: _figures([1, 2, 3, 4, 5, 6, 7], [3, 5, 7, 30, 11, 13, 15]),
    ),
    Case(
        "Passing-Bablok with a slope of −1 in decimals",
        "The slopes are −1, which is dropped, 2/3 and 3/2.",
        {"passing_bablok.slope": 13 / 12},
        lambda: _figures([0.1, 0.2, 0.4], [0.8, 0.7, 1.0]),
    ),
    Case(
        "Planning",
        "With the true bias on the limit, half of all studies fall within it.",
        {"chance": 0.5},
        lambda: {"chance": plan("artery2010", Assumptions(1, 0.5, 83)).chance},
        0.02,
    ),
)

"""`pulsegrade.agreement`: Bland-Altman analysis and regression of two sets of values."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from common.errors import InputError
from pulsegrade.api._display import Displayed, Part, TextList, TextTable
from pulsegrade.api._outputs import write_files
from pulsegrade.api._plots import plot_agreement
from pulsegrade.api.readings import table_options
from studies.tables import ColumnPair, read_column_pair
from studies.tables.outliers import outlier_warnings
from studies.tables.table import TableSource
from validation.stats import summary
from validation.stats.limits import DESIGNS
from validation.stats.sample import SEED, Interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Estimate(NamedTuple):
    statistic: str
    estimate: float | None
    interval: Interval | None = None


class AgreementResult(Displayed, summary.Agreement):
    """Differences are test − reference. Its DataFrames are `statistics` and `pairs`."""

    _pairs: ColumnPair
    _names: tuple[str, str]
    _source: Path | None

    @property
    def repeating_column(self) -> str:
        """A column in which subjects repeat, if the table has one that was not named."""
        return self._pairs.repeating_column

    def plot(self, ax: "Axes | None" = None, kind: str = "bland-altman") -> "Axes":
        """Draw the `bland-altman` or the `regression` plot."""
        pairs = self._pairs
        return plot_agreement(ax, kind, pairs.reference, pairs.test, self, pairs.unit)

    def write_figures(self, folder: str | Path) -> list[Path]:
        """Both plots as SVG, PDF and 600 dpi PNG, and the statistics as XLSX."""
        from validation.document.files import agreement_exports  # ReportLab is slow to load

        pairs, (reference, test) = self._pairs, self._names
        names = {"reference_name": reference, "test_name": test, "unit": pairs.unit}
        contents = agreement_exports(pairs.reference, pairs.test, self, **names)
        return write_files(folder, contents, self._source)

    def _tables(self) -> Mapping[str, Callable[[], Any]]:
        return {"statistics": self._statistics, "pairs": self._pair_columns}

    def _statistics(self) -> list[dict[str, Any]]:
        return [
            {"statistic": name, "estimate": estimate}
            | dict(zip(("ci_low", "ci_high"), interval or (None, None), strict=True))
            for name, estimate, interval in (*_limits(self), *_lines(self), *_coefficients(self))
        ]

    def _pair_columns(self) -> dict[str, Any]:
        pairs = self._pairs
        columns: dict[str, Any] = {"subject": pairs.subjects} if pairs.subjects else {}
        difference = np.subtract(pairs.test, pairs.reference)
        return columns | {
            "reference": pairs.reference,
            "test": pairs.test,
            "difference": difference,
        }

    def _parts(self) -> Iterator[Part]:
        unit = f" ({self._pairs.unit})" if self._pairs.unit else ""
        subjects = "" if self.design == "independent" else f" of {self.subjects} subjects"
        yield f"{self._names[1]} − {self._names[0]}{unit}: {self.n} pairs{subjects}"
        yield f"Design: {DESIGNS[self.design]}"
        yield from (f"Warning: {text}" for text in self._pairs.warnings)
        header = ("", "Estimate", f"{100 * self.level:g}% confidence interval")
        for title, estimates in (
            (f"Bland-Altman, limits for {100 * self.coverage:g}% of differences", _limits(self)),
            ("Regression of test on reference", _lines(self)),
            ("Correlation and repeatability", _coefficients(self)),
        ):
            rows = [
                (name, _number(estimate), " to ".join(map(_number, interval or ())))
                for name, estimate, interval in estimates
            ]
            yield TextTable(title, rows, header)
        reasons = [f"{name.replace('_', ' ')}: {why}" for name, why in self.not_estimable.items()]
        yield TextList("Not estimable", reasons)
        yield TextList("Notes", [note for note in self.notes if note not in self._pairs.warnings])


def agreement(
    reference: ArrayLike | str,
    test: ArrayLike | str,
    subjects: ArrayLike | str | None = None,
    *,
    data: "TableSource | None" = None,
    true_value: str = "varying",
    level: float = 0.95,
    coverage: float = 0.95,
    error_ratio: float = 1.0,
    seed: int = SEED,
    **reading: Any,
) -> AgreementResult:
    """Compare a test device's values with the reference's.

    Give the values as arrays, in which None or NaN marks a missing one, or give a table as `data`
    and name its columns. `subjects` selects the formulas for repeated measures, whose
    `true_value` is "varying" or "constant" between a subject's readings. `error_ratio` is the
    test's error variance over the reference's, for Deming regression. Further arguments say how
    to read the table, as in `read_readings`.
    """
    if true_value == "constant" and subjects is None:
        raise InputError(
            "a constant true value is for repeated measures; name each row's subject",
            setting="subjects",
        )
    options = table_options(reading)
    if data is None:
        if reading:
            raise InputError(f"{next(iter(reading))} applies only to a table given as data")
        pairs = _from_arrays(reference, test, subjects)
        names = (_name(reference, "Reference"), _name(test, "Test"))
    elif isinstance(reference, str) and isinstance(test, str) and isinstance(subjects, str | None):
        incomplete = true_value == "constant"
        pairs = read_column_pair(
            data, reference, test, subjects, options=options, keep_incomplete=incomplete
        )
        names = (reference, test)
    else:
        raise InputError("with a table as data, give the names of its columns")
    found = summary.agreement(
        pairs.reference,
        pairs.test,
        pairs.subjects,
        true_value=true_value,
        level=level,
        coverage=coverage,
        error_ratio=error_ratio,
        seed=seed,
    )
    source = Path(data) if isinstance(data, str | Path) else None
    if found.limits is None:
        where = f"{source.name}: " if source else ""
        raise InputError(f"{where}no agreement to report; {found.not_estimable['limits']}")
    found = replace(found, notes=(*_unheeded_repeats(pairs), *pairs.notes, *found.notes))
    return AgreementResult._of(found, _pairs=pairs, _names=names, _source=source)


def _unheeded_repeats(pairs: ColumnPair) -> Iterator[str]:
    if pairs.repeating_column:
        yield (
            f"Subjects repeat in the column {pairs.repeating_column}, but the pairs were treated "
            "as independent, which makes the confidence intervals too narrow."
        )


def _from_arrays(reference: Any, test: Any, subjects: Any) -> ColumnPair:
    given = [each for each in (reference, test, subjects) if each is not None]
    if any(isinstance(each, str | Path) for each in given):
        raise InputError("names of columns need their table", setting="data")
    indexes = [each.index for each in given if hasattr(each, "iloc")]
    if any(not index.equals(indexes[0]) for index in indexes):
        raise InputError(
            "the Series have different indexes, so it is unclear which values belong together; "
            "align them, or pass arrays to pair them by position"
        )
    x, y = _numbers(reference, "the reference"), _numbers(test, "the test")
    codes = None if subjects is None else _codes(subjects)
    places = tuple(range(1, len(x) + 1))
    if len(y) != len(x):
        raise InputError(f"the reference has {len(x)} values and the test {len(y)}")
    warnings = tuple(outlier_warnings({"reference": x, "test": y}, places))
    return ColumnPair(x, y, codes, places, "", warnings, warnings=warnings)


def _is_missing(value: Any) -> bool:
    return value is None or str(value) in ("nan", "<NA>", "")


def _numbers(values: Any, name: str) -> tuple[float, ...]:
    if np.ndim(values) != 1:
        raise InputError(f"{name} must be one column of numbers; found shape {np.shape(values)}")
    numbers = []
    for place, value in enumerate(values, 1):
        try:
            numbers.append(np.nan if _is_missing(value) else float(value))
        except (TypeError, ValueError):
            raise InputError(f"{name}, value {place}: {value!r} is not a number") from None
    return tuple(numbers)


def _codes(subjects: Any) -> tuple[str, ...]:
    for place, code in enumerate(subjects, 1):
        if _is_missing(code):
            raise InputError(f"the subject of value {place} is missing")
    return tuple(map(str, subjects))


def _name(values: Any, default: str) -> str:
    return str(getattr(values, "name", None) or default)


def _number(value: float | None) -> str:
    return "" if value is None else f"{value + 0:.5g}".replace("-", "−")


def _limits(found: summary.Agreement) -> Iterator[_Estimate]:
    yield _Estimate("Bias", found.bias, found.bias_ci)
    yield _Estimate("SD", found.sd)
    for label, limits, intervals in (
        ("limit", found.limits, found.limits_ci),
        ("limit (MOVER interval)", found.limits, found.limits_ci_mover),
        ("percentile limit", found.percentile_limits, None),
        ("ratio limit", found.ratio.limits if found.ratio else None, None),
    ):
        for k, limit in enumerate(limits or ()):
            side = ("Lower", "Upper")[k]
            yield _Estimate(f"{side} {label}", limit, intervals[k] if intervals else None)
    if found.ratio:
        yield _Estimate("Mean ratio", found.ratio.mean)
    if trend := found.proportional_bias:
        yield _Estimate(f"Proportional bias (p = {trend.p_value:.2g})", trend.slope, trend.slope_ci)
    if normal := found.normality:
        yield _Estimate(f"{normal.test} (p = {normal.p_value:.2g})", normal.statistic)


def _lines(found: summary.Agreement) -> Iterator[_Estimate]:
    lines = {
        "Least squares": found.ols,
        "Deming": found.deming,
        "Passing-Bablok": found.passing_bablok,
    }
    for name, line in lines.items():
        if line.reason is None:
            yield _Estimate(f"{name} slope", line.slope, line.slope_ci)
            yield _Estimate(f"{name} intercept", line.intercept, line.intercept_ci)


def _coefficients(found: summary.Agreement) -> Iterator[_Estimate]:
    named = {"Pearson's r": found.pearson, "Lin's concordance": found.concordance}
    if icc := found.icc:
        named |= {"ICC(1,1)": icc.one_way, "ICC(2,1)": icc.agreement, "ICC(3,1)": icc.consistency}
    for name, coefficient in named.items():
        if coefficient:
            yield _Estimate(name, coefficient.value, coefficient.ci)
    for name, own in (
        ("Reference", found.reference_repeatability),
        ("Test", found.test_repeatability),
    ):
        if own:
            yield _Estimate(f"{name} repeatability coefficient", own.coefficient)
            yield _Estimate(f"{name} coefficient of variation (%)", own.cv_percent)

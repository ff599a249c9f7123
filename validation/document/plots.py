"""The plots of agreement between a device and the reference."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from common.errors import InputError
from studies.measures import MEASURES, Measure
from validation.document.blocks import Figures
from validation.document.chart import Chart, Point, Span, span_of, tick_step
from validation.document.drawing import (
    ACCENT,
    CONTRAST,
    INK,
    MUTED,
    NARROW,
    WIDE,
    Drawing,
)
from validation.document.subject_flow import flow_figure as flow_figure
from validation.document.trend_plots import trend_figures
from validation.document.wording import (
    count_of,
    listed,
    mid_sentence,
    number,
    plain_limits,
    sentence,
)
from validation.snapshot.results import Evaluation
from validation.standards import Axes, Grading
from validation.standards.analysis import Statistics
from validation.stats.summary import Agreement

_WIDE_SIZE, _NARROW_SIZE, _SQUARE_SIZE = (WIDE, 215.0), (NARROW, 205.0), (330.0, 330.0)
_DASHED, _DOTTED = (4.0, 2.0), (1.0, 1.6)
_PRESSURE_LINES = (-15.0, -10.0, -5.0, 0.0, 5.0, 10.0, 15.0)
# With fewer subjects the confidence intervals are so wide that they would flatten the points.
_MIN_TO_SHOW_WHOLE_BANDS = 8
_LONGEST_NAME = 28


@dataclass(frozen=True)
class _Labels:
    quantity: str
    unit: str
    reference: str = "reference"
    test: str = "device"

    @classmethod
    def of(cls, measure: Measure) -> "_Labels":
        return cls(measure.label, measure.unit)

    def title(self, kind: str) -> str:
        return f"{self.quantity}: {kind}" if self.quantity else sentence(kind)

    def axis(self, text: str) -> str:
        # The names of a user's columns keep their spelling.
        return (sentence(text) if self.quantity else text) + f" ({self.unit})" * bool(self.unit)

    @property
    def difference(self) -> str:
        return self.axis(f"{self.test} − {self.reference}")


@dataclass(frozen=True)
class _Levels:
    """The horizontal lines of a Bland-Altman plot, and their confidence intervals."""

    bias: float | None
    limits: Span | None
    coverage: float = 0.95
    bias_ci: Span | None = None
    limits_ci: Sequence[Span] = ()
    show_whole_bands: bool = False

    @classmethod
    def of(cls, found: Agreement) -> "_Levels":
        intervals = found.bias_ci, found.limits_ci_mover or ()
        is_large = found.subjects >= _MIN_TO_SHOW_WHOLE_BANDS
        return cls(found.bias, found.limits, found.coverage, *intervals, is_large)


def standard_figures(evaluation: Evaluation) -> Iterator[Figures]:
    """The plots that the standard asks for, with the standard's own mean and SD."""
    grading = evaluation.grading
    for key, result in grading.measures.items():
        measure, axes = MEASURES[key], grading.axes.get(key)
        points, levels = _points(grading, measure), _Levels(result.mean, plain_limits(result))
        lines = "The solid line is the mean difference"
        lines += ", and the dashed lines are 1.96 SD above and below it" * bool(levels.limits)
        yield Figures(
            [_bland_altman(points, _Labels.of(measure), levels, axes)],
            f"Bland-Altman plot of {mid_sentence(measure.label)} "
            f"({count_of(len(points), 'pair')}). {lines}. {_about_dots(axes)}",
        )
    yield from _limb_figures(evaluation, list(grading.measures))
    yield from trend_figures(grading)


def agreement_figures(evaluation: Evaluation, statistics: Statistics) -> Iterator[Figures]:
    """The plots of the statistical annex."""
    grading, measure, found = evaluation.grading, MEASURES[statistics.measure], statistics.agreement
    axes, points, labels = (
        grading.axes.get(measure.key),
        _points(grading, measure),
        _Labels.of(measure),
    )
    repeats = ", allowing for repeated measurements" * (found.design != "independent")
    yield Figures(
        [_bland_altman(points, labels, _Levels.of(found), axes, "limits of agreement")],
        f"Bias and limits of agreement of {mid_sentence(measure.label)} "
        f"({count_of(len(points), 'pair')}){repeats}. The shaded bands are their "
        f"{100 * found.level:g}% confidence intervals. {_about_dots(axes)}",
    )
    yield Figures(
        [_regression(points, labels, found, _NARROW_SIZE), _histogram(points, labels)],
        f"{measure.label} from the device against the reference (left), and the distribution of "
        "the differences (right).",
    )


def measure_figures(evaluation: Evaluation, statistics: Statistics) -> Iterator[Figures]:
    """All plots of one measure, for the results page."""
    yield from agreement_figures(evaluation, statistics)
    yield from _limb_figures(evaluation, [statistics.measure])


def agreement_drawings(
    reference: ArrayLike,
    test: ArrayLike,
    found: Agreement,
    *,
    reference_name: str = "Reference",
    test_name: str = "Test",
    unit: str = "",
) -> dict[str, Drawing]:
    """The Bland-Altman and regression plots of two columns. Incomplete pairs are left out."""
    columns = zip(
        np.asarray(reference, float).tolist(), np.asarray(test, float).tolist(), strict=True
    )
    points = [Point(x, y, "", n) for n, (x, y) in enumerate(columns, 1) if math.isfinite(x + y)]
    if not points:
        raise InputError("there is no complete pair to plot")
    names = (
        name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
        for name in (reference_name, test_name)
    )
    labels = _Labels("", unit, *names)
    return {
        "bland-altman": _bland_altman(points, labels, _Levels.of(found), None, size=(WIDE, 330.0)),
        "regression": _regression(points, labels, found, _SQUARE_SIZE),
    }


def _about_dots(axes: Axes | None) -> str:
    beyond = ", and a hollow dot lies beyond the axes" * bool(axes)
    return f"A larger dot represents several pairs{beyond}."


def _points(grading: Grading, measure: Measure) -> list[Point]:
    """The device against the reference."""
    points = []
    for place, pair in enumerate(grading.analysed_pairs, 1):
        if pair.holds(measure.key):
            x, y = pair.reference[measure.key], pair.test[measure.key]
            points.append(Point(x, y, f"{pair.subject}: reference {x:.5g}, device {y:.5g}", place))
    return points


def _bland_altman(
    pairs: list[Point],
    labels: _Labels,
    lines: _Levels,
    axes: Axes | None,
    title: str = "Bland-Altman plot",
    size: Span = _WIDE_SIZE,
) -> Drawing:
    points = [Point((p.x + p.y) / 2, p.y - p.x, p.hint, p.pair) for p in pairs]
    levels = [0, *(p.y for p in points), *(lines.limits or ())]
    if lines.show_whole_bands:
        levels += [end for interval in lines.limits_ci for end in interval]
    grid = axes.lines if axes else None
    if not axes and labels.unit == "mmHg":
        grid = _PRESSURE_LINES
        levels += grid
    x = axes.x if axes else span_of(p.x for p in points)
    y = axes.error if axes else span_of(level * 1.08 for level in levels)
    chart = Chart(labels.title(title), size, x, y, right=46)
    for interval in lines.limits_ci:
        chart.patch(x, interval, CONTRAST, 0.1)
    if lines.bias_ci:
        chart.patch(x, lines.bias_ci, ACCENT, 0.12)
    chart.axes(
        labels.axis(f"Mean of {labels.test} and {labels.reference}"), labels.difference, grid
    )
    chart.level(0, MUTED, 0.5)
    chart.dots(points)
    if lines.bias is not None:
        # At least three significant digits of the axis, whatever the unit.
        decimals = max(2, 2 - math.floor(math.log10(y[1] - y[0])))
        chart.level(lines.bias, ACCENT, 1.1)
        notes = [(lines.bias, "Mean", number(lines.bias, decimals), ACCENT)]
        if lines.limits:
            (low, high), z = lines.limits, NormalDist().inv_cdf((1 + lines.coverage) / 2)
            chart.level(low, CONTRAST, 0.9, _DASHED)
            chart.level(high, CONTRAST, 0.9, _DASHED)
            notes.insert(0, (high, f"+{z:.2f} SD", number(high, decimals), CONTRAST))
            notes.append((low, f"−{z:.2f} SD", number(low, decimals), CONTRAST))
        chart.margin_notes(notes)
    return chart.drawing


def _regression(points: list[Point], labels: _Labels, found: Agreement, size: Span) -> Drawing:
    span = span_of(value for point in points for value in (point.x, point.y))
    chart = Chart(labels.title("regression"), size, span, span)
    chart.axes(labels.axis(labels.reference), labels.axis(labels.test), grid=())
    chart.dots(points)
    chart.line(1, 0, MUTED, 0.5)
    legend: list[tuple[str, str, tuple[float, ...]]] = [("Identity", MUTED, ())]
    for name, line, colour, dashes in (
        ("Least squares", found.ols, INK, _DOTTED),
        ("Deming", found.deming, INK, _DASHED),
        ("Passing-Bablok", found.passing_bablok, CONTRAST, ()),
    ):
        if line.slope is not None and line.intercept is not None:
            chart.line(line.slope, line.intercept, colour, 0.9, dashes)
            legend.append((name, colour, dashes))
    chart.legend(legend)
    return chart.drawing


def _limb_figures(evaluation: Evaluation, keys: Sequence[str]) -> Iterator[Figures]:
    if "limb-size" not in evaluation.grading.plots:
        return
    limits = " The dashed lines are the limits of the cuffs' ranges." * bool(evaluation.cuffs)
    for first in range(0, len(keys), 2):
        measures = [MEASURES[key] for key in keys[first : first + 2]]
        size = _NARROW_SIZE if len(measures) > 1 else _WIDE_SIZE
        if drawings := [d for each in measures if (d := _by_limb_size(evaluation, each, size))]:
            names = listed(measure.label for measure in measures)
            yield Figures(drawings, f"Differences in {names} against limb circumference.{limits}")


def _by_limb_size(evaluation: Evaluation, measure: Measure, size: Span) -> Drawing | None:
    grading, limbs, labels = evaluation.grading, evaluation.arms_cm, _Labels.of(measure)
    points = [
        Point(limbs[code], p.y - p.x, p.hint, p.pair)
        for p in _points(grading, measure)
        if (code := grading.analysed_pairs[p.pair - 1].subject) in limbs
    ]
    if not points:
        return None
    axes = grading.axes.get(measure.key)
    edges = sorted({edge for cuff in evaluation.cuffs for edge in (cuff.low_cm, cuff.high_cm)})
    x = span_of([*edges, *(p.x for p in points)])
    y = axes.error if axes else span_of([0, *(p.y for p in points)])
    chart = Chart(labels.title("difference by limb size"), size, x, y)
    chart.axes("Limb circumference (cm)", labels.difference, axes.lines if axes else None)
    chart.level(0, MUTED, 0.5)
    for edge in edges:
        chart.upright(edge, CONTRAST)
    chart.dots(points)
    return chart.drawing


def _histogram(points: list[Point], labels: _Labels) -> Drawing:
    differences = [point.y - point.x for point in points]
    width = tick_step(span_of([0, *differences]), 30 if len(differences) > 60 else 14)
    counts = Counter(math.floor(difference / width + 0.5 + 1e-9) for difference in differences)
    x = (min(0, *counts) - 1) * width, (max(0, *counts) + 1) * width
    y = 0, max(1.08 * max(counts.values()), 5)
    chart = Chart(labels.title("distribution of differences"), _NARROW_SIZE, x, y)
    chart.axes(labels.difference, "Pairs")
    for place, count in counts.items():
        chart.patch(((place - 0.46) * width, (place + 0.46) * width), (0, count), ACCENT, 0.6)
    chart.upright(0, MUTED)
    return chart.drawing

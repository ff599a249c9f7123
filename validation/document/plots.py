"""The plots of one measure, and the flow of subjects."""

import math
from collections import Counter
from collections.abc import Iterator

from studies.measures import MEASURES, Measure
from validation.document.blocks import Figures
from validation.document.chart import Chart, Point, Span, span_of, tick_step
from validation.document.drawing import (
    ACCENT,
    ACCENT_TINT,
    CONTRAST,
    GROUND,
    INK,
    MUTED,
    NARROW,
    WIDE,
    Box,
    Drawing,
    Label,
    Stroke,
)
from validation.document.wording import count_of, number
from validation.snapshot.results import Evaluation
from validation.standards import Axes, Grading
from validation.standards.analysis import Statistics
from validation.stats.summary import Agreement

_WIDE_SIZE, _NARROW_SIZE = (WIDE, 225.0), (NARROW, 205.0)
_DASHED, _DOTTED = (4.0, 2.0), (1.0, 1.6)
_PRESSURE_LINES = (-15.0, -10.0, -5.0, 0.0, 5.0, 10.0, 15.0)
# With fewer subjects the intervals are so wide that they would flatten the points.
_MIN_TO_SHOW_WHOLE_BANDS = 8
_WITH_ARM_PLOT = ("iso81060-2", "aami-sp10")


def measure_figures(evaluation: Evaluation, statistics: Statistics) -> Iterator[Figures]:
    grading, measure, found = evaluation.grading, MEASURES[statistics.measure], statistics.agreement
    axes, points = grading.axes.get(measure.key), _points(grading, measure)
    caption = (
        f"Bland-Altman plot of {measure.label}, {count_of(len(points), 'pair')}. Shaded: "
        f"{100 * found.level:g} % intervals of the bias and of the limits of agreement (MOVER). "
        "A larger dot stands for several pairs"
    )
    caption += "; a hollow one lies beyond the standard's axes." if axes else "."
    yield Figures([_bland_altman(points, measure, found, axes, _WIDE_SIZE)], caption)
    caption = f"Left: the device's {measure.label} against the reference. Right: "
    if grading.standard in _WITH_ARM_PLOT and (arms := _by_arm(evaluation, points, measure, axes)):
        limits = "; dashed lines are the cuffs' limits" if evaluation.cuffs else ""
        second, caption = arms, f"{caption}error against arm circumference{limits}."
    else:
        second, caption = _histogram(points, measure), f"{caption}the distribution of errors."
    yield Figures([_regression(points, measure, found), second], caption)


def overview_figures(evaluation: Evaluation) -> Iterator[Figures]:
    """Small Bland-Altman plots, two to a row."""
    drawings = []
    for statistics in evaluation.statistics:
        measure, grading = MEASURES[statistics.measure], evaluation.grading
        points, axes = _points(grading, measure), grading.axes.get(measure.key)
        size = _NARROW_SIZE if len(evaluation.statistics) > 1 else _WIDE_SIZE
        drawings.append(_bland_altman(points, measure, statistics.agreement, axes, size))
    caption = f"{evaluation.device}: errors of the pairs under {evaluation.grading.title}."
    for first in range(0, len(drawings), 2):
        yield Figures(drawings[first : first + 2], caption)


def _points(grading: Grading, measure: Measure) -> list[Point]:
    """The device against the reference."""
    points = []
    for place, pair in enumerate(grading.analysed_pairs, 1):
        if pair.holds(measure.key):
            x, y = pair.reference[measure.key], pair.test[measure.key]
            points.append(Point(x, y, f"{pair.subject}: reference {x:.5g}, device {y:.5g}", place))
    return points


def _error_label(measure: Measure) -> str:
    return f"Device − reference ({measure.unit})"


def _bland_altman(
    pairs: list[Point], measure: Measure, found: Agreement, axes: Axes | None, size: Span
) -> Drawing:
    points = [Point((p.x + p.y) / 2, p.y - p.x, p.hint, p.pair) for p in pairs]
    levels = [0, *(p.y for p in points), *(found.limits or ())]
    if found.limits_ci_mover and found.subjects >= _MIN_TO_SHOW_WHOLE_BANDS:
        levels += [end for interval in found.limits_ci_mover for end in interval]
    grid = axes.lines if axes else None
    if not axes and measure.unit == "mmHg":
        grid = _PRESSURE_LINES
        levels += grid
    x = axes.x if axes else span_of(p.x for p in points)
    y = axes.error if axes else span_of(level * 1.08 for level in levels)
    chart = Chart(f"{measure.label}: error against the mean", size, x, y, right=46)
    for interval in found.limits_ci_mover or ():
        chart.patch(x, interval, CONTRAST, 0.1)
    if found.bias_ci:
        chart.patch(x, found.bias_ci, ACCENT, 0.12)
    mean_label = f"Mean of device and reference ({measure.unit})"
    chart.axes(mean_label, _error_label(measure), grid)
    chart.level(0, MUTED, 0.5)
    chart.dots(points)
    if found.bias is not None:
        chart.level(found.bias, ACCENT, 1.1)
        notes = [(found.bias, "Bias", number(found.bias), ACCENT)]
        if found.limits:
            low, high = found.limits
            chart.level(low, CONTRAST, 0.9, _DASHED)
            chart.level(high, CONTRAST, 0.9, _DASHED)
            notes.insert(0, (high, "+1.96 SD", number(high), CONTRAST))
            notes.append((low, "−1.96 SD", number(low), CONTRAST))
        chart.margin_notes(notes)
    return chart.drawing


def _regression(points: list[Point], measure: Measure, found: Agreement) -> Drawing:
    span = span_of(value for point in points for value in (point.x, point.y))
    chart = Chart(f"{measure.label}: regression", _NARROW_SIZE, span, span)
    chart.axes(f"Reference ({measure.unit})", f"Device ({measure.unit})", grid=())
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


def _by_arm(
    evaluation: Evaluation, pairs: list[Point], measure: Measure, axes: Axes | None
) -> Drawing | None:
    analysed, arms = evaluation.grading.analysed_pairs, evaluation.arms_cm
    points = [
        Point(arms[code], p.y - p.x, p.hint, p.pair)
        for p in pairs
        if (code := analysed[p.pair - 1].subject) in arms
    ]
    if not points:
        return None
    edges = sorted({edge for cuff in evaluation.cuffs for edge in (cuff.low_cm, cuff.high_cm)})
    x = span_of([*edges, *(p.x for p in points)])
    y = axes.error if axes else span_of([0, *(p.y for p in points)])
    chart = Chart(f"{measure.label}: error by arm size", _NARROW_SIZE, x, y)
    chart.axes("Arm circumference (cm)", _error_label(measure), axes.lines if axes else None)
    chart.level(0, MUTED, 0.5)
    for edge in edges:
        chart.upright(edge, CONTRAST)
    chart.dots(points)
    return chart.drawing


def _histogram(points: list[Point], measure: Measure) -> Drawing:
    errors = [point.y - point.x for point in points]
    width = tick_step(span_of([0, *errors]), 30 if len(errors) > 60 else 14)
    counts = Counter(math.floor(error / width + 0.5 + 1e-9) for error in errors)
    x = (min(0, *counts) - 1) * width, (max(0, *counts) + 1) * width
    y = 0, max(1.08 * max(counts.values()), 5)
    chart = Chart(f"{measure.label}: errors", _NARROW_SIZE, x, y)
    chart.axes(_error_label(measure), "Pairs")
    for place, count in counts.items():
        chart.patch(((place - 0.46) * width, (place + 0.46) * width), (0, count), ACCENT, 0.6)
    chart.upright(0, MUTED)
    return chart.drawing


def flow_figure(grading: Grading) -> Figures:
    """Recruited, excluded by reason, and analysed."""
    reasons = Counter(each.category.partition(": ")[0] for each in grading.excluded)
    lines = [f"{count}   {reason[:52]}" for reason, count in reasons.most_common()]
    side = 22 + 10.5 * len(lines)
    drawing = Drawing(
        f"{grading.recruited} recruited, {len(grading.excluded)} excluded, "
        f"{grading.subjects} analysed",
        WIDE,
        side + 64,
    )
    add, middle, end = drawing.shapes.append, 32 + side / 2, side + 40
    analysed = f"Analysed: {grading.subjects}, with {count_of(grading.pairs, 'pair')}"
    for top, text in ((0.0, f"Screened or recruited: {grading.recruited}"), (end, analysed)):
        add(Box(0, top, 200, 24, ACCENT_TINT))
        add(Label(100, top + 15, text, colour=INK, bold=True, size=8))
    add(Stroke(((100, 24), (100, end)), MUTED))
    add(Stroke(((97, end - 5), (100, end), (103, end - 5)), MUTED))
    add(Stroke(((100, middle), (220, middle)), MUTED))
    add(Stroke(((215, middle - 3), (220, middle), (215, middle + 3)), MUTED))
    add(Box(220, 32, WIDE - 220, side, GROUND))
    add(Label(230, 46, f"Excluded: {len(grading.excluded)}", "start", INK, bold=True, size=8))
    for place, line in enumerate(lines):
        add(Label(230, 57.5 + 10.5 * place, line, "start", INK, size=7.5))
    return Figures([drawing], "Flow of subjects.")

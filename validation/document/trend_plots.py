"""The plots for continuous and cuffless devices."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from studies.measures import MEASURES
from validation.document.blocks import Figures
from validation.document.chart import Chart, Point, span_of
from validation.document.drawing import (
    ACCENT,
    CONTRAST,
    INK,
    MUTED,
    NARROW,
    WIDE,
    Drawing,
    Label,
    Stroke,
)
from validation.document.wording import listed, mid_sentence
from validation.standards import Grading
from validation.standards.results import PlotData
from validation.standards.tracks import tracks_of
from validation.stats.trending import grid_polygons

_SQUARE, _LOW = (NARROW, 235.0), (NARROW, 160.0)
_MAX_LINE_POINTS = 200
_MAX_DOTS = 3000
_GRID_SPANS = {"sbp": (0.0, 300.0), "map": (0.0, 250.0)}
_ZONE_LABELS = {
    "sbp": ((250, 245), (175, 270), (135, 270), (95, 270), (40, 270)),
    "map": ((200, 195), (110, 225), (87, 225), (67, 225), (30, 225)),
}


def trend_figures(grading: Grading) -> Iterator[Figures]:
    if "reference-over-time" in grading.plots:
        drawings = {key: each for key in grading.measures if (each := _over_time(grading, key))}
        caption = (
            "The reference's {} against the time since initialisation. Each line is a subject."
        )
        yield from _in_rows(drawings, caption)
    for kind, (draw, caption) in _KINDS.items():
        own = [data for data in grading.plot_data if data.kind == kind and data.points]
        yield from _in_rows({data.measure: draw(data) for data in own}, caption)


def _in_rows(drawings: dict[str, Drawing], caption: str) -> Iterator[Figures]:
    keys = list(drawings)
    for row in (keys[first : first + 2] for first in range(0, len(keys), 2)):
        names = listed(mid_sentence(MEASURES[key].label) for key in row)
        if len(row) == 1:  # A page would stretch a lone narrow drawing to its full width.
            drawings[row[0]] = replace(drawings[row[0]], width=WIDE)
        yield Figures([drawings[key] for key in row], caption.format(names))


def _title(data: PlotData, kind: str) -> str:
    return f"{MEASURES[data.measure].label}: {kind}"


def _over_time(grading: Grading, key: str) -> Drawing | None:
    lines = []
    for track in tracks_of(grading.analysed_pairs, key):
        step = len(track.times_s) // _MAX_LINE_POINTS + 1
        if len(track.times_s) > 1 and track.times_s[0] <= track.times_s[-1]:
            lines.append(
                list(zip(track.times_s[::step] / 60, track.reference[::step], strict=True))
            )
    if not lines:
        return None
    x, y = (span_of(point[axis] for line in lines for point in line) for axis in (0, 1))
    chart = Chart(f"{MEASURES[key].label}: reference over time", _LOW, (max(x[0], 0), x[1]), y)
    chart.axes("Time since initialisation (min)", "Reference (mmHg)")
    for line in lines:
        _outline(chart, line, ACCENT, 0.35)
    return chart.drawing


def _outline(chart: Chart, points: Sequence[Sequence[float]], colour: str, width: float) -> None:
    places = tuple((float(chart.across(x)), float(chart.down(y))) for x, y in points)
    chart.add(Stroke(places, colour, width))


def _dots(chart: Chart, data: PlotData) -> None:
    """Many points are drawn on a coarser grid, on which none is lost."""
    step = 0.5
    while len({(round(x / step), round(y / step)) for x, y, _ in data.points}) > _MAX_DOTS:
        step *= 2
    points = [
        Point(round(x / step) * step, round(y / step) * step, f"{x:g}, {y:g}", 0)
        for x, y, count in data.points
        for _ in range(min(count, 4))
    ]
    chart.dots(points)


def _changes_chart(data: PlotData, kind: str, what: str) -> Chart:
    reach = max(max(abs(x), abs(y), 1.5 * data.zone, 5) for x, y, _ in data.points)
    span = span_of((-reach, reach))
    chart = Chart(_title(data, kind), _SQUARE, span, span)
    chart.axes(f"Reference's {what} (mmHg)", f"Device's {what} (mmHg)", grid=())
    chart.level(0, MUTED, 0.5)
    _outline(chart, ((0, span[0]), (0, span[1])), MUTED, 0.5)
    chart.line(1, 0, INK, 0.5, (4.0, 2.0))
    return chart


def _four_quadrant(data: PlotData) -> Drawing:
    chart, zone = _changes_chart(data, "four-quadrant plot", "change"), data.zone
    _dots(chart, data)
    corners = ((-zone, -zone), (-zone, zone), (zone, zone), (zone, -zone), (-zone, -zone))
    _outline(chart, corners, CONTRAST, 0.9)
    return chart.drawing


def _from_calibration(data: PlotData) -> Drawing:
    chart = _changes_chart(data, "change from calibration", "change")
    _dots(chart, data)
    chart.level(0, CONTRAST, 0.9)
    return chart.drawing


def _error_grid(data: PlotData) -> Drawing:
    span = _GRID_SPANS[data.measure]
    chart = Chart(_title(data, "error grid"), _SQUARE, span, span)
    chart.axes("Reference (mmHg)", "Device (mmHg)", grid=())
    _dots(chart, data)
    for polygon in grid_polygons(data.measure):
        _outline(chart, polygon[1:].tolist(), CONTRAST, 0.6)
    for letter, (x, y) in zip("ABCDE", _ZONE_LABELS[data.measure], strict=True):
        chart.add(Label(chart.across(x), chart.down(y), letter, colour=INK, bold=True))
    return chart.drawing


def _histogram(kind: str, x_label: str) -> Callable[[PlotData], Drawing]:
    def draw(data: PlotData) -> Drawing:
        total = sum(count for _, _, count in data.points) / 100
        x = data.points[0][0], data.points[-1][1]
        y = 0.0, 1.08 * max(count for _, _, count in data.points) / total
        chart = Chart(_title(data, kind), _LOW, x, y)
        chart.axes(x_label, "Proportion (%)")
        for low, high, count in data.points:
            chart.patch((low + 0.2, high - 0.2), (0, count / total), ACCENT, 0.6)
        return chart.drawing

    return draw


_KINDS: dict[str, tuple[Callable[[PlotData], Drawing], str]] = {
    "references": (
        _histogram("reference values", "Reference (mmHg)"),
        "Distribution of the reference's {}.",
    ),
    "changes": (
        _histogram("changes", "Reference's change (mmHg)"),
        "Distribution of the changes of {} that enter the change test.",
    ),
    "change-errors": (
        _histogram("errors of the changes", "Error (%)"),
        "Distribution of the percentage errors of the changes of {}.",
    ),
    "four-quadrant": (
        _four_quadrant,
        "Four-quadrant plot of the changes of {} between successive pairs. The square is the "
        "exclusion zone, and the dashed line is the line of identity.",
    ),
    "error-grid": (
        _error_grid,
        "Error grid of {}. The zones are no (A), low (B), moderate (C), significant (D) and "
        "dangerous risk (E).",
    ),
    "from-calibration": (
        _from_calibration,
        "Changes of {} from the calibration pressure. A perfect device would lie on the dashed "
        "line, and one that repeats its calibration on the horizontal line.",
    ),
}
